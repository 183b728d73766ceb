//! The onset detector of both schedules. They differ only in how far it may look ahead.
//!
//! An onset is a steep rise in a key's level that stays up, or a burst in its attack template, which a swell
//! lacks. With `a` the level of that template, `s` that of the key's others, `x = s + a`, and time in steps
//! of 23 ms,
//!
//! ```text
//! rings(t)    = mean of s[t+2], s[t+3], s[t+5]
//! rise(t)     = √( (x[t+1] − x[t−1]) (rings − s[t−2]) )  +  min(mean of a[t−1 ..= t+1], rings)
//! salience(t) = rise / (loudest + RIVAL_WEIGHT · (ringing + leak))
//! ```
//!
//! at each local maximum of the rise. `loudest` is the loudest key nearby. `ringing` is the key's own level just
//! before, since beating strings waver. `leak` is the largest rise of what could have leaked into it: a
//! neighbour, a key that has it as a partial, or the sounds that have no pitch.
//!
//! Picking peaks of a rise follows Bello and others, "A tutorial on onset detection in music signals", 2005. The
//! salience is this project's own.

use crate::airls::lane::vectorised;
use crate::dsp::envelope::{highest, vertex};
use crate::dsp::pitch::KEY_COUNT;
use crate::model::fit::KeyLevels;
use crate::model::scales::PHRASE_SECONDS;

/// A note has ended when its level is down to this share of its peak: −17 dB.
pub const ENDED_SHARE: f32 = 0.25;
/// A key cannot be played again within this many steps.
const APART_STEPS: isize = 3;
/// The steps that a rise reads on either side.
const RISE_STEPS: isize = 5;
/// A longer look-ahead would change nothing.
pub const FULL_LOOK_AHEAD: usize = (APART_STEPS + RISE_STEPS) as usize;
/// How much a rival explanation counts against a rise, beside the loudest key.
const RIVAL_WEIGHT: f32 = 1.7;
/// The semitones from a key up to its partials 2 to 8.
pub const PARTIALS: [u8; 7] = [12, 19, 24, 28, 31, 34, 36];

/// A rise in a key's level, at the step that the detector is judging.
#[derive(Clone, Copy)]
pub struct Onset {
    /// How far after that step it is steepest, in steps.
    pub offset: f32,
    /// The level that it rises to.
    pub peak: f32,
    pub salience: f32,
}

/// Takes the keys' levels a step at a time. It never allocates.
pub struct OnsetDetector {
    /// A ring, with the newest levels at `newest`.
    history: [KeyLevels; 2 * FULL_LOOK_AHEAD],
    newest: usize,
    look_ahead: isize,
    loudest: f32,
    fade: f32,
    /// For each key, the steps since its last onset.
    since: [isize; KEY_COUNT],
    /// Each key's rise at the step that is being judged.
    rises: [f32; KEY_COUNT],
}

impl OnsetDetector {
    /// It judges each step once it has been given `look_ahead` more.
    pub fn new(step_seconds: f32, look_ahead: usize) -> Self {
        Self {
            history: [KeyLevels::SILENT; _],
            newest: 0,
            look_ahead: look_ahead.min(FULL_LOOK_AHEAD) as isize,
            loudest: 0.0,
            fade: (-step_seconds / PHRASE_SECONDS).exp(),
            since: [isize::MAX; KEY_COUNT],
            rises: [0.0; KEY_COUNT],
        }
    }

    pub fn reset(&mut self) {
        self.history.fill(KeyLevels::SILENT);
        (self.loudest, self.since, self.rises) = (0.0, [isize::MAX; KEY_COUNT], [0.0; KEY_COUNT]);
    }

    pub fn push(&mut self, levels: &KeyLevels) {
        self.newest = (self.newest + 1) % self.history.len();
        self.history[self.newest] = *levels;
        self.since.iter_mut().for_each(|steps| *steps = steps.saturating_add(1));
        self.loudest = (self.loudest * self.fade).max(highest(&levels.whole));
        let near = self.around(0);
        self.rises = vectorised!(|_simd| {
            let mut rises = [0.0; KEY_COUNT];
            for (key, value) in rises.iter_mut().enumerate() {
                *value = rise(near, key);
            }
            rises
        });
    }

    /// A key's onset at the step that is being judged, if it has one of at least `least_salience`. `loud` is a level to
    /// measure it against, if that is more than the loudest recent key's.
    pub fn onset(&mut self, key: usize, loud: f32, least_salience: f32) -> Option<Onset> {
        // Rivals can only lower the salience, so most rises are ruled out before any are looked at.
        (self.rises[key] >= least_salience * self.loudest.max(loud))
            .then(|| self.candidate(key, loud))?
            .filter(|onset| onset.salience >= least_salience)
            .inspect(|_| self.since[key] = 0)
    }

    /// A local maximum of a key's rise, of any salience. Unlike [`Self::onset`], it does not block an onset in the next
    /// steps.
    pub fn candidate(&self, key: usize, loud: f32) -> Option<Onset> {
        let (rise, level) = (self.rises[key], |step| self.at(step).whole[key]);
        // The step just before is left out of the comparison. With a short look-ahead it may have been judged the lower
        // of the two, and the onset would then be missed at both.
        let mut others = (-APART_STEPS..-1).chain(1..=APART_STEPS);
        if rise == 0.0 || self.since[key] <= APART_STEPS || others.any(|step| self.rise(key, step) > rise) {
            return None;
        }
        let ringing = (-RISE_STEPS..=-APART_STEPS).map(level).fold(0.0, f32::max);
        let rivals =
            PARTIALS.iter().chain(&[1]).filter_map(|&under| key.checked_sub(under.into())).chain([key + 1]);
        let leaks = rivals
            .filter(|&other| other < KEY_COUNT)
            .map(|other| self.at(2).whole[other] - self.at(-2).whole[other]);
        // The unpitched sounds' rise counts for half, since it is a sum that is spread over many keys.
        let leak = leaks.fold(0.5 * (self.at(1).others - self.at(-2).others), f32::max).max(0.0);
        let reference = self.loudest.max(loud) + RIVAL_WEIGHT * (ringing + leak);
        Some(Onset {
            offset: vertex([-1, 0, 1].map(|step| self.rise(key, step))).clamp(-1.0, 1.0),
            peak: (0..=APART_STEPS).map(level).fold(0.0, f32::max),
            salience: rise / reference,
        })
    }

    fn rise(&self, key: usize, step: isize) -> f32 {
        rise(self.around(step), key)
    }

    /// The levels that a [`rise`] at a `step` is measured from.
    fn around(&self, step: isize) -> [&KeyLevels; 7] {
        [-2, -1, 0, 1, 2, 3, RISE_STEPS].map(|later| self.at(step + later))
    }

    /// The levels `step` steps after the one that is being judged. Past the look-ahead they are taken to stay as they
    /// are.
    fn at(&self, step: isize) -> &KeyLevels {
        let age = (self.look_ahead - step).max(0) as usize;
        &self.history[(self.newest + self.history.len() - age) % self.history.len()]
    }
}

/// `rise(t)` of a key, from the levels at the steps t − 2 to t + 3, and at t + 5. It asks for a rise that is both steep and
/// lasting: a room makes a note swell, but not steeply, and an attack's noise is steep, but does not last.
#[inline(always)]
fn rise([long_before, before, now, after, first, second, third]: [&KeyLevels; 7], key: usize) -> f32 {
    let sustain = |levels: &KeyLevels| levels.whole[key] - levels.attack[key];
    let rings = (sustain(first) + sustain(second) + sustain(third)) / 3.0;
    let (steep, held) = (after.whole[key] - before.whole[key], rings - sustain(long_before));
    let burst = ((before.attack[key] + now.attack[key] + after.attack[key]) / 3.0).min(rings);
    steep.max(0.0).sqrt() * held.max(0.0).sqrt() + burst.max(0.0)
}

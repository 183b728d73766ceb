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

/// A rise in a key's level, at the step that the detector has just judged.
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
        }
    }

    pub fn reset(&mut self) {
        self.history.fill(KeyLevels::SILENT);
        (self.loudest, self.since) = (0.0, [isize::MAX; KEY_COUNT]);
    }

    pub fn push(&mut self, levels: &KeyLevels) {
        self.newest = (self.newest + 1) % self.history.len();
        self.history[self.newest] = *levels;
        self.since = self.since.map(|steps| steps.saturating_add(1));
        self.loudest = (self.loudest * self.fade).max(highest(&levels.whole));
    }

    /// A key's onset at the step in hand, if it has one of `least_salience`. `loud` is what else it is measured against.
    pub fn onset(&mut self, key: usize, loud: f32, least_salience: f32) -> Option<Onset> {
        // No rival lowers the reference, so most rises can be passed over at once.
        (self.rise(key, 0) >= least_salience * self.loudest.max(loud))
            .then(|| self.candidate(key, loud))?
            .filter(|onset| onset.salience >= least_salience)
            .inspect(|_| self.since[key] = 0)
    }

    /// The same for any salience. It does not keep the key from being played in the next steps.
    pub fn candidate(&self, key: usize, loud: f32) -> Option<Onset> {
        let (rise, level) = (self.rise(key, 0), |step| self.at(step).whole[key]);
        // The step before may have passed for the lower one while less was known, so it cannot beat this one now.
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
        // All the other sounds are summed, and spread over many keys.
        let leak = leaks.fold(0.5 * (self.at(1).others - self.at(-2).others), f32::max).max(0.0);
        let reference = self.loudest.max(loud) + RIVAL_WEIGHT * (ringing + leak);
        Some(Onset {
            offset: vertex([-1, 0, 1].map(|step| self.rise(key, step))).clamp(-1.0, 1.0),
            peak: (0..=APART_STEPS).map(level).fold(0.0, f32::max),
            salience: rise / reference,
        })
    }

    /// A room makes a note swell, but not steeply; an attack's noise is steep, but does not stay.
    fn rise(&self, key: usize, step: isize) -> f32 {
        let (whole, attack) =
            (|later| self.at(step + later).whole[key], |later| self.at(step + later).attack[key]);
        let rings = [2, 3, RISE_STEPS].map(|later| whole(later) - attack(later)).iter().sum::<f32>() / 3.0;
        let (steep, held) = (whole(1) - whole(-1), rings - (whole(-2) - attack(-2)));
        let burst = ((attack(-1) + attack(0) + attack(1)) / 3.0).min(rings);
        steep.max(0.0).sqrt() * held.max(0.0).sqrt() + burst.max(0.0)
    }

    /// The levels `step` steps after the one in hand. Past the look-ahead they are taken to stay as they are.
    fn at(&self, step: isize) -> &KeyLevels {
        let age = (self.look_ahead - step).max(0) as usize;
        &self.history[(self.newest + self.history.len() - age) % self.history.len()]
    }
}

//! The soloist on the audio thread, from the past alone.
//!
//! Every comb of its register takes the first half of a frame's updates. The tracker then picks a pitch from their levels, and the
//! rest of the updates have only the combs beside that one.
//!
//! Offline, a key cannot take a held note, since it sounds only after an onset and then decays. The live fit has no
//! such constraint, so it uses a penalty: with `h` a key's level, its sustain has the slope `KEY_SLOPE + LASTING_SLOPE
//! · min(1, h(t − 1) / h(t))`. The second term is only for the keys on the soloist's partials, and is small for a key
//! that is being struck.

use std::ops::Range;

use crate::dsp::pitch::{key_index, key_midi};
use crate::model::dictionary::soloist::{STEPS, Soloist, beside, pitch_of};
use crate::model::notes::{ON_KEY_SEMITONES, PARTIALS, PitchTracker, weigh_pitches};
use crate::model::scales::VIBRATO_SECONDS;

/// The slopes of that penalty.
pub const KEY_SLOPE: f32 = 0.25;
const LASTING_SLOPE: f32 = 0.7;
/// When its pitch is picked, the soloist takes this share of the sustain of the key that it is on.
pub const HANDED_SHARE: f32 = 0.5;
/// Until a soloist has been heard, its combs' gains count for this much.
pub const PRESUMED_WEIGHT: f32 = 0.5;
/// A pitch that is further than this from the centre of those before it is a new note.
const LEAP_SEMITONES: f32 = 1.5;

/// The soloist's place in a live dictionary.
pub struct SoloistRows {
    pub soloist: Soloist,
    pub stem: usize,
    /// One for each step of its register.
    pub entries: Range<usize>,
}

/// Picks the soloist's pitch and key in each frame. It never allocates.
pub struct LineFollower {
    tracker: PitchTracker,
    /// The last frame's level of each step, before one was picked.
    free: [f32; STEPS],
    /// While the soloist sounds, the running mean of its pitch, which is the centre of any vibrato; and a frame's
    /// weight in that mean.
    centre: Option<f32>,
    weight: f32,
    /// The index of the key that it is on, or was on last.
    pub key: usize,
}

impl LineFollower {
    pub fn new(frame_seconds: f32) -> Self {
        let weight = 1.0 - (-2.0 * frame_seconds / VIBRATO_SECONDS).exp();
        Self { tracker: PitchTracker::new(frame_seconds), free: [0.0; _], centre: None, weight, key: 0 }
    }

    pub fn reset(&mut self) {
        self.tracker.reset();
        (self.free, self.centre) = ([0.0; _], None);
    }

    /// Raises the `levels` of a `soloist`'s combs to what they were in the last frame, before one was picked.
    pub fn resume(&self, soloist: &Soloist, levels: &mut [f32]) {
        levels
            .iter_mut()
            .zip(&self.free[soloist.register()])
            .for_each(|(level, free)| *level = level.max(*free));
    }

    /// Picks one of those combs, and zeroes the `levels` that are not beside it. `share` turns a level into its share of the loudness.
    pub fn pick(
        &mut self,
        soloist: &Soloist,
        levels: &mut [f32],
        share: impl Fn(f32) -> f32,
    ) -> Option<usize> {
        let (register, mut gains) = (soloist.register(), [0.0; STEPS]);
        self.free = [0.0; _];
        self.free[register.clone()].copy_from_slice(levels);
        weigh_pitches(&self.free, share, soloist, &mut gains);
        let picked = self.tracker.push(&gains).filter(|step| register.contains(step));
        let kept = picked.map(beside).unwrap_or_default();
        levels
            .iter_mut()
            .zip(register.clone())
            .for_each(|(level, step)| *level *= f32::from(kept.contains(&step)));
        self.follow_key(picked.map(|step| pitch_of(step as f32)));
        picked.map(|step| step - register.start)
    }

    /// The penalty's second term for a `key`. `lasting` is the share of its level that it already had in the last
    /// frame.
    pub fn slope(&self, key: usize, lasting: f32) -> f32 {
        let is_on_partial = key == self.key || PARTIALS.iter().any(|&up| self.key + usize::from(up) == key);
        if self.centre.is_some() && is_on_partial { LASTING_SLOPE * lasting } else { 0.0 }
    }

    fn follow_key(&mut self, pitch: Option<f32>) {
        let going_on =
            self.centre.zip(pitch).filter(|(centre, pitch)| (pitch - centre).abs() < LEAP_SEMITONES);
        self.centre = going_on.map(|(centre, pitch)| centre + self.weight * (pitch - centre)).or(pitch);
        let has_left = |centre: &f32| {
            going_on.is_none() || (centre - f32::from(key_midi(self.key))).abs() > ON_KEY_SEMITONES
        };
        self.key = self
            .centre
            .filter(has_left)
            .and_then(|centre| key_index(centre.round() as u8))
            .unwrap_or(self.key);
    }
}

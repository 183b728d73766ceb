//! One strike of a key.

use std::ops::Range;

/// No key rings for longer than this.
pub const LONGEST_SECONDS: f32 = 30.0;
/// Rises are measured in steps of this, a quarter of the usual window.
pub const STEP_SECONDS: f32 = 0.023;
/// A stroke has ended when its level is down to this share: −17 dB.
pub const ENDED_SHARE: f32 = 0.25;
/// A stroke at least this clear was played; most of the others are swells, or other keys' partials.
const CLEAR: f32 = 0.093;

/// Less clear rises are no strokes at all.
const POSSIBLE: f32 = 0.053;
/// A key needs one stroke that is this clear, and rings for this long, to have a stem.
const PROVING: f32 = 0.1;
const RINGING_SECONDS: f32 = 0.2;
/// A stroke's clarity counts this much more for each octave that it is under C3.
const BASS_ALLOWANCE: f32 = 1.5;
const C3: u8 = 48;

/// One strike of a key, and how long it rings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stroke {
    /// MIDI number.
    pub key: u8,
    pub onset_seconds: f32,
    /// When it has died away, or the key is struck again.
    pub end_seconds: f32,
    /// How hard it was struck: its peak magnitude, on the same scale throughout a recording.
    pub velocity: f32,
    /// How far it rises, against whatever else could have made it rise.
    pub clarity: f32,
}

impl Stroke {
    /// One that a MIDI file tells of, which rings until its key is known to be up.
    pub fn told(key: u8, onset_seconds: f32, midi_velocity: u8) -> Self {
        let velocity = (f32::from(midi_velocity) / 127.0).powi(2);
        Self { key, onset_seconds, end_seconds: onset_seconds + LONGEST_SECONDS, velocity, clarity: 1.0 }
    }

    /// Those of `strokes`, which are in order, that may be heard during `seconds`.
    pub fn sounding(strokes: &[Self], seconds: Range<f32>) -> &[Self] {
        let before = |seconds: f32| strokes.partition_point(|stroke| stroke.onset_seconds < seconds);
        &strokes[before(seconds.start - LONGEST_SECONDS)..before(seconds.end)]
    }

    /// The same stroke, later by `seconds`.
    pub fn delayed(&self, seconds: f32) -> Self {
        Self { onset_seconds: self.onset_seconds + seconds, end_seconds: self.end_seconds + seconds, ..*self }
    }

    /// Whether to write it down. A doubtful stroke still gets its share of the sound: a false one
    /// costs a mask little, and a missed one much.
    pub fn is_clear(&self) -> bool {
        self.clarity >= CLEAR
    }

    /// Whether it is worth a mask.
    pub(super) fn is_possible(&self) -> bool {
        self.clarity * self.allowance() >= POSSIBLE
    }

    /// Whether it shows by itself that its key was played. What leaks into a key from another's
    /// attack is soon over, so a brief stroke must be the clearer.
    pub(in crate::model) fn proves_key(&self) -> bool {
        let lasting = (self.end_seconds - self.onset_seconds) / RINGING_SECONDS;
        self.clarity * lasting.min(self.allowance()) >= PROVING
    }

    /// A bass note's fundamental is weak, and the keys at its partials take much of the rest.
    fn allowance(&self) -> f32 {
        1.0 + BASS_ALLOWANCE * f32::from(C3.saturating_sub(self.key)) / 12.0
    }
}

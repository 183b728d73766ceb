//! The notes as they come, for MIDI and the editor: the onset detector with 46 ms to make up its mind.

use super::event::CLEAR_SALIENCE;
use super::onsets::{ENDED_SHARE, OnsetDetector};
use crate::dsp::envelope::frames_in;
use crate::dsp::pitch::KEY_COUNT;
use crate::model::dictionary::EXPONENT;
use crate::model::fit::{CAUTION, KeyLevels};
use crate::model::scales::STEP_SECONDS;

/// Half of the usual window, so that a note is sent as its sound comes out.
const LOOK_AHEAD_STEPS: usize = 2;
/// Onsets are measured against at least this sum of magnitudes: −50 dB.
const QUIETEST: f32 = 0.003;

/// Follows which keys are sounding. It never allocates.
pub struct NoteFollower {
    detector: OnsetDetector,
    /// The peak level of each key's note, or zero if it has ended.
    peaks: [f32; KEY_COUNT],
    /// How often each key has been played, wrapping round.
    counts: [u8; KEY_COUNT],
    frames_per_step: usize,
    skipped: usize,
}

/// What one key is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct KeyState {
    /// Changes with each onset.
    pub onsets: u8,
    /// The peak of the sum of its magnitudes while it sounds, and otherwise zero.
    pub velocity: f32,
}

impl NoteFollower {
    pub fn new(frame_seconds: f32) -> Self {
        let frames_per_step = frames_in(STEP_SECONDS, frame_seconds);
        let step_seconds = frames_per_step as f32 * frame_seconds;
        Self {
            detector: OnsetDetector::new(step_seconds, LOOK_AHEAD_STEPS),
            peaks: [0.0; KEY_COUNT],
            counts: [0; KEY_COUNT],
            frames_per_step,
            skipped: 0,
        }
    }

    pub fn reset(&mut self) {
        self.detector.reset();
        (self.peaks, self.skipped) = ([0.0; KEY_COUNT], 0);
    }

    pub fn keys(&self) -> [KeyState; KEY_COUNT] {
        std::array::from_fn(|key| KeyState {
            onsets: self.counts[key],
            velocity: if self.peaks[key] > 0.0 { self.peaks[key].powf(0.5 / EXPONENT) } else { 0.0 },
        })
    }

    /// Takes the next frame.
    pub fn push(&mut self, levels: &KeyLevels) {
        self.skipped = (self.skipped + 1) % self.frames_per_step;
        if self.skipped != 0 {
            return;
        }
        self.detector.push(levels);
        let loud = levels.others.max(QUIETEST.powf(2.0 * EXPONENT));
        for key in 0..KEY_COUNT {
            if let Some(onset) = self.detector.onset(key, loud, CAUTION * CLEAR_SALIENCE) {
                self.peaks[key] = onset.peak;
                self.counts[key] = self.counts[key].wrapping_add(1);
            } else if levels.whole[key] < ENDED_SHARE * self.peaks[key] {
                self.peaks[key] = 0.0;
            }
        }
    }
}

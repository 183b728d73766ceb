//! The live notes, for MIDI output and the editor: the onset detector, with 46 ms of look-ahead.

use super::event::{CLEAR_SALIENCE, DOUBTFUL_SALIENCE};
use super::onsets::{ENDED_SHARE, Onset, OnsetDetector};
use crate::dsp::envelope::frames_in;
use crate::dsp::pitch::KEY_COUNT;
use crate::model::dictionary::EXPONENT;
use crate::model::fit::KeyLevels;
use crate::model::scales::{CAUTION, STEP_SECONDS};

/// Half of the usual window, so that a note is sent as its sound comes out.
const LOOK_AHEAD_STEPS: usize = 2;
/// Onsets are measured against at least this sum of magnitudes: −50 dB.
const QUIETEST: f32 = 0.003;

/// Follows which keys are sounding. It never allocates.
pub struct NoteFollower {
    detector: OnsetDetector,
    /// Each key's clear note; and its doubtful note, while it has no clear one. Their velocities are compressed levels.
    clear: [KeyState; KEY_COUNT],
    doubtful: [KeyState; KEY_COUNT],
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

impl KeyState {
    fn follow(&mut self, onset: Option<Onset>, level: f32) {
        match onset {
            Some(onset) => *self = Self { onsets: self.onsets.wrapping_add(1), velocity: onset.peak },
            None if level < ENDED_SHARE * self.velocity => self.velocity = 0.0,
            None => {}
        }
    }
}

impl NoteFollower {
    pub fn new(frame_seconds: f32) -> Self {
        let frames_per_step = frames_in(STEP_SECONDS, frame_seconds);
        let step_seconds = frames_per_step as f32 * frame_seconds;
        Self {
            detector: OnsetDetector::new(step_seconds, LOOK_AHEAD_STEPS),
            clear: [KeyState::default(); KEY_COUNT],
            doubtful: [KeyState::default(); KEY_COUNT],
            frames_per_step,
            skipped: 0,
        }
    }

    pub fn reset(&mut self) {
        self.detector.reset();
        self.clear.iter_mut().chain(&mut self.doubtful).for_each(|key| key.velocity = 0.0);
        self.skipped = 0;
    }

    /// The frames by which it is behind the latest.
    pub fn lag_frames(&self) -> usize {
        LOOK_AHEAD_STEPS * self.frames_per_step
    }

    /// The clear notes.
    pub fn keys(&self) -> [KeyState; KEY_COUNT] {
        self.clear.map(in_magnitudes)
    }

    pub fn doubtful_keys(&self) -> [KeyState; KEY_COUNT] {
        self.doubtful.map(in_magnitudes)
    }

    /// Takes the next frame.
    pub fn push(&mut self, levels: &KeyLevels) {
        self.skipped = (self.skipped + 1) % self.frames_per_step;
        if self.skipped != 0 {
            return;
        }
        self.detector.push(levels);
        let loud = levels.others.max(QUIETEST.powf(2.0 * EXPONENT));
        for (key, (clear, doubtful)) in self.clear.iter_mut().zip(&mut self.doubtful).enumerate() {
            clear.follow(self.detector.onset(key, loud, CAUTION * CLEAR_SALIENCE), levels.whole[key]);
            if clear.velocity > 0.0 {
                doubtful.velocity = 0.0;
            } else {
                let onset = (doubtful.velocity == 0.0).then(|| self.detector.candidate(key, loud)).flatten();
                doubtful.follow(
                    onset.filter(|onset| onset.salience >= CAUTION * DOUBTFUL_SALIENCE),
                    levels.whole[key],
                );
            }
        }
    }
}

fn in_magnitudes(key: KeyState) -> KeyState {
    KeyState { velocity: if key.velocity > 0.0 { key.velocity.powf(0.5 / EXPONENT) } else { 0.0 }, ..key }
}

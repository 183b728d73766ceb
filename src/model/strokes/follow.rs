//! Finding the strokes as they come, with the test of `find.rs` and 46 ms to make up its mind.

use super::leak::leak;
use super::stroke::{ENDED_SHARE, STEP_SECONDS};
use crate::dsp::envelope::{frames_in, highest};
use crate::dsp::pitch::{KEY_COUNT, key_midi};
use crate::model::dictionary::EXPONENT;

/// Steps that are remembered. A stroke is judged at the middle one.
const STEPS: usize = 5;
/// A stroke at least this clear was played.
const CLEAR: f32 = 0.13;
/// A leak cannot yet be seen to die away, so it counts this many times as much.
const LEAK_CAUTION: f32 = 1.5;
/// Rises are measured against the loudest key, or this share of what is no key.
const NOISE_SHARE: f32 = 0.5;
/// What was loud is forgotten with this time constant.
const MEMORY_SECONDS: f32 = 3.0;
/// Rises are measured against at least this sum of magnitudes: −50 dB.
const QUIETEST: f32 = 0.003;

/// The keys' levels, and then that of all that is no key.
type Levels = [f32; KEY_COUNT + 1];

/// Follows which keys are sounding. It never allocates.
pub struct StrokeFollower {
    /// The newest first.
    history: [Levels; STEPS],
    /// The highest that each level has lately been.
    loudest: Levels,
    /// The peak level of each key's stroke, or zero if it has ended.
    peaks: [f32; KEY_COUNT],
    /// How often each key has been struck, wrapping round.
    counts: [u8; KEY_COUNT],
    frames_per_step: usize,
    skipped: usize,
    fade: f32,
}

/// What one key is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct KeyState {
    /// Changes with each stroke.
    pub strokes: u8,
    /// The peak of the sum of its magnitudes while it sounds, and otherwise zero.
    pub velocity: f32,
}

impl StrokeFollower {
    pub fn new(frame_seconds: f32) -> Self {
        let frames_per_step = frames_in(STEP_SECONDS, frame_seconds);
        Self {
            history: [[0.0; KEY_COUNT + 1]; STEPS],
            loudest: [0.0; KEY_COUNT + 1],
            peaks: [0.0; KEY_COUNT],
            counts: [0; KEY_COUNT],
            frames_per_step,
            skipped: 0,
            fade: (-(frames_per_step as f32) * frame_seconds / MEMORY_SECONDS).exp(),
        }
    }

    pub fn reset(&mut self) {
        self.history.iter_mut().chain([&mut self.loudest]).for_each(|levels| levels.fill(0.0));
        (self.peaks, self.skipped) = ([0.0; KEY_COUNT], 0);
    }

    pub fn keys(&self) -> [KeyState; KEY_COUNT] {
        std::array::from_fn(|key| KeyState {
            strokes: self.counts[key],
            velocity: if self.peaks[key] > 0.0 { self.peaks[key].powf(0.5 / EXPONENT) } else { 0.0 },
        })
    }

    /// Takes a frame's sums of magnitudes: each key's, and then those of the other stems.
    pub fn hear(&mut self, magnitudes: &[f32]) {
        self.skipped = (self.skipped + 1) % self.frames_per_step;
        if self.skipped != 0 {
            return;
        }
        let (keys, others) = magnitudes.split_at(KEY_COUNT);
        self.history.rotate_right(1);
        let magnitudes = keys.iter().copied().chain([others.iter().sum()]);
        for ((level, loudest), magnitude) in self.history[0].iter_mut().zip(&mut self.loudest).zip(magnitudes)
        {
            *level = magnitude.powf(2.0 * EXPONENT);
            *loudest = level.max(*loudest * self.fade);
        }
        let loudest = highest(&self.loudest[..KEY_COUNT])
            .max(NOISE_SHARE * self.loudest[KEY_COUNT])
            .max(QUIETEST.powf(2.0 * EXPONENT));
        for key in 0..KEY_COUNT {
            let level = self.history[0][key];
            if self.clarity(key, loudest) >= CLEAR {
                self.peaks[key] = level.max(self.history[1][key]);
                self.counts[key] = self.counts[key].wrapping_add(1);
            } else if level < ENDED_SHARE * self.peaks[key] {
                self.peaks[key] = 0.0;
            }
        }
    }

    /// Of a rise that was steepest at the middle step.
    fn clarity(&self, key: usize, loudest: f32) -> f32 {
        let rise = |sound: usize, from: usize, to: usize| {
            self.history[from.min(to)][sound] - self.history[from.max(to)][sound]
        };
        let (steep, held) = (rise(key, 3, 1), rise(key, 4, 0));
        if steep <= rise(key, 4, 2).max(0.0) || steep < rise(key, 2, 0) || held <= 0.0 {
            return 0.0;
        }
        let leaks = (0..=KEY_COUNT).map(|other| {
            leak((other < KEY_COUNT).then(|| key_midi(other)), key_midi(key)) * rise(other, 4, 0)
        });
        (steep * held).sqrt() / (loudest + self.loudest[key] + LEAK_CAUTION * leaks.fold(0.0, f32::max))
    }
}

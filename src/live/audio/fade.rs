//! Gain ramps and crossfades, so that no change clicks.

use super::block::Block;
use crate::dsp::Framing;

/// Short enough to feel immediate, and a whole period of the lowest notes that are common.
const FADE_SECONDS: f32 = 0.02;

fn fade_samples(rate: u32) -> usize {
    (FADE_SECONDS * rate as f32).ceil() as usize
}

/// A gain that moves to each new target in a straight line.
pub struct Ramp {
    target: f32,
    step: f32,
    steps_left: usize,
    steps: usize,
}

impl Ramp {
    pub fn new(rate: u32) -> Self {
        Self { target: 0.0, step: 0.0, steps_left: 0, steps: fade_samples(rate) }
    }

    pub fn jump_to(&mut self, target: f32) {
        (self.target, self.steps_left) = (target, 0);
    }

    pub fn glide_to(&mut self, target: f32) {
        if target != self.target {
            self.step = (target - self.at(0)) / self.steps as f32;
            (self.target, self.steps_left) = (target, self.steps);
        }
    }

    /// Whether the gain is resting at `gain`.
    pub fn rests_at(&self, gain: f32) -> bool {
        self.steps_left == 0 && self.target == gain
    }

    /// The gain after this many more `samples`.
    #[inline]
    pub fn at(&self, samples: usize) -> f32 {
        self.target - self.step * self.steps_left.saturating_sub(samples) as f32
    }

    pub fn advance(&mut self, samples: usize) {
        self.steps_left = self.steps_left.saturating_sub(samples);
    }
}

/// A crossfade from one processor to another that has only just started. The old one is heard alone until the
/// new one's window and delay have filled with audio.
pub struct Handover {
    elapsed: usize,
    warm_up: usize,
    fade: usize,
}

impl Handover {
    pub fn to(framing: Framing) -> Self {
        Self { elapsed: 0, warm_up: framing.size + framing.span, fade: fade_samples(framing.rate) }
    }

    /// Mixes `new` into `old`, and returns whether the handover is complete.
    pub fn blend(&mut self, old: &mut Block, new: &Block) -> bool {
        for (old, new) in old.iter_mut().zip(new.iter()) {
            for (elapsed, (old, new)) in (self.elapsed..).zip(old.iter_mut().zip(new)) {
                let share = (elapsed.saturating_sub(self.warm_up) as f32 / self.fade as f32).min(1.0);
                *old = *old * (1.0 - share) + new * share;
            }
        }
        self.elapsed += new.samples();
        self.elapsed >= self.warm_up + self.fade
    }
}

//! Finds a seam, where a buffer was lost and left no gap.
//!
//! Both sides are undamaged, so one model predicts the sound forwards up to the seam, and backwards down to it.
//! Across the seam both predictions fail. A click differs in that it spoils some samples, and an attack in that it
//! begins a new sound.

use super::suspect::Suspect;
use crate::restore::repair::damage::Damage;
use crate::restore::repair::predictor::{ORDER, Predictor};
use crate::restore::scales::{ALONE_RATIO, LIKE_SPREAD, SIDE_SECONDS, TINY};

/// At low rates each side still has this many samples. The model is fitted to two sides' length before the seam.
const LEAST_SIDE: usize = 8 * ORDER;
/// A step is examined if its third difference is this many times the recent peak.
const NOTICED: f32 = 1.5;
/// The time constant of that peak, which is longer than the period of a sawtooth in the bass.
const PEAK_SECONDS: f32 = 0.08;
/// The prediction errors across a seam are at least this many times their RMS on either side.
const LEAST_ERROR: f32 = 12.0;
/// The whole sound jumps, by at least this share of its level. Less is one faint part of it that is cut off.
const LEAST_JUMP: f32 = 0.05;
/// A sound with more continuity than this goes on in phase: something was added to it, and nothing lost.
const MOST_CONTINUITY: f32 = 0.6;
/// This much is filled anew on each side, which turns the jump in phase into a cross-fade.
const FADE_SECONDS: f32 = 0.002;
/// The third difference may pass its threshold this many samples after the seam.
const LATE: usize = 2;

/// Watches one channel, a sample at a time, with bounded work. Only [`Self::new`] allocates.
pub struct SeamScanner {
    side: usize,
    fade: usize,
    /// A ring of the latest samples.
    recent: Vec<f32>,
    /// The samples around the step that is being judged, in order.
    around: Vec<f32>,
    position: usize,
    /// The sample before and its first two differences.
    differences: [f32; 3],
    /// The sizes of the latest third differences, which do not count in the peak yet.
    newest: [f32; LATE],
    peak: f32,
    peak_decay: f32,
    /// The position of a step that waits for the sound after it.
    step: Option<usize>,
    predictor: Predictor,
}

impl SeamScanner {
    pub fn new(rate: u32) -> Self {
        let side = LEAST_SIDE.max((SIDE_SECONDS * rate as f32) as usize);
        Self {
            side,
            fade: ((FADE_SECONDS * rate as f32) as usize).max(1),
            recent: vec![0.0; (3 * side + LATE).next_power_of_two()],
            around: vec![0.0; 3 * side + LATE],
            position: 0,
            differences: [0.0; 3],
            newest: [0.0; LATE],
            peak: 0.0,
            peak_decay: (-1.0 / (PEAK_SECONDS * rate as f32)).exp(),
            step: None,
            predictor: Predictor::new(2 * side),
        }
    }

    pub fn reset(&mut self) {
        (self.position, self.differences, self.newest, self.peak, self.step) =
            (0, [0.0; 3], [0.0; LATE], 0.0, None);
    }

    /// Takes the next sample. Some milliseconds after a seam, returns the samples around it that should be filled.
    #[inline]
    pub fn push(&mut self, sample: f32) -> Option<Suspect> {
        let (now, wrap) = (self.position, self.recent.len() - 1);
        (self.recent[now & wrap], self.position) = (sample, now + 1);
        let size = self
            .differences
            .iter_mut()
            .fold(sample, |value, last| value - std::mem::replace(last, value))
            .abs();
        // A greater step takes the place of one that waits.
        if size > NOTICED * self.peak
            && now >= 2 * self.side + LATE
            && self.step.is_none_or(|step| now > step + LATE)
        {
            self.step = Some(now);
        }
        self.peak = (self.peak_decay * self.peak)
            .max(std::mem::replace(&mut self.newest[now % LATE], size))
            .max(TINY);
        let step = self.step.take_if(|step| self.position == *step + self.side)?;
        self.judge(step - LATE - 2 * self.side)
    }

    /// Judges the step in the stretch that begins at position `first`.
    fn judge(&mut self, first: usize) -> Option<Suspect> {
        let (side, wrap) = (self.side, self.recent.len() - 1);
        self.around.iter_mut().zip(first..).for_each(|(slot, position)| *slot = self.recent[position & wrap]);
        self.predictor.fit(&self.around[..2 * side]);
        let (predictor, samples) = (&self.predictor, &self.around[..]);
        let forward = |index: usize| predictor.forward_error(samples, index).abs();
        let backward = |index: usize| predictor.backward_error(samples, index).abs();
        let before = Magnitudes::of((side..2 * side).map(forward));
        let seam =
            (2 * side..=2 * side + LATE).find(|&index| forward(index) > 0.5 * LEAST_ERROR * before.rms)?;
        let after = Magnitudes::of((seam..samples.len() - ORDER).map(backward));
        let across = forward(seam).max(forward(seam + 1)).min(backward(seam - 1).max(backward(seam - 2)));
        let stands_out = across > LEAST_ERROR * before.rms.max(after.rms)
            && across > ALONE_RATIO * before.peak.max(after.peak);
        let level = Magnitudes::of(samples[side..seam].iter().copied()).rms;
        let earlier = Magnitudes::of((ORDER..side).map(forward));
        let is_one_sound = [earlier.rms, after.rms]
            .iter()
            .all(|rms| rms.max(before.rms) < LIKE_SPREAD * rms.min(before.rms));
        let gap = first + seam - self.fade..first + seam + self.fade;
        (stands_out && is_one_sound && forward(seam) > LEAST_JUMP * level).then_some(Suspect {
            gap,
            damage: Damage::Seam,
            continuity: Some(f32::MIN..MOST_CONTINUITY),
        })
    }
}

struct Magnitudes {
    rms: f32,
    peak: f32,
}

impl Magnitudes {
    fn of(values: impl ExactSizeIterator<Item = f32>) -> Self {
        let count = values.len() as f32;
        let (sum, peak) =
            values.fold((0.0, 0.0), |(sum, peak), value: f32| (sum + value * value, value.max(peak)));
        Self { rms: (sum / count).sqrt(), peak }
    }
}

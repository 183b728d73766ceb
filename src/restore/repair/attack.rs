//! An attack in or just after a gap.
//!
//! An autoregressive model assumes a steady sound, and would smear an attack back over the whole gap. So the new
//! sound is turned down to the level of the old while the gap is filled, and turned up again afterwards.

use std::ops::Range;

use crate::dsp::kernels::dot;

/// A rise in power by more than this ratio across a gap is an attack: 15 dB.
const LEAST_RISE: f32 = 30.0;
/// The attack's amplitude is divided by at most this: 40 dB.
const MOST_FACTOR: f32 = 100.0;
/// An attack starts where it first has this many times the RMS level before the gap.
const START_RATIO: f32 = 3.0;

#[derive(Clone, Copy)]
pub struct Attack {
    /// The index of the first sample that is turned down.
    start: usize,
    factor: f32,
}

impl Attack {
    /// Finds an attack by comparing `reach` of the `samples` on each side of the `gap`.
    pub fn after(samples: &[f32], gap: &Range<usize>, reach: usize) -> Option<Self> {
        let (earlier, later) =
            (&samples[gap.start - reach..gap.start], samples.get(gap.end..gap.end + reach)?);
        let (before, after) = (dot(earlier, earlier), dot(later, later));
        if after <= LEAST_RISE * before {
            return None;
        }
        let loud = START_RATIO * (before / reach as f32).sqrt();
        let start = gap.end + later.iter().position(|sample| sample.abs() > loud)?;
        Some(Self { start, factor: (after / before).sqrt().min(MOST_FACTOR) })
    }

    pub fn hide(self, samples: &mut [f32]) {
        samples[self.start..].iter_mut().for_each(|sample| *sample /= self.factor);
    }

    pub fn restore(self, samples: &mut [f32]) {
        samples[self.start..].iter_mut().for_each(|sample| *sample *= self.factor);
    }
}

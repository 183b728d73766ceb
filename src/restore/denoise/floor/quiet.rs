//! Each bin's quiet level: the lowest mode of its power over time, found by mean shift for a group of bins at once.

use std::array::from_fn;
use std::ops::Range;

use super::moments::{Group, Moments};
use crate::airls::lane::{WIDTH, vectorised};
use crate::dsp::Complex;

/// The search for a bin's quiet level starts from this quantile, which a brief dip cannot move.
const START_QUANTILE: f32 = 0.16;
/// About the ratio of steady noise's mean to its [`START_QUANTILE`].
const START_LIFT: f32 = 1.4;
/// Halving the range this often finds the quantile to 0.3 dB, in a range of 80.
const BISECTIONS: usize = 8;
/// A moment under this many times the level counts as noise; nine in ten of steady noise's are.
const QUIET_RATIO: f32 = 1.8;
/// Corrects the mean of the quiet moments for the loudest tenth of the noise, which it leaves out.
const TAIL_LIFT: f32 = 1.15;
/// A moment under this share of the quiet level is a dip. A steady line stays at 1 / [`TAIL_LIFT`] of it.
const DIP_RATIO: f32 = 0.65;
/// Iterations of the mean shift.
const MEAN_SHIFTS: usize = 3;
/// Powers are kept within this ratio of the noise's level, so that their sums and logarithms stay finite.
const MOST_RATIO: f32 = 1e30;

pub struct QuietLevels {
    /// The moments in use: each one's slot in the rings, and one over the noise's level at that moment.
    chosen: Vec<(usize, f32)>,
    /// Scratch space: one group's power in each chosen moment, divided by the noise's level.
    levelled: Vec<Group<f32>>,
    /// Each bin's quiet level, in ln power relative to the noise's level.
    pub log_levels: Vec<f32>,
    /// The share of each bin's moments that are quiet.
    pub shares: Vec<f32>,
    /// The share of each bin's moments that are dips. A note wavers and decays, and a whistle does not.
    pub dips: Vec<f32>,
    /// Each bin's mean phase advance per moment. Its magnitude is the phase coherence: 1 for a steady tone, and 0
    /// for noise.
    pub turns: Vec<Complex>,
}

impl QuietLevels {
    pub fn new(moments: &Moments) -> Self {
        let bins = moments.newest().len();
        Self {
            chosen: Vec::with_capacity(moments.capacity()),
            levelled: vec![[1.0; WIDTH]; moments.capacity()],
            log_levels: vec![0.0; bins],
            shares: vec![0.0; bins],
            dips: vec![0.0; bins],
            turns: vec![Complex::ZERO; bins],
        }
    }

    /// Takes the moments to use, each with the logarithm of the noise's level.
    pub fn choose(&mut self, moments: impl Iterator<Item = (usize, f32)>) {
        self.chosen.clear();
        self.chosen.extend(moments.map(|(moment, level)| (moment % self.levelled.len(), (-level).exp())));
    }

    pub fn chosen(&self) -> &[(usize, f32)] {
        &self.chosen
    }

    /// Finds the levels, shares, dips and turns of the `bins`, which must start at a multiple of `WIDTH`.
    pub fn find(&mut self, moments: &Moments, bins: Range<usize>) {
        let levelled = &mut self.levelled[..self.chosen.len()];
        vectorised!(|_simd| {
            for first in bins.clone().step_by(WIDTH) {
                let powers = moments.powers(first / WIDTH);
                for (levelled, &(slot, scale)) in levelled.iter_mut().zip(&self.chosen) {
                    *levelled =
                        from_fn(|bin| (powers[slot][bin] * scale).clamp(MOST_RATIO.recip(), MOST_RATIO));
                }
                let ((levels, shares), mut turns) = (quiet_levels(levelled), [Complex::ZERO; WIDTH]);
                let (_, dips) = sum_and_count_under(levelled, &levels.map(|level| DIP_RATIO * level));
                if let Some(ring) = moments.turns(first / WIDTH) {
                    for &(slot, _) in &self.chosen {
                        turns = from_fn(|bin| turns[bin] + ring[slot][bin]);
                    }
                }
                for (index, bin) in (first..bins.end).take(WIDTH).enumerate() {
                    (self.log_levels[bin], self.shares[bin]) = (levels[index].ln(), shares[index]);
                    self.dips[bin] = dips[index] / levelled.len() as f32;
                    self.turns[bin] = turns[index] / levelled.len() as f32;
                }
            }
        });
    }
}

/// Each bin's quiet level, and the share of its moments that are quiet.
#[inline(always)]
fn quiet_levels(moments: &[Group<f32>]) -> (Group<f32>, Group<f32>) {
    let (mut levels, mut counts) = (quantiles(moments).map(|level| START_LIFT * level), [0.0; WIDTH]);
    for _ in 0..MEAN_SHIFTS {
        let sums;
        (sums, counts) = sum_and_count_under(moments, &levels.map(|level| QUIET_RATIO * level));
        levels = from_fn(|bin| TAIL_LIFT * sums[bin] / counts[bin]);
    }
    (levels, counts.map(|count| count / moments.len() as f32))
}

/// Each bin's [`START_QUANTILE`], by bisection, which unlike sorting takes the same steps for every bin and so
/// vectorises.
#[inline(always)]
fn quantiles(moments: &[Group<f32>]) -> Group<f32> {
    let (mut low, mut high) = ([f32::MAX; WIDTH], [0.0; WIDTH]);
    for powers in moments {
        low = from_fn(|bin| if powers[bin] < low[bin] { powers[bin] } else { low[bin] });
        high = from_fn(|bin| if powers[bin] > high[bin] { powers[bin] } else { high[bin] });
    }
    let wanted = START_QUANTILE * moments.len() as f32;
    for _ in 0..BISECTIONS {
        let middle = from_fn(|bin| low[bin].sqrt() * high[bin].sqrt());
        let (_, counts) = sum_and_count_under(moments, &middle);
        low = from_fn(|bin| if counts[bin] > wanted { low[bin] } else { middle[bin] });
        high = from_fn(|bin| if counts[bin] > wanted { middle[bin] } else { high[bin] });
    }
    high
}

/// The sum and the count of each bin's moments that lie under its limit.
#[inline(always)]
fn sum_and_count_under(moments: &[Group<f32>], limits: &Group<f32>) -> (Group<f32>, Group<f32>) {
    let (mut sums, mut counts) = ([0.0; WIDTH], [0.0; WIDTH]);
    for powers in moments {
        for bin in 0..WIDTH {
            let is_under = powers[bin] < limits[bin];
            sums[bin] += if is_under { powers[bin] } else { 0.0 };
            counts[bin] += if is_under { 1.0 } else { 0.0 };
        }
    }
    (sums, counts)
}

//! The penalty on a group of templates, and the paper's reweighting of it.
//!
//! With `s(t)` the group's level, and `m(τ)` the mean of `s²` over the window about frame τ, the penalty is
//!
//! ```text
//! Σ_τ λ(τ) (m(τ) + η²)^¼
//! ```
//!
//! That is concave in `m`, so its tangent majorises it: `½ Σ_t D(t) s(t)²`, where
//!
//! ```text
//! D(t) = ½ Σ_{windows τ that hold t} λ(τ) (m(τ) + η²)^(−¾) / (frames in τ)
//! ```
//!
//! `D` is the paper's diagonal weight matrix. The fainter a group is in a window, the harder it is
//! pushed to zero there.

use std::ops::Range;

use crate::airls::lane::vectorised;

/// η²: it keeps the weight of an empty window finite.
const SMOOTHING: f32 = 1e-8;

/// Templates that are one sound, and are kept or pruned together. Groups may overlap, so that a
/// family of sounds can be a group too.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Group {
    pub(crate) templates: Range<usize>,
    pub(super) lambda: f32,
    reach: usize,
    pub(super) weights: Option<Vec<f32>>,
}

impl Group {
    /// These rows of the dictionary under the penalty `lambda`, in one window that holds every frame.
    pub fn new(templates: Range<usize>, lambda: f32) -> Self {
        Self { templates, lambda, reach: usize::MAX, weights: None }
    }

    /// Slides a window that reaches so many `frames` either way, so that the group can be pruned from
    /// one stretch and kept in another.
    pub fn window(self, frames: usize) -> Self {
        Self { reach: frames, ..self }
    }

    /// Multiplies λ by a weight for the window about each frame: more than 1 where there is evidence
    /// against the sound, and less where there is evidence for it.
    pub fn weights(self, weights: Vec<f32>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// The penalty for these `levels`, one for each frame.
    pub(super) fn penalty(&self, levels: &[f32]) -> f64 {
        let (mut squares, shares) =
            (Vec::from_iter(levels.iter().map(|level| level * level)), self.shares(levels.len()));
        self.sum_windows(&mut squares);
        let terms = squares.iter().zip(shares).enumerate().map(|(frame, (sum, share))| {
            self.weights.as_ref().map_or(1.0, |weights| weights[frame]) * (sum * share + SMOOTHING).powf(0.25)
        });
        f64::from(self.lambda) * terms.map(f64::from).sum::<f64>()
    }

    /// One over the number of frames in the window about each of so many `frames`.
    pub(super) fn shares(&self, frames: usize) -> Vec<f32> {
        let (share, cut) =
            (|frame| (self.window_about(frame, frames).len() as f32).recip(), self.reach.min(frames));
        let mut shares = vec![share(frames / 2); frames];
        (0..cut).chain(frames - cut..frames).for_each(|frame| shares[frame] = share(frame));
        shares
    }

    /// Sets `slopes` to the penalty's slope `D(t) s(t)` at these `levels`. It needs the group's [`Self::shares`].
    pub(super) fn reweight(&self, levels: &[f32], shares: &[f32], slopes: &mut [f32]) {
        slopes.iter_mut().zip(levels).for_each(|(square, level)| *square = level * level);
        self.sum_windows(slopes);
        vectorised!(|_simd| for (value, share) in slopes.iter_mut().zip(shares) {
            *value = self.lambda * reweighting(*value * share) * share;
        });
        slopes
            .iter_mut()
            .zip(self.weights.as_deref().unwrap_or_default())
            .for_each(|(value, weight)| *value *= weight);
        self.sum_windows(slopes);
        slopes.iter_mut().zip(levels).for_each(|(weight, level)| *weight *= level);
    }

    fn window_about(&self, frame: usize, frames: usize) -> Range<usize> {
        frame.saturating_sub(self.reach)..frames.min(frame.saturating_add(self.reach).saturating_add(1))
    }

    /// Replaces each value by the sum over its window. That is made of runs of 1, 2, 4 and more values, as the bits of its
    /// length say. The values span many decades, so a running sum would lose the small ones.
    fn sum_windows(&self, values: &mut [f32]) {
        let reach = self.reach.min(values.len());
        let mut runs = vec![0.0; values.len() + 2 * reach];
        runs[reach..][..values.len()].copy_from_slice(values);
        values.fill(0.0);
        let (width, mut summed, mut longer) = (2 * reach + 1, 0, runs.clone());
        vectorised!(|_simd| for length in (0..=width.ilog2()).map(|bit| 1 << bit) {
            if width & length != 0 {
                values.iter_mut().zip(&runs[summed..]).for_each(|(sum, run)| *sum += run);
                summed += length;
            }
            longer.iter_mut().zip(runs.iter().zip(&runs[length..])).for_each(|(sum, (a, b))| *sum = a + b);
            std::mem::swap(&mut runs, &mut longer);
        });
    }
}

/// `½ (m + η²)^(−¾)`: the weight of a window in which a group's level has the mean square `m`.
#[inline(always)]
pub fn reweighting(mean_square: f32) -> f32 {
    let norm = (mean_square + SMOOTHING).sqrt();
    0.5 / (norm * norm.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_are_summed_as_plainly_at_any_reach() {
        let values = Vec::from_iter((0..37).map(|at| (at * at % 11) as f32));
        for group in [0, 1, 2, 5, 8, 36, 37, usize::MAX].map(|reach| Group::new(0..1, 1.0).window(reach)) {
            let mut sums = values.clone();
            group.sum_windows(&mut sums);
            let plain = (0..37).map(|frame| values[group.window_about(frame, 37)].iter().sum::<f32>());
            assert_eq!(sums, Vec::from_iter(plain), "{group:?}");
        }
    }
}

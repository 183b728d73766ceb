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

    /// The penalty for these `levels`, and its slope `D(t) s(t)` in each frame.
    pub(super) fn reweight(&self, levels: &[f32]) -> (f64, Vec<f32>) {
        let (mut penalty, frames) = (0.0, levels.len());
        let counts = || (0..frames).map(|frame| self.window_about(frame, frames).len() as f32);
        let mut values: Vec<f32> = levels.iter().map(|level| level * level).collect();
        self.sum_windows(&mut values);
        for (frame, (value, count)) in values.iter_mut().zip(counts()).enumerate() {
            let lambda = self.lambda * self.weights.as_ref().map_or(1.0, |weights| weights[frame]);
            let (mean_square, weight) = (*value / count, reweighting(*value / count));
            penalty += f64::from(2.0 * lambda * weight * (mean_square + SMOOTHING));
            *value = lambda * weight / count;
        }
        self.sum_windows(&mut values);
        values.iter_mut().zip(levels).for_each(|(weight, level)| *weight *= level);
        (penalty, values)
    }

    fn window_about(&self, frame: usize, frames: usize) -> Range<usize> {
        frame.saturating_sub(self.reach)..frames.min(frame.saturating_add(self.reach).saturating_add(1))
    }

    /// Replaces each value by the sum over its window.
    fn sum_windows(&self, values: &mut [f32]) {
        let mut totals = vec![0.0_f64; values.len() + 1];
        values.iter().enumerate().for_each(|(at, &value)| totals[at + 1] = totals[at] + f64::from(value));
        for (frame, value) in values.iter_mut().enumerate() {
            let Range { start, end } = self.window_about(frame, totals.len() - 1);
            *value = (totals[end] - totals[start]) as f32;
        }
    }
}

/// `½ (m + η²)^(−¾)`: the weight of a window in which a group's level has the mean square `m`.
pub fn reweighting(mean_square: f32) -> f32 {
    let norm = (mean_square + SMOOTHING).sqrt();
    0.5 / (norm * norm.sqrt())
}

//! What a solve on groups is given, and the cost that it lowers.

use ndarray::{ArrayView1, ArrayView2, Axis, s};

use super::penalty::Group;
use crate::airls::threads::Threads;

/// The model has this share of the least loudness added to it, which keeps the gradient finite.
const TINY_SHARE: f32 = 1e-9;
/// A smaller value of a template becomes zero before its products become denormal.
pub const LEAST_VALUE: f32 = 1e-12;

/// What is given, and stays the same from one iteration to the next.
pub struct Problem<'a> {
    pub observed: ArrayView2<'a, f32>,
    pub loudness: &'a [f32],
    pub groups: &'a [Group],
    /// A row for each template, which sums to one, and the weight of each.
    pub priors: ArrayView2<'a, f32>,
    pub prior_weights: &'a [f32],
    pub ceilings: Option<&'a [f32]>,
    pub threads: Threads,
}

impl Problem<'_> {
    /// The cost that [`GroupNmf`](super::GroupNmf) states.
    pub fn cost(&self, activations: ArrayView2<f32>, templates: ArrayView2<f32>) -> f64 {
        let divergence = |v: ArrayView1<f32>, x: ArrayView1<f32>, tiny: f32| -> f64 {
            let pairs = v.iter().zip(x).map(|(&v, &x)| (f64::from(v), f64::from(x + tiny)));
            pairs.map(|(v, x)| if v > 0.0 { v * (v / x).ln() - v + x } else { x }).sum()
        };
        let (model, tiny) = (activations.dot(&templates), self.tiny());
        let frames = self.observed.rows().into_iter().zip(model.rows()).zip(self.loudness);
        let misfit: f64 =
            frames.map(|((v, x), &loudness)| divergence(v, x, tiny) / f64::from(loudness)).sum();
        let rows = self.priors.rows().into_iter().zip(templates.rows()).zip(self.prior_weights);
        let prior = rows.filter(|(_, weight)| weight.is_finite());
        let prior =
            prior.map(|((start, now), &weight)| f64::from(weight) * divergence(start, now, LEAST_VALUE));
        let levels = |group: &Group| {
            let sums = activations.slice(s![.., group.templates.clone()]).sum_axis(Axis(1));
            (sums / ArrayView1::from(self.loudness)).to_vec()
        };
        let penalties = self.groups.iter().map(|group| group.penalty(&levels(group)));
        misfit + prior.sum::<f64>() + penalties.sum::<f64>()
    }

    /// What is added to the model.
    pub fn tiny(&self) -> f32 {
        (TINY_SHARE * self.loudness.iter().copied().fold(f32::MAX, f32::min)).max(f32::MIN_POSITIVE)
    }
}

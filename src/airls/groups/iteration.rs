//! One pass over the frames, which updates the activations and the templates together.
//!
//! With templates that sum to one, the majoriser of the Kullback-Leibler divergence is a term for `H`
//! plus a term for `W`. So both steps can be taken from one gradient, as in expectation-maximisation.
//!
//! The updates are those of Lee and Seung, "Algorithms for non-negative matrix factorization", 2001, with the penalty's
//! term added.

use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};

use super::gradient::{Divergence, Gradient};
use super::penalty::Group;
use super::update::step;
use crate::airls::matrix::Matrix;
use crate::airls::threads::Threads;

/// The frames are cut into this many parts whatever the number of threads, so that sums do not vary.
const PARTS: usize = 4;
/// Frames that are updated at a time, so that their gradient stays in the cache.
const TILE_FRAMES: usize = 12;
/// An activation that falls under this share of its frame's sum is pruned.
const PRUNED_SHARE: f32 = 1e-4;
/// The model has this share of the least loudness added to it, which keeps the gradient finite.
const TINY_SHARE: f32 = 1e-9;
/// A smaller value of a template becomes zero before its products become denormal.
const LEAST_VALUE: f32 = 1e-12;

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
    /// Lowers the cost. The templates move only if they are `learning`.
    pub fn iterate(&self, activations: &mut Array2<f32>, templates: &mut Array2<f32>, learning: bool) {
        let (slopes, dictionary) = (self.reweight(activations.view()), Matrix::of(templates.view()));
        let part_frames = activations.nrows().div_ceil(PARTS);
        let chunks = activations.axis_chunks_iter_mut(Axis(0), part_frames);
        let mut parts: Vec<_> = chunks.map(|activations| (activations, None)).collect();
        self.threads.for_chunks(&mut parts, 1, |index, part| {
            let (activations, sums) = &mut part[0];
            *sums = learning.then(|| Matrix::zeros(templates.nrows(), templates.ncols()));
            self.update_part(
                index * part_frames,
                activations.view_mut(),
                &dictionary,
                &slopes,
                sums.as_mut(),
            );
        });
        if learning {
            let sums: Vec<Matrix> = parts.into_iter().flat_map(|(_, sums)| sums).collect();
            self.update_templates(templates, &sums);
        }
    }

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
        misfit + prior.sum::<f64>() + self.reweight(activations).iter().map(|group| group.0).sum::<f64>()
    }

    fn tiny(&self) -> f32 {
        (TINY_SHARE * self.loudness.iter().copied().fold(f32::MAX, f32::min)).max(f32::MIN_POSITIVE)
    }

    /// For each group, its penalty, and that penalty's slope in each frame.
    fn reweight(&self, activations: ArrayView2<f32>) -> Vec<(f64, Vec<f32>)> {
        self.threads.map(self.groups.len(), |index| {
            let group = &self.groups[index];
            let level = |(frame, loudness): (ArrayView1<f32>, &f32)| {
                frame.to_slice().unwrap_or_default()[group.templates.clone()].iter().sum::<f32>() / loudness
            };
            group
                .reweight(&activations.rows().into_iter().zip(self.loudness).map(level).collect::<Vec<f32>>())
        })
    }

    /// Updates the activations of the frames from `first`, and adds `Hᵀ (V ⊘ H W) / ℓ` to `sums`.
    fn update_part(
        &self,
        first: usize,
        mut activations: ArrayViewMut2<f32>,
        dictionary: &Matrix,
        reweighted: &[(f64, Vec<f32>)],
        mut sums: Option<&mut Matrix>,
    ) {
        let (divergence, tiny, count) = (Divergence::KullbackLeibler, self.tiny(), activations.ncols());
        let mut gradient = Gradient::new(divergence, TILE_FRAMES, self.observed.ncols());
        let ([mut up, mut down], mut slopes) =
            ([(); 2].map(|()| Array2::zeros((TILE_FRAMES, count))), vec![0.0; count]);
        let tiles = activations.axis_chunks_iter_mut(Axis(0), TILE_FRAMES);
        for (first, mut tile) in (first..).step_by(TILE_FRAMES).zip(tiles) {
            let frames = first..first + tile.nrows();
            gradient.evaluate(self.observed.slice(s![frames.clone(), ..]), tile.view(), dictionary, tiny);
            gradient.of_activations(tile.view(), dictionary, [up.view_mut(), down.view_mut()]);
            if let Some(sums) = &mut sums {
                let loudness = ArrayView1::from(&self.loudness[frames.clone()]).insert_axis(Axis(1));
                gradient.add_to_templates((&tile / &loudness).view(), std::slice::from_mut(sums));
            }
            for (row, frame) in frames.enumerate() {
                slopes.fill(0.0);
                for (group, (_, own)) in self.groups.iter().zip(reweighted) {
                    slopes[group.templates.clone()].iter_mut().for_each(|slope| *slope += own[frame]);
                }
                let least = PRUNED_SHARE * tile.row(row).sum() + tiny;
                let h = tile.row_mut(row).into_slice().unwrap_or_default();
                let parts = [&up, &down].map(|part| part.row(row).to_slice().unwrap_or_default());
                step(divergence, h, parts, &slopes, least);
                h.iter_mut().zip(self.ceilings.unwrap_or_default()).for_each(|(h, &most)| *h = h.min(most));
            }
        }
    }

    /// `w ← w ⊙ Hᵀ (V ⊘ H W) / ℓ + κ w₀`, scaled to sum to one.
    fn update_templates(&self, templates: &mut Array2<f32>, sums: &[Matrix]) {
        let mut rows: Vec<_> = templates.rows_mut().into_iter().collect();
        self.threads.for_chunks(&mut rows, TILE_FRAMES, |chunk, rows| {
            for (index, template) in (chunk * TILE_FRAMES..).zip(rows) {
                let mut moved = ndarray::Array1::<f32>::zeros(template.len());
                sums.iter().for_each(|part| moved += &ArrayView1::from(part.row(index)));
                moved *= &*template;
                moved.scaled_add(self.prior_weights[index], &self.priors.row(index));
                let scale = 1.0 / moved.sum();
                if scale.is_normal() {
                    let flushed = |value: f32| if value > LEAST_VALUE { value } else { 0.0 };
                    template.zip_mut_with(&moved, |value, moved| *value = flushed(moved * scale));
                }
            }
        });
    }
}

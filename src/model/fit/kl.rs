//! Multiplicative updates that lower the Kullback-Leibler divergence, which weighs a faint partial
//! nearly as much as a loud one.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayViewMut2, Axis, Zip, aview1, s};

use super::observed::{Observed, PARTS};
use crate::dsp::Matrix;
use crate::dsp::envelope::highest;
use crate::dsp::kernels::{add_scaled, into_ratios, normalise, raise, raised, row, row_mut};
use crate::model::dictionary::Role;

/// Frames that are updated at a time, so that their ratios stay in the cache.
const TILE_FRAMES: usize = 12;
/// An activation's update is raised to this, which saves a third of the iterations.
const STRIDE: f32 = 1.3;
/// At each update a key loses up to this share, the more the fainter it is beside the frame's
/// loudest. It is AIRLS's reweighting within a frame, and keeps a partial with the key that made it.
const SPARSITY: f32 = 0.2;
/// A key at this share of the loudest loses half as much.
const FAINT_SHARE: f32 = 0.1;
/// One that falls to this share of it is pruned from that frame, and costs nothing more.
const PRUNED_SHARE: f32 = 0.004;
/// A key's prior counts for this share of the passage, about one key's due.
const KEY_PULL: f32 = 0.011;
/// And that of a sound with no pitch for this share.
const NOISE_PULL: f32 = 0.01;

/// Templates, and their activations in one spectrogram.
#[derive(Clone)]
pub struct Fit {
    /// The keys come first.
    pub roles: Vec<Role>,
    /// A row for each component, which sums to one.
    pub templates: Array2<f32>,
    /// Laid out as `templates`: what each is pulled towards.
    pub priors: Array2<f32>,
    /// A row for each frame, and a column for each component.
    pub activations: Array2<f32>,
}

impl Fit {
    /// Starts with each frame shared equally among the templates.
    pub fn new(roles: Vec<Role>, mut templates: Array2<f32>, observed: &Observed) -> Self {
        normalise(&mut templates);
        let shares = observed.values.sum_axis(Axis(1)) / roles.len().max(1) as f32;
        let activations = Array2::from_shape_fn((observed.frames(), roles.len()), |(frame, _)| shares[frame]);
        Self { roles, priors: templates.clone(), templates, activations }
    }

    /// Only the components that `keep` accepts, given their index.
    pub fn select(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept: Vec<usize> = (0..self.roles.len()).filter(|&index| keep(index)).collect();
        Self {
            roles: kept.iter().map(|&index| self.roles[index]).collect(),
            templates: self.templates.select(Axis(0), &kept),
            priors: self.priors.select(Axis(0), &kept),
            activations: self.activations.select(Axis(1), &kept).as_standard_layout().into_owned(),
        }
    }

    /// Goes from one frame in `step` to all the `frames`, with those between them in a line.
    pub fn spread(&mut self, step: usize, frames: usize) {
        let (known, last) = (&self.activations, self.activations.nrows().saturating_sub(1));
        self.activations = Array2::from_shape_fn((frames, known.ncols()), |(frame, component)| {
            let (before, after) =
                (known[[frame / step, component]], known[[last.min(frame / step + 1), component]]);
            before + (after - before) * (frame % step) as f32 / step as f32
        });
    }

    /// Fits the activations to the templates as they are.
    pub fn activate(&mut self, observed: &Observed, iterations: usize) {
        for _ in 0..iterations {
            self.update_activations(observed, false);
        }
    }

    /// Fits both, with each template pulled towards its prior as hard as `pull` says: 1 for the
    /// built-in sounds. One pass over the ratios updates the two, as in expectation-maximisation.
    pub fn adapt(&mut self, observed: &Observed, iterations: usize, pull: f32) {
        let total = observed.values.sum_axis(Axis(1)).dot(&aview1(&observed.weights));
        let share = |role: &Role| if role.is_key() { KEY_PULL } else { NOISE_PULL };
        for _ in 0..iterations {
            let heard = self.update_activations(observed, true);
            for (index, role) in self.roles.iter().enumerate().filter(|(_, role)| role.ceiling.is_none()) {
                let pull = (pull * share(role) * total).max(observed.tiny);
                Zip::from(self.templates.row_mut(index))
                    .and(heard.row(index))
                    .and(self.priors.row(index))
                    .for_each(|value, heard, prior| *value = *value * heard + pull * prior);
            }
            normalise(&mut self.templates);
        }
    }

    /// The activations, rescaled so that a broad spectrum counts no more than a narrow one: each is
    /// the sum of the magnitudes that it stands for, raised to twice `exponent`.
    pub fn levels(&self, exponent: f32) -> Array2<f32> {
        let sums = raised(self.templates.view(), 0.5 / exponent).sum_axis(Axis(1));
        &self.activations * &sums.mapv(|sum| sum.powf(2.0 * exponent))
    }

    /// What the components that `counts` accepts explain in some `frames` and `bands`, with a row for each frame.
    pub fn explained(
        &self,
        counts: impl Fn(&Role) -> bool,
        frames: &[usize],
        bands: Range<usize>,
    ) -> Array2<f32> {
        let chosen = self.chosen(counts);
        let activations = self.activations.select(Axis(0), frames).select(Axis(1), &chosen);
        let mut explained = Matrix::zeros(frames.len(), bands.len());
        let templates = Matrix::of(self.templates.slice(s![.., bands]));
        explained.add_mix(&Vec::from_iter(0..frames.len()), activations.view(), &templates, &chosen);
        explained.view().to_owned()
    }

    /// The sum of that over the bands from `first` up, in every frame.
    pub fn explained_above(&self, counts: impl Fn(&Role) -> bool, first: usize) -> Array1<f32> {
        let mut sums = Array1::zeros(self.roles.len());
        self.chosen(counts)
            .into_iter()
            .for_each(|index| sums[index] = self.templates.slice(s![index, first..]).sum());
        self.activations.dot(&sums)
    }

    fn chosen(&self, counts: impl Fn(&Role) -> bool) -> Vec<usize> {
        (0..self.roles.len()).filter(|&index| counts(&self.roles[index])).collect()
    }

    /// Returns, if `learning`, the factor by which the data pull on each template value.
    fn update_activations(&mut self, observed: &Observed, learning: bool) -> Array2<f32> {
        let (templates, roles) = (&Matrix::of(self.templates.view()), &self.roles[..]);
        let (learnt, bands) = (if learning { roles.len() } else { 0 }, self.templates.ncols());
        let part_frames = observed.frames().div_ceil(PARTS).max(1);
        let activations = self.activations.axis_chunks_iter_mut(Axis(0), part_frames);
        let mut parts: Vec<_> = activations.map(|activations| (activations, None)).collect();

        observed.threads.for_chunks(&mut parts, 1, |index, part| {
            let (activations, heard) = &mut part[0];
            *heard = learning.then(|| Matrix::zeros(learnt, bands));
            let mut tile = Tile { roles, templates, observed, ratios: Matrix::zeros(TILE_FRAMES, bands) };
            let firsts = (index * part_frames..).step_by(TILE_FRAMES);
            for (first, activations) in firsts.zip(activations.axis_chunks_iter_mut(Axis(0), TILE_FRAMES)) {
                tile.update(first, activations, heard.as_mut());
            }
        });
        let mut sum = Array2::zeros((learnt, bands));
        for heard in parts.iter().flat_map(|(_, heard)| heard) {
            (0..learnt).for_each(|index| add_scaled(row_mut(&mut sum, index), 1.0, heard.row(index)));
        }
        sum
    }
}

/// The update of a few frames.
struct Tile<'a> {
    roles: &'a [Role],
    templates: &'a Matrix,
    observed: &'a Observed,
    ratios: Matrix,
}

impl Tile<'_> {
    fn update(&mut self, first: usize, mut activations: ArrayViewMut2<f32>, heard: Option<&mut Matrix>) {
        let (frames, all) = (Vec::from_iter(0..activations.nrows()), Vec::from_iter(0..self.roles.len()));
        self.ratios.clear();
        self.ratios.add_mix(&frames, activations.view(), self.templates, &all);
        for &frame in &frames {
            into_ratios(
                self.ratios.row_mut(frame),
                row(&self.observed.values, first + frame),
                self.observed.tiny,
            );
        }
        if let Some(heard) = heard {
            let sounding: Vec<usize> =
                (0..all.len()).filter(|&index| highest(activations.column(index)) > 0.0).collect();
            let weight = |(index, frame): (usize, usize)| {
                activations[[frame, sounding[index]]] * self.observed.weights[first + frame]
            };
            heard.add_mix(
                &sounding,
                Array2::from_shape_fn((sounding.len(), frames.len()), weight).view(),
                &self.ratios,
                &frames,
            );
        }
        let mut factors = self.ratios.dots(activations.view(), self.templates, &all);
        raise(factors.as_slice_mut().unwrap_or_default(), STRIDE);
        activations *= &factors;
        for frame in activations.rows_mut() {
            self.restrain(frame.into_slice().unwrap_or_default());
        }
    }

    /// Shrinks a frame's faint keys, and keeps the other sounds alive and under their ceilings.
    fn restrain(&self, activations: &mut [f32]) {
        let (keys, others) = activations.split_at_mut(self.roles.partition_point(Role::is_key));
        let (loudest, tiny) = (highest(&*keys), self.observed.tiny);
        let (faint, least) = (FAINT_SHARE * loudest + tiny, (PRUNED_SHARE * loudest).max(tiny));
        for level in &mut *keys {
            let shrunk = *level * (1.0 - SPARSITY * faint / (faint + *level));
            *level = if shrunk > least { shrunk } else { 0.0 };
        }
        for (level, role) in others.iter_mut().zip(&self.roles[keys.len()..]) {
            *level = level.max(tiny).min(role.ceiling.unwrap_or(f32::MAX));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::airls::Threads;
    use crate::label::Label;

    #[test]
    fn every_update_lowers_the_divergence_and_keeps_zeros() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut matrix = |shape| Array2::from_shape_simple_fn(shape, || random.f32() + 0.01);
        let observed = Observed::new(matrix((130, 3)).dot(&matrix((3, 41))).view(), 1.0, 0.02, Threads::Pool);
        let mut templates = matrix((3, 41));
        templates[[1, 7]] = 0.0;
        let (mut fit, mut last) = (Fit::new(vec![Label::Pedal.into(); 3], templates, &observed), f64::MAX);
        for _ in 0..20 {
            fit.adapt(&observed, 1, 0.0);
            let pairs = observed.values.iter().zip(fit.explained(|_| true, &Vec::from_iter(0..130), 0..41));
            let divergence: f64 = pairs.map(|(&y, x)| f64::from(y * (y / x).ln() - y + x)).sum();
            assert!(divergence < last);
            last = divergence;
        }
        assert_eq!(fit.templates[[1, 7]], 0.0);
    }

    #[test]
    fn a_faint_key_is_pruned_from_its_frame_but_a_faint_noise_stays() {
        let power = ndarray::array![[1.0, 1e-3, 1e-3], [1.0, 0.5, 1e-3]];
        let observed = Observed::new(power.view(), 1.0, 0.02, Threads::Caller);
        let roles = [Label::Note(60), Label::Note(62), Label::Pedal].map(Role::from).to_vec();
        let mut fit = Fit::new(roles, Array2::eye(3), &observed);
        fit.activate(&observed, 10);
        assert_eq!(
            fit.activations.mapv(|level| level > 1e-4),
            ndarray::array![[true, false, true], [true; 3]]
        );
    }
}

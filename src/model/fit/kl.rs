//! Multiplicative updates that lower the Kullback-Leibler divergence, which weighs a faint partial
//! nearly as much as a loud one.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, Zip, aview1, s};

use super::observed::{Observed, PARTS};
use crate::airls::product;
use crate::dsp::envelope::highest;
use crate::dsp::kernels::{into_ratios, normalise, raise, raised};
use crate::model::dictionary::Role;

/// Frames that are updated at a time, so that their ratios stay in the cache.
const TILE_FRAMES: usize = 48;
/// An activation's update is raised to this, which saves a third of the iterations.
const STRIDE: f32 = 1.3;
/// At each update a key loses up to this share, the more the fainter it is beside the frame's
/// loudest. It is AIRLS's reweighting within a frame, and keeps a partial with the key that made it.
const SPARSITY: f32 = 0.2;
/// A key at this share of the loudest loses half as much.
const FAINT_SHARE: f32 = 0.1;
/// A key's prior counts for this share of the passage, about one key's due.
const KEY_PULL: f32 = 0.011;
/// And that of a sound with no pitch for this share.
const NOISE_PULL: f32 = 0.01;

/// Templates, and their activations in one spectrogram.
#[derive(Clone)]
pub struct Fit {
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

    /// What the components that `counts` accepts explain, laid out as the spectrogram is.
    pub fn explained(&self, counts: impl Fn(&Role) -> bool) -> Array2<f32> {
        let part = self.select(|index| counts(&self.roles[index]));
        let mut explained = Array2::zeros((self.activations.nrows(), self.templates.ncols()));
        product(part.activations.view(), part.templates.view(), explained.view_mut());
        explained
    }

    /// Returns, if `learning`, the factor by which the data pull on each template value.
    fn update_activations(&mut self, observed: &Observed, learning: bool) -> Array2<f32> {
        let (templates, across) =
            (self.templates.view(), self.templates.t().as_standard_layout().into_owned());
        let ceilings: Array1<f32> = self.roles.iter().map(|role| role.ceiling.unwrap_or(f32::MAX)).collect();
        let keys = self.roles.partition_point(Role::is_key);
        let heard_shape = if learning { templates.dim() } else { (0, 0) };
        let part_frames = observed.frames().div_ceil(PARTS).max(1);
        let activations = self.activations.axis_chunks_iter_mut(Axis(0), part_frames);
        let mut parts: Vec<_> =
            activations.map(|activations| (activations, Array2::zeros(heard_shape))).collect();

        observed.threads.for_chunks(&mut parts, 1, |index, part| {
            let ((activations, heard), mut tile) =
                (&mut part[0], Tile::new(templates, across.view(), observed));
            let firsts = (index * part_frames..).step_by(TILE_FRAMES);
            for (first, mut activations) in firsts.zip(activations.axis_chunks_iter_mut(Axis(0), TILE_FRAMES))
            {
                tile.update(first, activations.view_mut(), learning.then_some(heard));
                for mut keys in activations.slice_mut(s![.., ..keys]).rows_mut() {
                    let faint = FAINT_SHARE * highest(&keys) + observed.tiny;
                    keys.mapv_inplace(|level| level * (1.0 - SPARSITY * faint / (faint + level)));
                }
                Zip::from(activations)
                    .and_broadcast(&ceilings)
                    .for_each(|value, &ceiling| *value = value.max(observed.tiny).min(ceiling));
            }
        });
        parts.into_iter().fold(Array2::zeros(heard_shape), |sum, (_, heard)| sum + heard)
    }
}

/// The update of a few frames, with its scratch space.
struct Tile<'a> {
    templates: ArrayView2<'a, f32>,
    /// The transpose of `templates`, laid out row by row.
    across: ArrayView2<'a, f32>,
    observed: &'a Observed,
    ratios: Array2<f32>,
    factors: Array2<f32>,
    heard: Array2<f32>,
}

impl<'a> Tile<'a> {
    fn new(templates: ArrayView2<'a, f32>, across: ArrayView2<'a, f32>, observed: &'a Observed) -> Self {
        let (components, bands) = templates.dim();
        let [ratios, factors, heard] =
            [(TILE_FRAMES, bands), (TILE_FRAMES, components), (components, bands)].map(Array2::zeros);
        Self { templates, across, observed, ratios, factors, heard }
    }

    fn update(&mut self, first: usize, mut activations: ArrayViewMut2<f32>, heard: Option<&mut Array2<f32>>) {
        let frames = first..first + activations.nrows();
        let values = self.observed.values.slice(s![frames.clone(), ..]);
        let mut ratios = self.ratios.slice_mut(s![..frames.len(), ..]);
        let mut factors = self.factors.slice_mut(s![..frames.len(), ..]);
        product(activations.view(), self.templates, ratios.view_mut());
        into_ratios(
            ratios.as_slice_mut().unwrap_or_default(),
            values.as_slice().unwrap_or_default(),
            self.observed.tiny,
        );
        if let Some(heard) = heard {
            let weighted = &activations * &aview1(&self.observed.weights[frames]).insert_axis(Axis(1));
            product(weighted.t(), ratios.view(), self.heard.view_mut());
            *heard += &self.heard;
        }
        product(ratios.view(), self.across, factors.view_mut());
        raise(factors.as_slice_mut().unwrap_or_default(), STRIDE);
        activations *= &factors;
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
            let pairs = observed.values.iter().zip(fit.explained(|_| true));
            let divergence: f64 = pairs.map(|(&y, x)| f64::from(y * (y / x).ln() - y + x)).sum();
            assert!(divergence < last);
            last = divergence;
        }
        assert_eq!(fit.templates[[1, 7]], 0.0);
    }
}

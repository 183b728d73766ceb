//! Refinement: multiplicative updates that lower the Kullback-Leibler divergence.
//!
//! The divergence weighs a faint partial nearly as much as a loud one, and a zero in a template
//! stays zero, so a template that starts as a comb stays a comb.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, Zip, s};

use super::kernels::{into_ratios, raised};
use super::templates::Role;
use crate::airls::{Threads, product};

/// Frames that are updated at a time, so that their ratios stay in the cache.
const TILE_FRAMES: usize = 48;
/// The frames are cut into this many parts whatever the number of threads, so sums do not vary.
pub const PARTS: usize = 4;
/// Keeps ratios finite and activations alive, as a share of the mean value.
pub const TINY_SHARE: f32 = 1e-6;
/// Smaller template values become zero before they become denormal.
const LEAST_TEMPLATE_VALUE: f32 = 1e-12;

/// A compressed spectrogram, a row for each frame.
pub struct Observed {
    pub values: Array2<f32>,
    /// The power was raised to this.
    pub exponent: f32,
    /// A value too small to matter.
    pub tiny: f32,
    pub threads: Threads,
}

impl Observed {
    pub fn new(power: ArrayView2<f32>, exponent: f32, threads: Threads) -> Self {
        let values = raised(power, exponent);
        let tiny = (TINY_SHARE * values.mean().unwrap_or(0.0)).max(1e-20);
        Self { values, exponent, tiny, threads }
    }

    pub fn frames(&self) -> usize {
        self.values.nrows()
    }
}

/// Templates, and their activations in one spectrogram.
#[derive(Clone)]
pub struct Fit {
    pub roles: Vec<Role>,
    /// A row for each component, which sums to one.
    pub templates: Array2<f32>,
    /// A row for each frame, and a column for each component.
    pub activations: Array2<f32>,
}

impl Fit {
    /// Starts with each frame shared equally among the templates.
    pub fn new(roles: Vec<Role>, mut templates: Array2<f32>, observed: &Observed) -> Self {
        normalise(&mut templates);
        let shares = observed.values.sum_axis(Axis(1)) / roles.len().max(1) as f32;
        let activations = Array2::from_shape_fn((observed.frames(), roles.len()), |(frame, _)| shares[frame]);
        Self { roles, templates, activations }
    }

    /// Only the components at `kept`.
    pub fn select(&self, kept: &[usize]) -> Self {
        Self {
            roles: kept.iter().map(|&index| self.roles[index]).collect(),
            templates: self.templates.select(Axis(0), kept),
            activations: self.activations.select(Axis(1), kept).as_standard_layout().into_owned(),
        }
    }

    /// Fits the activations to the templates as they are.
    pub fn activate(&mut self, observed: &Observed, iterations: usize) {
        for _ in 0..iterations {
            self.update_activations(observed, false);
        }
    }

    /// Fits both. One pass over the ratios updates the two, as in expectation-maximisation.
    pub fn adapt(&mut self, observed: &Observed, iterations: usize) {
        for _ in 0..iterations {
            let pull = self.update_activations(observed, true);
            for ((mut template, pull), role) in
                self.templates.rows_mut().into_iter().zip(pull.rows()).zip(&self.roles)
            {
                if role.ceiling.is_none() && template.dot(&pull) > f32::MIN_POSITIVE {
                    template *= &pull;
                }
            }
            normalise(&mut self.templates);
        }
    }

    /// Each component's amplitude in each frame: the root of the power that it stands for.
    pub fn amplitudes(&self, exponent: f32) -> Array2<f32> {
        let unit = raised(self.templates.view(), 1.0 / exponent).sum_axis(Axis(1)).mapv(f32::sqrt);
        raised(self.activations.view(), 0.5 / exponent) * unit
    }

    /// Returns, if `learning`, the factor by which the data pull on each template value.
    fn update_activations(&mut self, observed: &Observed, learning: bool) -> Array2<f32> {
        let (templates, across) =
            (self.templates.view(), self.templates.t().as_standard_layout().into_owned());
        let ceilings: Array1<f32> = self.roles.iter().map(|role| role.ceiling.unwrap_or(f32::MAX)).collect();
        let pull_shape = if learning { templates.dim() } else { (0, 0) };
        let part_frames = observed.frames().div_ceil(PARTS).max(1);
        let frames = observed.values.axis_chunks_iter(Axis(0), part_frames);
        let activations = self.activations.axis_chunks_iter_mut(Axis(0), part_frames);
        let mut parts: Vec<_> = frames
            .zip(activations)
            .map(|(frames, activations)| (frames, activations, Array2::zeros(pull_shape)))
            .collect();

        observed.threads.for_chunks(&mut parts, 1, |_, part| {
            let (frames, activations, pull) = &mut part[0];
            let mut tile = Tile::new(templates, across.view(), observed.tiny);
            let activations = activations.axis_chunks_iter_mut(Axis(0), TILE_FRAMES);
            for (frames, mut activations) in frames.axis_chunks_iter(Axis(0), TILE_FRAMES).zip(activations) {
                tile.update(frames, activations.view_mut(), learning.then_some(pull));
                Zip::from(activations)
                    .and_broadcast(&ceilings)
                    .for_each(|value, &ceiling| *value = value.max(observed.tiny).min(ceiling));
            }
        });
        parts.into_iter().fold(Array2::zeros(pull_shape), |sum, (_, _, pull)| sum + pull)
    }
}

/// The update of a few frames, with its scratch space.
struct Tile<'a> {
    templates: ArrayView2<'a, f32>,
    /// The transpose of `templates`, laid out row by row.
    across: ArrayView2<'a, f32>,
    tiny: f32,
    ratios: Array2<f32>,
    factors: Array2<f32>,
    pull: Array2<f32>,
}

impl<'a> Tile<'a> {
    fn new(templates: ArrayView2<'a, f32>, across: ArrayView2<'a, f32>, tiny: f32) -> Self {
        let (components, bands) = templates.dim();
        let [ratios, factors, pull] =
            [(TILE_FRAMES, bands), (TILE_FRAMES, components), (components, bands)].map(Array2::zeros);
        Self { templates, across, tiny, ratios, factors, pull }
    }

    fn update(
        &mut self,
        frames: ArrayView2<f32>,
        mut activations: ArrayViewMut2<f32>,
        pull: Option<&mut Array2<f32>>,
    ) {
        let mut ratios = self.ratios.slice_mut(s![..frames.nrows(), ..]);
        let mut factors = self.factors.slice_mut(s![..frames.nrows(), ..]);
        product(activations.view(), self.templates, ratios.view_mut());
        into_ratios(
            ratios.as_slice_mut().unwrap_or_default(),
            frames.as_slice().unwrap_or_default(),
            self.tiny,
        );
        if let Some(pull) = pull {
            product(activations.t(), ratios.view(), self.pull.view_mut());
            *pull += &self.pull;
        }
        product(ratios.view(), self.across, factors.view_mut());
        activations *= &factors;
    }
}

/// Scales each row to sum to one.
pub fn normalise(templates: &mut Array2<f32>) {
    for mut template in templates.rows_mut() {
        let scale = 1.0 / template.sum().max(f32::MIN_POSITIVE);
        template
            .mapv_inplace(|value| if value * scale >= LEAST_TEMPLATE_VALUE { value * scale } else { 0.0 });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::label::Label;

    #[test]
    fn every_update_lowers_the_divergence_and_keeps_zeros() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut matrix = |shape| Array2::from_shape_simple_fn(shape, || random.f32() + 0.01);
        let observed = Observed::new(matrix((130, 3)).dot(&matrix((3, 41))).view(), 1.0, Threads::Pool);
        let mut templates = matrix((3, 41));
        templates[[1, 7]] = 0.0;
        let mut fit = Fit::new(vec![Label::Pedal.into(); 3], templates, &observed);
        let mut last = f64::MAX;
        for _ in 0..20 {
            fit.adapt(&observed, 1);
            let pairs = observed
                .values
                .iter()
                .zip(fit.activations.dot(&fit.templates))
                .map(|(&y, x)| (f64::from(y), f64::from(x)));
            let divergence: f64 = pairs.map(|(y, x)| y * (y / x).ln() - y + x).sum();
            assert!(divergence < last);
            last = divergence;
        }
        assert_eq!(fit.templates[[1, 7]], 0.0);
    }
}

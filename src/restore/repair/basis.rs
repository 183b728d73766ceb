//! Live, the spectra that a missing band is rebuilt from: AIRLS-MC on the sliding spectrogram.
//!
//! The worker solves for the spectra V, with the damaged cells missing. For each new frame the audio
//! thread solves Algorithm 2's problem for one more row of U, on the bins that are left.

use std::ops::{ControlFlow, Range};

use ndarray::{Array2, ArrayView2, s};

use crate::airls::Airls;
use crate::audio::OnProgress;
use crate::dsp::kernels::{add_scaled, combine, dot, row};
use crate::error::{Error, Result};
use crate::restore::scales::BAND_LAMBDA;

/// Marks a cell of the spectrogram as damaged.
pub const MISSING: f32 = -1.0;
/// The rank that the fit starts from. The audio thread keeps room for this many weights.
pub const MOST_RANK: usize = 48;
/// Few, since the worker refits once a second.
const ITERATIONS: usize = 12;
/// Passes of coordinate descent over a frame's weights. Few are needed, since they start from the last frame's.
const SWEEPS: usize = 3;

/// The spectra that recent frames are made of, as square roots of magnitudes.
pub struct Basis {
    /// A row for each component, over the lowest bins.
    spectra: Array2<f32>,
    /// The diagonal of λD, in the units of the frames.
    ridges: Vec<f32>,
}

impl Basis {
    /// Fits the lowest `bins` of `levels`, which has a row for each frame. It runs on the calling thread.
    pub fn complete(levels: ArrayView2<f32>, bins: usize, progress: OnProgress) -> Result<Self> {
        let levels = levels.slice_move(s![.., ..bins.min(levels.ncols())]);
        let (observed, known) = (levels.mapv(|level| level != MISSING), levels.mapv(|level| level.max(0.0)));
        let watch =
            |_| if progress(0.0).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        let solver = Airls::new(MOST_RANK)
            .lambda(BAND_LAMBDA)
            .max_iterations(ITERATIONS)
            .on_progress(&watch)
            .on_calling_thread();
        let factors = solver
            .complete(known.view(), observed.view())
            .map_err(|error| Error::Invalid(error.to_string()))?;
        // The solver's λ is for a matrix of unit norm, and scales as the norm to the power 3/2.
        let lambda = BAND_LAMBDA * known.iter().map(|level| level * level).sum::<f32>().powf(0.75);
        let ridges = factors.v.columns().into_iter().map(|v| lambda / (2.0 * v.dot(&v)).sqrt()).collect();
        Ok(Self { spectra: factors.v.t().as_standard_layout().into_owned(), ridges })
    }

    /// Moves `weights` towards the best fit to `levels` outside the `band`, by coordinate descent. Then writes the
    /// fit into `predicted`, with zero in the bins that the basis does not cover.
    pub fn predict(&self, levels: &[f32], band: &Range<usize>, weights: &mut [f32], predicted: &mut [f32]) {
        let (predicted, uncovered) = predicted.split_at_mut(self.spectra.ncols());
        let known = [0..band.start.min(predicted.len()), band.end.min(predicted.len())..predicted.len()];
        combine(predicted, weights, &self.spectra);
        let errors = &mut *predicted;
        errors.iter_mut().zip(levels).for_each(|(error, level)| *error = level - *error);
        let inner = |a: &[f32], b: &[f32]| {
            known.iter().map(|bins| dot(&a[bins.clone()], &b[bins.clone()])).sum::<f32>()
        };
        let mut sizes = [0.0; MOST_RANK];
        for sweep in 0..SWEEPS {
            for (component, (weight, ridge)) in weights.iter_mut().zip(&self.ridges).enumerate() {
                let spectrum = row(&self.spectra, component);
                if sweep == 0 {
                    sizes[component] = inner(spectrum, spectrum) + ridge;
                }
                let step = (inner(spectrum, errors) - ridge * *weight) / sizes[component];
                add_scaled(errors, -step, spectrum);
                *weight += step;
            }
        }
        predicted.iter_mut().zip(levels).for_each(|(error, level)| *error = level - *error);
        uncovered.fill(0.0);
    }
}

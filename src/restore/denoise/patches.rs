//! The low-rank fit: Algorithm 1 on overlapping patches of the spectrogram.
//!
//! A whole spectrogram has a high rank, but a second of a few hundred hertz holds only a few partials.

use ndarray::{Array2, ArrayView2, s};

use super::gain::{NOISE_VARIANCE, noise_edge, taper};
use crate::airls::{Airls, Factors};

/// A patch's length: about 1.5 s at the usual window.
const FRAMES: usize = 64;
/// A patch's height: about 350 Hz at the usual window.
const BINS: usize = 32;
/// Each patch starts with this many components, one for each note that may sound in it.
const STARTING_RANK: usize = 4;
/// The start is an SVD, so only shrinkage and pruning are left to the iterations.
const ITERATIONS: usize = 2;
/// A patch with less than this many times the energy of noise alone has nothing to keep.
const EMPTY_ENERGY: f32 = 1.08;
/// A patch with this many times the energy of noise alone is mostly 15 dB over the floor, and has nothing to prune.
const FULL_ENERGY: f32 = 150.0;

/// The part of `excess`, frames by bins, that stands above the noise's singular values.
pub fn low_rank(excess: ArrayView2<f32>) -> Array2<f32> {
    let weights =
        Array2::from_shape_fn((FRAMES, BINS), |(frame, bin)| taper(frame, FRAMES) * taper(bin, BINS));
    let mut fitted = Array2::zeros(excess.dim());
    for (frames, first_frame) in spans(excess.nrows(), FRAMES) {
        for (bins, first_bin) in spans(excess.ncols(), BINS) {
            let cells = s![frames.clone(), bins.clone()];
            if let Some(mut patch) = fit(excess.slice(cells)) {
                patch *= &weights
                    .slice(s![first_frame..first_frame + frames.len(), first_bin..first_bin + bins.len()]);
                fitted.slice_mut(cells).scaled_add(1.0, &patch);
            }
        }
    }
    fitted
}

fn fit(patch: ArrayView2<f32>) -> Option<Array2<f32>> {
    if energy(patch) >= FULL_ENERGY {
        Some(patch.to_owned())
    } else {
        Some(factorise(patch, ITERATIONS)?.reconstruct())
    }
}

/// The components of a patch that stand above the noise's singular values. None if it is plainly noise alone.
pub fn factorise(patch: ArrayView2<f32>, iterations: usize) -> Option<Factors> {
    let solver = Airls::new(STARTING_RANK).cutoff(noise_edge(patch.nrows(), patch.ncols()));
    let solver = solver.max_iterations(iterations).tolerance(0.0).on_calling_thread();
    (energy(patch) >= EMPTY_ENERGY).then(|| solver.denoise(patch).ok()).flatten()
}

/// The patch's energy, as a multiple of that of noise alone.
fn energy(patch: ArrayView2<f32>) -> f32 {
    sum_of_squares(patch) / (NOISE_VARIANCE * patch.len() as f32)
}

/// Sums a row at a time, since a patch's rows are contiguous and so vectorise, though the whole patch is not.
pub fn sum_of_squares(patch: ArrayView2<f32>) -> f32 {
    patch.rows().into_iter().map(|row| row.dot(&row)).sum()
}

/// Ranges of `length` that overlap by half and cover `0..count` twice. Each comes with how much of its start lay
/// before 0.
fn spans(count: usize, length: usize) -> impl Iterator<Item = (std::ops::Range<usize>, usize)> {
    let half = length / 2;
    (0..count + half).step_by(half).map(move |centre| {
        (centre.saturating_sub(half)..count.min(centre + half), half.saturating_sub(centre))
    })
}

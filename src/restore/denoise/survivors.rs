//! Live, the low-rank fit: Algorithm 1 on overlapping strips of the sliding spectrogram.
//!
//! The worker factorises each strip of the [`excess`](super::gain::excess) as U Vᵀ, and prunes whatever noise alone
//! could explain. For each new frame y, the audio thread takes Algorithm 1's step for one more row of U:
//!
//! ```text
//! u = (VᵀV + λD)⁻¹ Vᵀ y        the fit is V u
//! ```
//!
//! The columns of V are orthogonal, so the inverse is a diagonal. A strip of noise has no columns left, and fits zero.

use ndarray::{ArrayView2, s};

use super::gain::taper;
use super::patches::{factorise, sum_of_squares};
use crate::airls::lane::{Lane, WIDTH, vectorised};
use crate::audio::OnProgress;
use crate::error::Result;

/// Enough iterations for a column that is under the cut-off to vanish.
const ITERATIONS: usize = 10;

/// One strip of a frame. Strips overlap by half.
type Strip = [Lane; 2];

/// The spectra that survived pruning, for every strip.
#[derive(Default)]
pub struct Survivors {
    /// For each column v of each strip's V: the index of the strip's first lane, and v / √(‖v‖² + λd). Sorted by
    /// that index.
    columns: Vec<(usize, Strip)>,
}

impl Survivors {
    /// Factorises `frames`, whose width is a whole number of lanes. It runs on the calling thread.
    pub fn of(frames: ArrayView2<f32>, progress: OnProgress) -> Result<Self> {
        let mut columns = Vec::new();
        for first in 0..(frames.ncols() / WIDTH).saturating_sub(1) {
            progress(0.0)?;
            let strip = frames.slice(s![.., first * WIDTH..(first + 2) * WIDTH]);
            let Some(factors) = factorise(strip, ITERATIONS) else { continue };
            // The solver's λ is for a matrix of unit norm, and scales as the norm to the power 3/2. It leaves ‖u‖ = ‖v‖.
            let lambda = factors.lambda * sum_of_squares(strip).powf(0.75);
            for v in factors.v.columns() {
                let scale = (v.dot(&v) + lambda / (2.0 * v.dot(&v)).sqrt()).sqrt().recip();
                columns.push((
                    first,
                    [0, WIDTH].map(|start| Lane(std::array::from_fn(|bin| scale * v[start + bin]))),
                ));
            }
        }
        Ok(Self { columns })
    }

    /// Sets `fitted` to the fit of `excess`, whose lanes start at lane `offset` of the frames.
    pub fn fit(&self, offset: usize, excess: &[Lane], tapers: &Strip, fitted: &mut [Lane]) {
        let [start, end] = [offset, offset + excess.len() - 1]
            .map(|lane| self.columns.partition_point(|&(first, _)| first < lane));
        fitted.fill(Lane::ZERO);
        vectorised!(|simd| {
            for (first, v) in &self.columns[start..end] {
                let (first, mut products) = (first - offset, Lane::ZERO);
                (0..2).for_each(|half| products.add_product(simd, &v[half], &excess[first + half]));
                let u = products.sum(simd);
                for half in 0..2 {
                    let mut part = Lane::ZERO;
                    part.add_scaled(simd, u, &v[half]);
                    fitted[first + half].add_product(simd, &part, &tapers[half]);
                }
            }
        });
    }
}

/// The weights with which overlapping strips are summed.
pub fn strip_tapers() -> Strip {
    [0, WIDTH].map(|first| Lane(std::array::from_fn(|bin| taper(first + bin, 2 * WIDTH))))
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::super::gain::excess;
    use super::*;

    #[test]
    fn noise_is_pruned_and_a_faint_chord_survives_to_be_found_in_a_new_frame() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut frame = |is_played: bool| -> Vec<f32> {
            let partials = |bin: usize| if is_played && [70, 75, 81].contains(&bin) { 6.0 } else { 0.0 };
            (0..8 * WIDTH).map(|bin| excess(partials(bin) - (1.0 - random.f32()).ln())).collect()
        };
        let frames = Array2::from_shape_vec(
            (200, 8 * WIDTH),
            (0..200).flat_map(|index| frame(index % 2 == 0)).collect(),
        );
        let survivors = Survivors::of(frames.unwrap().view(), &|_| Ok(())).unwrap();
        assert_eq!(Vec::from_iter(survivors.columns.iter().map(|column| column.0)), [3, 4, 5]);
        let (new, mut fitted) =
            (Vec::from_iter(frame(true).as_chunks().0.iter().copied().map(Lane)), [Lane::ZERO; 8]);
        survivors.fit(0, &new, &strip_tapers(), &mut fitted);
        for (bin, fit) in fitted.iter().flat_map(|lane| lane.0).enumerate() {
            assert!(
                if [70, 75].contains(&bin) {
                    (1.3..2.2).contains(&fit)
                } else {
                    bin == 81 || fit.abs() < 0.3
                },
                "{bin}: {fit}"
            );
        }
    }
}

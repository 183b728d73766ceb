//! Stereo Wiener filtering. Each partial of each key reaches the two microphones with its own level
//! and phase, so two that share a band can still be told apart.
//!
//! A stem with mask m and covariance R gets m R (Σ m R)⁻¹ x of the pair of spectra x.

use ndarray::{Array2, ArrayView2, s};

use super::wiener::Masks;
use crate::airls::lane::vectorised;
use crate::dsp::kernels::{add_product, raise, row, row_mut};
use crate::dsp::{Bands, Complex};

/// A frame counts by a stem's mask raised to this, so that only those do in which it is nearly alone.
const ALONE_EXPONENT: i32 = 7;
/// A lower mask counts as this, whose power is still far from denormal.
pub const LEAST_MASK: f32 = 0.01;
/// A frame also counts by its power raised to this.
pub const LOUDNESS_EXPONENT: f32 = 0.35;
/// How much the band on either side counts.
const NEIGHBOUR_WEIGHT: f32 = 0.5;
/// The share of each channel's power that is taken to come from everywhere, as a room's does.
pub const DIFFUSE_SHARE: f32 = 0.005;

/// A Hermitian 2 × 2 matrix for each band. Its rows are the left power, the right power, and the
/// real and imaginary parts of left times the conjugate of right.
#[derive(Clone)]
pub struct Covariance(pub(super) Array2<f32>);

impl Covariance {
    pub fn zeros(bands: usize) -> Self {
        Self(Array2::zeros((4, bands)))
    }

    /// Adds to each stem's sum a frame with the covariance `products`.
    pub fn gather(sums: &mut [Self], products: ArrayView2<f32>, masks: &Masks) {
        let mut loudness = (&products.row(0) + &products.row(1)).to_vec();
        raise(&mut loudness, LOUDNESS_EXPONENT - 1.0);
        let weighted = Self(&products * &ndarray::aview1(&loudness));
        for (stem, mask) in masks.sounding() {
            vectorised!(|_simd| for (alone, &mask) in loudness.iter_mut().zip(mask) {
                *alone = if mask > LEAST_MASK { mask } else { LEAST_MASK }.powi(ALONE_EXPONENT);
            });
            sums[stem].add(&loudness, &weighted);
        }
    }

    /// Where a stem is, from the sums that some `parts` of the frames gave. Each band has unit power.
    pub fn of_stem<'a>(parts: impl Iterator<Item = &'a Self>, bands: usize) -> Self {
        let sum = parts.fold(Array2::zeros((4, bands)), |sum, part| sum + &part.0);
        let mut place = sum.clone();
        place.slice_mut(s![.., 1..]).scaled_add(NEIGHBOUR_WEIGHT, &sum.slice(s![.., ..-1]));
        place.slice_mut(s![.., ..-1]).scaled_add(NEIGHBOUR_WEIGHT, &sum.slice(s![.., 1..]));
        for mut band in place.columns_mut() {
            band /= (band[0] + band[1]).max(f32::MIN_POSITIVE) / (1.0 - 2.0 * DIFFUSE_SHARE);
            let diffuse = 0.5 * (1.0 - band[0] - band[1]);
            band.slice_mut(s![..2]).mapv_inplace(|power| power + diffuse);
        }
        Self(place)
    }

    /// Sets `total` to what every stem together makes of a frame, and multiplies a pair of `spectra`
    /// by its inverse.
    pub fn whiten(places: &[Self], masks: &Masks, total: &mut Self, bands: &Bands, spectra: &mut [Complex]) {
        total.0.fill(0.0);
        masks.sounding().for_each(|(stem, mask)| total.add(mask, &places[stem]));
        let (lefts, rights) = spectra.split_at_mut(spectra.len() / 2);
        vectorised!(|_simd| {
            for ((left, right, cross), bins) in total.bands().zip(bands.bins()) {
                let scale = 1.0 / (left * right - cross.norm_sqr());
                for (x, y) in lefts[bins.clone()].iter_mut().zip(&mut rights[bins]) {
                    (*x, *y) = (scale * (right * *x - cross * *y), scale * (left * *y - cross.conj() * *x));
                }
            }
        });
    }

    /// Adds `other`, with a weight for each band.
    pub fn add(&mut self, weights: &[f32], other: &Self) {
        (0..4).for_each(|part| add_product(row_mut(&mut self.0, part), weights, row(&other.0, part)));
    }

    /// For each band: the left power, the right power, and left times the conjugate of right.
    #[inline(always)]
    pub fn bands(&self) -> impl Iterator<Item = (f32, f32, Complex)> {
        let [left, right, real, imaginary] = [0, 1, 2, 3].map(|part| row(&self.0, part));
        let cross = real.iter().zip(imaginary).map(|(&real, &imaginary)| Complex::new(real, imaginary));
        left.iter().zip(right).zip(cross).map(|((&left, &right), cross)| (left, right, cross))
    }
}

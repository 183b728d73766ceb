//! The stereo Wiener filter, and its estimator of spatial covariance. Each partial of each key reaches the
//! two microphones with its own level and phase, so two that share a band can still be told apart.
//!
//! A stem with mask `m` and spatial covariance `R` gets `m R (Σ m R)⁻¹ x` of the pair of spectra `x` (Duong,
//! Vincent and Gribonval, 2010). In each band `R` is the mean of `x xᴴ / ‖x‖²`, weighted towards the loud frames
//! in which the stem is nearly alone. Offline that mean is over the passage; live it slowly forgets.

use ndarray::Array2;

use super::masks::{LEAST_WEIGHT, Masks};
use crate::airls::lane::vectorised;
use crate::dsp::kernels::{add_product, multiply, raise, row, row_mut};
use crate::dsp::{Bands, Complex};
use crate::model::dictionary::EXPONENT;
use crate::model::scales::{FAINT_SHARE, NEGLIGIBLE_SHARE};

/// A frame's weight in a stem's covariance is the stem's mask raised to this, so that only frames in which it is nearly
/// alone count.
const ALONE_EXPONENT: i32 = 7;

/// A Hermitian 2 × 2 matrix for each band. Its rows are the left power, the right power, and the
/// real and imaginary parts of left times the conjugate of right.
#[derive(Clone)]
pub struct Covariance(pub(super) Array2<f32>);

impl Covariance {
    pub fn zeros(bands: usize) -> Self {
        Self(Array2::zeros((4, bands)))
    }

    /// Adds `other`, with a weight for each band.
    pub fn add(&mut self, weights: &[f32], other: &Self) {
        (0..4).for_each(|part| add_product(row_mut(&mut self.0, part), weights, row(&other.0, part)));
    }

    /// Sets it to `Σ m R`, where `estimates` has each stem's `R`, and multiplies a pair of `spectra` by its inverse.
    pub fn whiten(&mut self, masks: &Masks, estimates: &[Self], bands: &Bands, spectra: &mut [Complex]) {
        self.0.fill(0.0);
        masks.sounding().for_each(|(stem, mask)| self.add(mask, &estimates[stem]));
        let (lefts, rights) = spectra.split_at_mut(spectra.len() / 2);
        vectorised!(|_simd| {
            for ((left, right, cross), bins) in self.bands().zip(bands.bins()) {
                let scale = 1.0 / (left * right - cross.norm_sqr());
                for (x, y) in lefts[bins.clone()].iter_mut().zip(&mut rights[bins]) {
                    (*x, *y) = (scale * (right * *x - cross * *y), scale * (left * *y - cross.conj() * *x));
                }
            }
        });
    }

    /// Sets it to a diffuse field, with this much power in each channel.
    fn diffuse(&mut self, power: f32) {
        (0..4).for_each(|part| row_mut(&mut self.0, part).fill(if part < 2 { power } else { 0.0 }));
    }

    /// For each band: the left power, the right power, and left times the conjugate of right.
    #[inline(always)]
    fn bands(&self) -> impl Iterator<Item = (f32, f32, Complex)> {
        let [left, right, real, imaginary] = [0, 1, 2, 3].map(|part| row(&self.0, part));
        let cross = real.iter().zip(imaginary).map(|(&real, &imaginary)| Complex::new(real, imaginary));
        left.iter().zip(right).zip(cross).map(|((&left, &right), cross)| (left, right, cross))
    }
}

/// `R` for each stem. Only `new` allocates.
///
/// For each frame call [`Self::observe`] and then [`Self::accumulate`]; call [`Self::estimate`] to use the sums.
pub struct SpatialCovariances {
    sums: Vec<Covariance>,
    /// Each has unit power in every band.
    pub estimates: Vec<Covariance>,
    /// The share of its sum that a stem forgets in a frame that it has to itself.
    forgetting: f32,
    /// The current frame's `x xᴴ`, with its power compressed.
    frame: Covariance,
    weights: Vec<f32>,
}

impl SpatialCovariances {
    pub fn new(stems: usize, bands: usize, forgetting: f32) -> Self {
        let (frame, weights) = (Covariance::zeros(bands), vec![0.0; bands]);
        let (sums, estimates) = (vec![frame.clone(); stems], vec![frame.clone(); stems]);
        let mut spatial = Self { sums, estimates, forgetting, frame, weights };
        (0..stems).for_each(|stem| spatial.forget(stem));
        spatial
    }

    /// Resets a stem's covariance to a diffuse field.
    pub fn forget(&mut self, stem: usize) {
        // Not zero, or the system would map its pages only when the audio thread first wrote to them.
        self.sums[stem].diffuse(LEAST_WEIGHT);
        self.estimates[stem].diffuse(0.5);
    }

    /// Takes a frame's `x xᴴ`, laid out as a [`Covariance`].
    pub fn observe(&mut self, products: &[f32]) {
        self.frame.0.as_slice_mut().unwrap_or_default().copy_from_slice(products);
        self.weights
            .iter_mut()
            .zip(self.frame.bands())
            .for_each(|(weight, (left, right, _))| *weight = left + right);
        raise(&mut self.weights, EXPONENT - 1.0);
        (0..4).for_each(|part| multiply(row_mut(&mut self.frame.0, part), &self.weights));
    }

    /// Adds the current frame to a stem's sum. The mask is first raised to `FAINT_SHARE` at least, so that its power is
    /// never denormal.
    pub fn accumulate(&mut self, stem: usize, mask: &[f32]) {
        vectorised!(|_simd| for (alone, &mask) in self.weights.iter_mut().zip(mask) {
            *alone = if mask > FAINT_SHARE { mask } else { FAINT_SHARE }.powi(ALONE_EXPONENT);
        });
        vectorised!(|_simd| for part in 0..4 {
            let sums = row_mut(&mut self.sums[stem].0, part).iter_mut();
            for ((sum, value), alone) in sums.zip(row(&self.frame.0, part)).zip(&self.weights) {
                *sum += alone * (value - self.forgetting * *sum);
            }
        });
    }

    /// Adds the sums of other frames.
    pub fn absorb(&mut self, other: &Self) {
        self.sums.iter_mut().zip(&other.sums).for_each(|(sum, other)| sum.0 += &other.0);
    }

    /// Scales a stem's sum to unit power, and adds a little of a diffuse field, as a room does. That also keeps `Σ m R`
    /// invertible.
    pub fn estimate(&mut self, stem: usize) {
        let (sum, estimate) = (&self.sums[stem], &mut self.estimates[stem]);
        vectorised!(|_simd| {
            for (scale, (left, right, _)) in self.weights.iter_mut().zip(sum.bands()) {
                *scale = (1.0 - 2.0 * NEGLIGIBLE_SHARE) / (left + right).max(f32::MIN_POSITIVE);
            }
            for part in 0..4 {
                let diffuse = if part < 2 { NEGLIGIBLE_SHARE } else { 0.0 };
                let values = row_mut(&mut estimate.0, part).iter_mut().zip(row(&sum.0, part));
                values.zip(&self.weights).for_each(|((value, sum), scale)| *value = sum * scale + diffuse);
            }
        });
    }
}

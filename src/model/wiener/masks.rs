//! From what each stem explains, `x`, to its Wiener mask: `m = x^1.7 / Σ x^1.7`, with `x` in magnitude.
//!
//! Exponents under 2 are justified by Liutkus and Badeau, "Generalized Wiener filtering with fractional power
//! spectrograms", 2015.

use ndarray::Array2;

use crate::dsp::kernels::{add_scaled, multiply_flushing, raise, row, row_mut};
use crate::model::scales::OUTLIER_RATIO;

/// Masks are shares of magnitude raised to this. The textbook's 2 trusts the estimates too much.
const MAGNITUDE_EXPONENT: f32 = 1.7;
/// The residual's least weight, which leaves it the bands that nothing explains.
pub(super) const LEAST_WEIGHT: f32 = 1e-28;

/// One frame's masks, and the space to work them out in. Only `new` allocates.
#[derive(Clone)]
pub struct Masks {
    /// A row for each stem and then the residual: first what it explains, and then its mask.
    stems: Array2<f32>,
    /// Whether each row has anything in it. Most keys are silent in most frames.
    sounding: Vec<bool>,
    total: Vec<f32>,
    /// The explained values are power raised to this.
    pub(in crate::model) exponent: f32,
}

impl Masks {
    /// For `stems` and the residual, which has everything at first.
    pub(in crate::model) fn new(stems: usize, bands: usize, exponent: f32) -> Self {
        let (sounding, total) = (vec![false; stems + 1], vec![0.0; bands]);
        let mut masks = Self { stems: Array2::zeros((stems + 1, bands)), sounding, total, exponent };
        masks.explained(stems).fill(1.0);
        masks
    }

    /// A stem's mask for each band; the residual is after the last stem.
    pub fn mask(&self, stem: usize) -> &[f32] {
        row(&self.stems, stem)
    }

    /// Whether a stem's mask is anything but zero.
    pub fn is_sounding(&self, stem: usize) -> bool {
        self.sounding[stem]
    }

    /// Each stem that is sounding, with its mask.
    pub fn sounding(&self) -> impl Iterator<Item = (usize, &[f32])> {
        (0..self.sounding.len()).filter(|&stem| self.sounding[stem]).map(|stem| (stem, self.mask(stem)))
    }

    /// Begins a frame.
    pub(in crate::model) fn clear(&mut self) {
        self.for_each(|row, _| row.fill(0.0));
        self.sounding.fill(false);
    }

    /// What a stem explains so far, to add to.
    pub(in crate::model) fn explained(&mut self, stem: usize) -> &mut [f32] {
        self.sounding[stem] = true;
        row_mut(&mut self.stems, stem)
    }

    /// Turns what has been explained of `observed` into masks that sum to one. What far exceeds it is a sound
    /// that the model does not know, and goes to the residual.
    pub(in crate::model) fn finish(&mut self, observed: &[f32], sharpness: f32) {
        let (residual, surprise) = (self.stems.nrows() - 1, OUTLIER_RATIO.powf(2.0 * self.exponent));
        self.sounding[residual] = true;
        self.sum();
        for ((value, observed), total) in
            row_mut(&mut self.stems, residual).iter_mut().zip(observed).zip(&self.total)
        {
            *value += (observed - surprise * total).max(0.0);
        }
        // Shares of the total are raised, not levels, so that no exponent can overflow.
        self.share_out();
        let exponent = sharpness * MAGNITUDE_EXPONENT / (2.0 * self.exponent);
        self.for_each(|row, _| raise(row, exponent));
        self.explained(residual).iter_mut().for_each(|weight| *weight += LEAST_WEIGHT);
        self.share_out();
    }

    /// What all the stems explain so far.
    pub(in crate::model) fn sum(&mut self) -> &[f32] {
        self.total.fill(0.0);
        self.for_each(|row, total| add_scaled(total, 1.0, row));
        &self.total
    }

    fn share_out(&mut self) {
        self.sum();
        self.total.iter_mut().for_each(|total| *total = 1.0 / total.max(f32::MIN_POSITIVE));
        self.for_each(|row, inverse| multiply_flushing(row, inverse));
    }

    /// Gives `work` the row of each stem that is sounding, and the total.
    fn for_each(&mut self, work: impl Fn(&mut [f32], &mut [f32])) {
        for stem in (0..self.sounding.len()).filter(|&stem| self.sounding[stem]) {
            work(row_mut(&mut self.stems, stem), &mut self.total);
        }
    }
}

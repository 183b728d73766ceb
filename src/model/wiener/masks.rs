//! From what each stem explains, `x`, to its Wiener mask: `m = x^1.7 / Σ x^1.7`, with `x` in magnitude.
//!
//! Exponents under 2 are justified by Liutkus and Badeau, "Generalized Wiener filtering with fractional power
//! spectrograms", 2015.
//!
//! A Wiener mask gives the least error. But removing a stem with it can leave a band far quieter than it would have
//! been without that stem, which is heard as a hole. So where a level `f` must remain of the observed `v`, both in
//! power, the masks of the stems that could take it are capped at `1 − √(f / v)`.

use ndarray::Array2;

use crate::airls::lane::vectorised;
use crate::dsp::kernels::{add_scaled, multiply_flushing, raise, row, row_mut};
use crate::model::scales::{OUTLIER_RATIO, TINY_SHARE};

/// Masks are shares of magnitude raised to this. The textbook's 2 trusts the estimates too much.
const MAGNITUDE_EXPONENT: f32 = 1.7;
/// The residual's least weight, which gives it any band that nothing explains.
pub(super) const LEAST_WEIGHT: f32 = 1e-28;

/// One frame's masks, and the space to work them out in. Only `new` allocates.
///
/// For each frame call `clear`, add to what each stem has `explained`, `weigh` that, set any limits, and `finish`.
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

    /// Turns what each stem explains into its weight. Where the `observed` level far exceeds all of them, the excess is
    /// an unknown sound, and goes to the residual.
    pub(in crate::model) fn weigh(&mut self, observed: &[f32], sharpness: f32) {
        let (residual, surprise) = (self.stems.nrows() - 1, surprise(self.exponent));
        self.sounding[residual] = true;
        self.sum();
        for ((value, observed), total) in
            row_mut(&mut self.stems, residual).iter_mut().zip(observed).zip(&self.total)
        {
            *value += (observed - surprise * total).max(0.0);
        }
        // The levels are turned into shares before they are raised, so that no exponent can overflow.
        self.sum();
        self.finish();
        let exponent = weight_exponent(self.exponent, sharpness);
        self.for_each(|row, _| raise(row, exponent));
        self.explained(residual).iter_mut().for_each(|weight| *weight += LEAST_WEIGHT);
        self.sum();
    }

    /// Raises a stem's weight until its mask is at least `shares`. The others give way in proportion.
    pub(in crate::model) fn give_at_least(&mut self, stem: usize, shares: &[f32]) {
        self.reweigh(stem, shares, |weight, least| if weight > least { weight } else { least });
    }

    /// Lowers some `shares` to a stem's mask, where that is less.
    pub(in crate::model) fn limit_to_mask(&self, stem: usize, shares: &mut [f32]) {
        vectorised!(|_simd| for ((share, weight), total) in
            shares.iter_mut().zip(self.mask(stem)).zip(&self.total)
        {
            *share = share.min(weight / total);
        });
    }

    /// Sets a stem's weight so that its mask is these `shares`.
    pub(in crate::model) fn give(&mut self, stem: usize, shares: &[f32]) {
        self.reweigh(stem, shares, |_, weight| weight);
        // The total is summed afresh. Where this stem had nearly all of it, the others' part was lost in rounding.
        self.sum();
    }

    /// Turns the weights into masks that sum to one.
    pub(in crate::model) fn finish(&mut self) {
        self.total.iter_mut().for_each(|total| *total = 1.0 / total.max(f32::MIN_POSITIVE));
        self.for_each(|row, inverse| multiply_flushing(row, inverse));
    }

    /// Lets `choose` pick between a stem's weight and the one that would give it these `shares`.
    fn reweigh(&mut self, stem: usize, shares: &[f32], choose: impl Fn(f32, f32) -> f32) {
        self.sounding[stem] = true;
        let (weights, totals) = (row_mut(&mut self.stems, stem), &mut self.total);
        vectorised!(|_simd| for ((weight, total), share) in weights.iter_mut().zip(totals).zip(shares) {
            let others = (*total - *weight).max(LEAST_WEIGHT);
            *weight = choose(*weight, others * share / (1.0 - share).max(TINY_SHARE));
            *total = others + *weight;
        });
    }

    /// What all the stems explain so far.
    pub(in crate::model) fn sum(&mut self) -> &[f32] {
        self.total.fill(0.0);
        self.for_each(|row, total| add_scaled(total, 1.0, row));
        &self.total
    }

    /// Gives `work` the row of each stem that is sounding, and the total.
    fn for_each(&mut self, work: impl Fn(&mut [f32], &mut [f32])) {
        for stem in (0..self.sounding.len()).filter(|&stem| self.sounding[stem]) {
            work(row_mut(&mut self.stems, stem), &mut self.total);
        }
    }
}

/// The ratio of observed to modelled level above which the excess is an unknown sound, for power raised to `exponent`.
pub(super) fn surprise(exponent: f32) -> f32 {
    OUTLIER_RATIO.powf(2.0 * exponent)
}

/// The exponent that turns power raised to `exponent` into a mask's weight.
pub(super) fn weight_exponent(exponent: f32, sharpness: f32) -> f32 {
    sharpness * MAGNITUDE_EXPONENT / (2.0 * exponent)
}

//! From what each stem explains to its Wiener mask.

use ndarray::{Array2, Zip};

use super::kernels::{add_scaled, raise, row, row_mut};

/// Masks are shares of magnitude raised to this. The textbook's 2 trusts the estimates too much.
const MAGNITUDE_EXPONENT: f32 = 1.7;
/// What exceeds this many times the explained magnitude is a sound that the model does not know.
const SURPRISE: f32 = 4.0;
/// The residual's least weight, which leaves it the bands that nothing explains.
const LEAST_WEIGHT: f32 = 1e-28;

/// One frame's masks, and the space to work them out in. Only `new` allocates.
#[derive(Clone)]
pub struct Wiener {
    /// A row for each stem and then the residual: first what it explains, and then its mask.
    stems: Array2<f32>,
    total: Vec<f32>,
    /// The explained values are power raised to this.
    exponent: f32,
}

impl Wiener {
    /// For `stems` and the residual.
    pub fn new(stems: usize, bands: usize, exponent: f32) -> Self {
        let mut stems = Array2::zeros((stems + 1, bands));
        stems.rows_mut().into_iter().last().into_iter().for_each(|mut residual| residual.fill(1.0));
        Self { stems, total: vec![0.0; bands], exponent }
    }

    /// Begins a frame.
    pub fn clear(&mut self) {
        self.stems.fill(0.0);
    }

    /// Credits `stem` with `gain · template`.
    pub fn explain(&mut self, stem: usize, gain: f32, template: &[f32]) {
        add_scaled(row_mut(&mut self.stems, stem), gain, template);
    }

    /// Turns what has been explained of `observed` into masks that sum to one.
    pub fn finish(&mut self, observed: &[f32], sharpness: f32) {
        let (residual, surprise) = (self.stems.nrows() - 1, SURPRISE.powf(2.0 * self.exponent));
        self.sum_stems();
        for ((value, observed), total) in
            row_mut(&mut self.stems, residual).iter_mut().zip(observed).zip(&mut self.total)
        {
            let unknown = (observed - surprise * *total).max(0.0);
            *value += unknown;
            *total += unknown;
        }
        // Shares of the total are raised, not levels, so that no exponent can overflow.
        self.divide_by_total();
        raise(
            self.stems.as_slice_mut().unwrap_or_default(),
            sharpness * MAGNITUDE_EXPONENT / (2.0 * self.exponent),
        );
        row_mut(&mut self.stems, residual).iter_mut().for_each(|weight| *weight += LEAST_WEIGHT);
        self.sum_stems();
        self.divide_by_total();
    }

    /// A stem's mask for each band; the residual is after the last stem.
    pub fn mask(&self, stem: usize) -> &[f32] {
        row(&self.stems, stem)
    }

    /// Every mask, one after another.
    pub fn masks(&self) -> &[f32] {
        self.stems.as_slice().unwrap_or_default()
    }

    fn sum_stems(&mut self) {
        self.total.fill(0.0);
        for stem in 0..self.stems.nrows() {
            add_scaled(&mut self.total, 1.0, row(&self.stems, stem));
        }
    }

    fn divide_by_total(&mut self) {
        self.total.iter_mut().for_each(|total| *total = 1.0 / total.max(f32::MIN_POSITIVE));
        for stem in self.stems.rows_mut() {
            Zip::from(stem).and(&self.total[..]).for_each(|value, inverse| *value *= inverse);
        }
    }
}

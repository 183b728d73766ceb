//! A short autoregressive model of the latest sound. Clicks, seams and stray zeros show as large errors of its
//! prediction.
//!
//! The error is `e[n] = x[n] + Σₖ aₖ x[n − k]`, with `a` from the autocorrelation method (Makhoul, "Linear prediction:
//! a tutorial review", 1975).

use std::f64::consts::PI;

use super::levinson::{Levinson, dot_f64};
use crate::dsp::kernels::dot;

/// The model's order. A higher one would spread each click over more of the errors.
pub const ORDER: usize = 31;
/// White noise added to the model, 90 dB down, which keeps the equations solvable.
pub const NOISE_SHARE: f64 = 1e-9;

/// A linear predictor. Only [`Self::new`] allocates.
pub struct Predictor {
    /// The analysis window, which is skewed towards the newest samples.
    window: Vec<f64>,
    windowed: Vec<f64>,
    levinson: Levinson,
    /// The prediction-error filter, from its leading 1.
    pub filter: [f32; ORDER + 1],
    /// `filter` in reverse order.
    reversed: [f32; ORDER + 1],
}

impl Predictor {
    /// For a model that is fitted to `length` samples at a time.
    pub fn new(length: usize) -> Self {
        let window =
            (0..length).map(|index| (PI * ((index as f64 + 0.5) / length as f64).powi(2)).sin().powi(2));
        let (filter, reversed) = ([0.0; ORDER + 1], [0.0; ORDER + 1]);
        Self {
            window: window.collect(),
            windowed: vec![0.0; length],
            levinson: Levinson::new(ORDER + 1),
            filter,
            reversed,
        }
    }

    pub fn length(&self) -> usize {
        self.window.len()
    }

    pub fn fit(&mut self, samples: &[f32]) {
        for ((slot, &sample), weight) in self.windowed.iter_mut().zip(samples).zip(&self.window) {
            *slot = f64::from(sample) * weight;
        }
        let mut lags: [f64; ORDER + 1] =
            std::array::from_fn(|lag| dot_f64(&self.windowed[lag..], &self.windowed));
        lags[0] *= 1.0 + NOISE_SHARE;
        self.levinson.restart();
        (0..=ORDER).for_each(|_| self.levinson.grow(&lags, None));
        self.filter = std::array::from_fn(|tap| self.levinson.filter()[tap] as f32);
        self.reversed = std::array::from_fn(|tap| self.filter[ORDER - tap]);
    }

    /// The error in predicting the sample at `index` from those before it.
    #[inline]
    pub fn forward_error(&self, samples: &[f32], index: usize) -> f32 {
        dot(&self.reversed, &samples[index - ORDER..=index])
    }

    /// The error in predicting the sample at `index` from those after it.
    #[inline]
    pub fn backward_error(&self, samples: &[f32], index: usize) -> f32 {
        dot(&self.filter, &samples[index..=index + ORDER])
    }
}

/// Σ a[k] · b[k] over the shorter, in double precision: the normal equations of a model are ill-conditioned.
pub fn correlation(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

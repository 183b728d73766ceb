//! The waveform of a click: what must be taken from some samples for the model to find them ordinary.
//!
//! Throwing the samples away would lose the music under a click's faint tail. So each has a variance of
//! its own for the click, and a Wiener estimate weighs that against the prediction error. The variances
//! start from the errors, and are then taken from the estimate.

use super::predictor::{ORDER, Predictor};
use crate::dsp::kernels::dot;

/// A click's variance falls by no more than this from one sample to the next, and rises by no more than this.
const DECAY: f64 = 0.85;
const RISE: f64 = 5.0;

/// Only [`Self::new`] allocates.
pub struct ClickShape {
    /// The estimate so far.
    pub click: Vec<f32>,
    /// The normal equations: the filter's autocorrelation, and its correlation with the errors.
    lags: [f64; ORDER + 1],
    pulls: Vec<f64>,
    /// The variance of an ordinary error.
    variance: f64,
    variances: Vec<f64>,
    /// The rows of the matrix's Cholesky factor, each from `ORDER` places left of the diagonal.
    rows: Vec<[f64; ORDER + 1]>,
    solution: Vec<f64>,
}

impl ClickShape {
    pub fn new(longest: usize) -> Self {
        Self {
            click: Vec::with_capacity(longest),
            lags: [0.0; ORDER + 1],
            pulls: vec![0.0; longest],
            variance: 0.0,
            variances: vec![0.0; longest],
            rows: vec![[0.0; ORDER + 1]; longest],
            solution: vec![0.0; longest],
        }
    }

    /// Starts from a first guess at the click's size. The `errors` go on for `ORDER` samples more.
    pub fn begin(
        &mut self,
        predictor: &Predictor,
        errors: &[f32],
        spread: f32,
        guess: impl Iterator<Item = f32>,
    ) {
        let filter = predictor.filter.map(f64::from);
        self.lags = std::array::from_fn(|lag| filter[lag..].iter().zip(&filter).map(|(a, b)| a * b).sum());
        self.variance = f64::from(spread).powi(2);
        self.click.clear();
        self.click.extend(guess);
        for (pull, errors) in self.pulls.iter_mut().zip(errors.windows(ORDER + 1)).take(self.click.len()) {
            *pull = errors.iter().zip(&filter).map(|(&error, tap)| f64::from(error) * tap).sum();
        }
    }

    pub fn refine(&mut self) {
        let length = self.click.len();
        let mut carried = f64::from(f32::MIN_POSITIVE);
        for (variance, &sample) in self.variances.iter_mut().zip(&self.click) {
            carried = f64::from(sample).powi(2).max(DECAY * carried);
            *variance = carried;
        }
        for index in (1..length).rev() {
            self.variances[index - 1] = self.variances[index - 1].max(self.variances[index] / RISE);
        }
        (0..length).for_each(|row| self.eliminate(row));
        for row in (0..length).rev() {
            let value = self.solution[row] / self.rows[row][ORDER];
            for back in 1..=ORDER.min(row) {
                self.solution[row - back] -= value * self.rows[row][ORDER - back];
            }
            self.click[row] = value as f32;
        }
    }

    /// What is left of the error at `index`, counted from the click's start, once the click is gone.
    pub fn error_left(&self, predictor: &Predictor, index: usize, error: f32) -> f32 {
        let mut reach = [0.0; ORDER + 1];
        for (back, slot) in reach.iter_mut().enumerate().take(index + 1) {
            *slot = self.click.get(index - back).copied().unwrap_or(0.0);
        }
        error - dot(&predictor.filter, &reach)
    }

    /// One row of the banded Cholesky factor, and of the forward substitution.
    fn eliminate(&mut self, index: usize) {
        let (mut row, mut pull) = ([0.0; ORDER + 1], self.pulls[index]);
        let mut diagonal = self.lags[0] + self.variance / self.variances[index];
        for back in (1..=ORDER.min(index)).rev() {
            let above = &self.rows[index - back];
            let shared: f64 = row[..ORDER - back].iter().zip(&above[back..]).map(|(a, b)| a * b).sum();
            let entry = (self.lags[back] - shared) / above[ORDER];
            (row[ORDER - back], diagonal) = (entry, diagonal - entry * entry);
            pull -= entry * self.solution[index - back];
        }
        row[ORDER] = diagonal.max(f64::EPSILON).sqrt();
        (self.rows[index], self.solution[index]) = (row, pull / row[ORDER]);
    }
}

//! Estimates the waveform of a click: what must be subtracted for the prediction errors to be ordinary.
//!
//! Discarding the samples would lose the music under a click's faint tail. So the click has a variance at each
//! sample, and a Wiener estimate weighs that against the prediction error. With A the prediction-error filter as a
//! matrix, e the errors and σ² their usual variance,
//!
//! ```text
//! click = (AᵀA + σ² / variances)⁻¹ Aᵀe
//! ```
//!
//! The variances start from a guess, and are then taken from the estimate.
//!
//! Clicks as additive noise with a variance for each sample follow Godsill and Rayner, "Digital Audio Restoration",
//! 1998, chapter 9.

use crate::restore::repair::banded::BandedSolver;
use crate::restore::repair::predictor::correlation;

/// The click's variance at a sample is at least this share of that at the sample before, since a click rings down.
const DECAY: f64 = 0.85;
/// The click's variance grows by at most this ratio from one sample to the next.
const RISE: f64 = 5.0;
/// How many times [`ClickShape::refine`] is called for a click.
pub const REFINEMENTS: usize = 3;

/// Only [`Self::new`] allocates.
pub struct ClickShape {
    /// The estimate so far.
    pub click: Vec<f32>,
    /// The diagonals of AᵀA.
    lags: Vec<f64>,
    /// Aᵀe.
    right_side: Vec<f64>,
    /// σ².
    variance: f64,
    /// The click's variance at each sample.
    variances: Vec<f64>,
    solver: BandedSolver,
    solution: Vec<f64>,
}

impl ClickShape {
    /// For clicks of up to `longest` samples, and a model of some `order`.
    pub fn new(longest: usize, order: usize) -> Self {
        let band = order.min(longest - 1);
        Self {
            click: Vec::with_capacity(longest),
            lags: vec![0.0; band + 1],
            right_side: vec![0.0; longest],
            variance: 0.0,
            variances: vec![0.0; longest],
            solver: BandedSolver::new(longest, band),
            solution: vec![0.0; longest],
        }
    }

    /// Starts from a `guess` at the click's magnitude at each sample. The `errors` must run past it by the
    /// `filter`'s order.
    pub fn begin(&mut self, filter: &[f32], errors: &[f32], spread: f32, guess: impl Iterator<Item = f32>) {
        self.lags.iter_mut().enumerate().for_each(|(lag, sum)| *sum = correlation(&filter[lag..], filter));
        self.variance = f64::from(spread).powi(2);
        self.click.clear();
        self.click.extend(guess);
        for (index, sum) in self.right_side.iter_mut().enumerate().take(self.click.len()) {
            *sum = correlation(filter, &errors[index..]);
        }
    }

    /// Takes the variances from the current estimate, and solves for a new one.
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
        let entry = |row: usize, back: usize| {
            self.lags[back] + if back == 0 { self.variance / self.variances[row] } else { 0.0 }
        };
        self.solution[..length].copy_from_slice(&self.right_side[..length]);
        self.solver.solve(entry, &mut self.solution[..length]);
        self.click.iter_mut().zip(&self.solution).for_each(|(sample, &value)| *sample = value as f32);
    }

    /// What is left of the error at `index`, counted from the click's start, once the click is gone.
    pub fn error_left(&self, filter: &[f32], index: usize, error: f32) -> f32 {
        let reached =
            self.click.iter().enumerate().take(index + 1).skip((index + 1).saturating_sub(filter.len()));
        error - reached.map(|(place, sample)| sample * filter[index - place]).sum::<f32>()
    }
}

//! Smoothing across frequency.

use std::ops::Range;

/// A bin's trend is the mean over this share of its frequency on each side: about a fifth of an octave.
const REACH: f32 = 0.15;
/// The mean reaches at least this many bins each way, which is past the main lobe of a line.
const LEAST_BINS: usize = 3;

/// A moving mean over frequency that widens with it.
pub struct Trend {
    running_sums: Vec<f64>,
    means: Vec<f32>,
}

impl Trend {
    pub fn new(bins: usize) -> Self {
        Self { running_sums: vec![0.0; bins + 1], means: vec![0.0; bins] }
    }

    /// The bins that are averaged for the trend at `bin`, in a spectrum of `bins` bins.
    #[inline]
    pub fn span(bin: usize, bins: usize) -> Range<usize> {
        let reach = LEAST_BINS.max((REACH * bin as f32) as usize);
        bin.saturating_sub(reach)..bins.min(bin + reach + 1)
    }

    /// Smooths `values`, one for each bin.
    pub fn of(&mut self, values: impl Iterator<Item = f32>) -> &[f32] {
        let (bins, mut total) = (self.means.len(), 0.0);
        for (sum, value) in self.running_sums[1..].iter_mut().zip(values) {
            total += f64::from(value);
            *sum = total;
        }
        for (bin, mean) in self.means.iter_mut().enumerate() {
            let Range { start: low, end: high } = Self::span(bin, bins);
            *mean = (self.running_sums[high] - self.running_sums[low]) as f32 / (high - low) as f32;
        }
        &self.means
    }

    /// What [`Self::of`] last gave.
    pub fn means(&self) -> &[f32] {
        &self.means
    }
}

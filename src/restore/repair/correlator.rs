//! Correlation by FFT, in double precision: a long autoregressive model is too ill-conditioned for f32.

use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

type Plans = (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>);

/// Only [`Self::new`] allocates.
pub struct Correlator {
    /// For the sizes 2, 4, 8 and so on.
    plans: Vec<Plans>,
    size: usize,
    time: Vec<f64>,
    spectrum: Vec<Complex<f64>>,
    /// The spectrum of the last autocorrelation.
    power: Vec<f64>,
    scratch: Vec<Complex<f64>>,
}

impl Correlator {
    /// For signals that, with their longest lag, take up to `most` samples.
    pub fn new(most: usize) -> Self {
        let (size, mut planner) = (padded(most), RealFftPlanner::new());
        let plan = |exponent: u32| {
            (planner.plan_fft_forward(1 << exponent), planner.plan_fft_inverse(1 << exponent))
        };
        let plans: Vec<Plans> = (1..=size.ilog2()).map(plan).collect();
        let scratch =
            plans.iter().map(|(forward, inverse)| forward.get_scratch_len().max(inverse.get_scratch_len()));
        Self {
            scratch: vec![Complex::ZERO; scratch.max().unwrap_or(0)],
            plans,
            size,
            time: vec![0.0; size],
            spectrum: vec![Complex::ZERO; size / 2 + 1],
            power: vec![0.0; size / 2 + 1],
        }
    }

    /// The time that one call takes, in the time that Levinson's recursion spends on one coefficient.
    pub fn work(length: usize) -> usize {
        16 * padded(length)
    }

    /// Exact for the lags that fit in `length` beside the signal.
    pub fn autocorrelate(&mut self, signal: impl Iterator<Item = f64>, length: usize) -> &[f64] {
        self.size = padded(length);
        self.transform(signal, |bin, power| {
            *power = bin.norm_sqr();
            Complex::from(*power)
        })
    }

    /// Convolves `signal` with both sides of the last autocorrelation.
    pub fn convolve_with_last(&mut self, signal: impl Iterator<Item = f64>) -> &[f64] {
        self.transform(signal, |bin, power| bin * *power)
    }

    fn transform(
        &mut self,
        signal: impl Iterator<Item = f64>,
        shape: impl Fn(Complex<f64>, &mut f64) -> Complex<f64>,
    ) -> &[f64] {
        let (forward, inverse) = &self.plans[self.size.ilog2() as usize - 1];
        let (time, spectrum) = (&mut self.time[..self.size], &mut self.spectrum[..=self.size / 2]);
        time.fill(0.0);
        time.iter_mut().zip(signal).for_each(|(slot, sample)| *slot = sample);
        let there = forward.process_with_scratch(time, spectrum, &mut self.scratch);
        let scale = (self.size as f64).recip();
        spectrum.iter_mut().zip(&mut self.power).for_each(|(bin, power)| *bin = shape(*bin, power) * scale);
        let back = inverse.process_with_scratch(spectrum, time, &mut self.scratch);
        debug_assert!(there.is_ok() && back.is_ok(), "the buffers have the wrong length");
        time
    }
}

fn padded(length: usize) -> usize {
    length.next_power_of_two().max(2)
}

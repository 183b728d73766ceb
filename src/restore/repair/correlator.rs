//! Correlation by FFT, in double precision: a long autoregressive model is too ill-conditioned for f32.
//!
//! It works in blocks, so that no one transform takes too long for an audio callback.

use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// The cost of a transform for each sample of its block, in the unit of [`Correlator::work`].
const WORK_PER_SAMPLE: usize = 64;

type Plans = (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>);

/// Only [`Self::new`] allocates.
pub struct Correlator {
    /// The FFT plans for the sizes 2, 4, 8 and so on.
    plans: Vec<Plans>,
    /// The samples in a block. A transform has twice as many.
    block: usize,
    lags: usize,
    time: Vec<f64>,
    /// The spectrum of the latest block.
    spectrum: Vec<Complex<f64>>,
    /// The spectrum of the block before it.
    previous: Vec<Complex<f64>>,
    /// The spectrum of the autocorrelation so far.
    sum: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Correlator {
    /// For lags of up to `most`.
    pub fn new(most: usize) -> Self {
        let (block, mut planner) = (Self::block_for(most), RealFftPlanner::new());
        let plan = |exponent: u32| {
            (planner.plan_fft_forward(2 << exponent), planner.plan_fft_inverse(2 << exponent))
        };
        let plans: Vec<Plans> = (0..=block.ilog2()).map(plan).collect();
        let scratch =
            plans.iter().map(|(forward, inverse)| forward.get_scratch_len().max(inverse.get_scratch_len()));
        let [spectrum, previous, sum] = [(); 3].map(|()| vec![Complex::ZERO; block + 1]);
        let scratch = vec![Complex::ZERO; scratch.max().unwrap_or(0)];
        Self { plans, block, lags: most, time: vec![0.0; 2 * block], spectrum, previous, sum, scratch }
    }

    /// The block length for `lags` lags. At least a quarter of each transform is then valid output of a
    /// convolution.
    pub fn block_for(lags: usize) -> usize {
        (lags + lags / 3 + 1).next_power_of_two()
    }

    /// How many samples one call of [`Self::convolve`] returns.
    pub fn convolved_for(lags: usize) -> usize {
        2 * (Self::block_for(lags) - lags)
    }

    /// The cost of one transform. The unit is the time that Levinson's recursion spends on one coefficient.
    pub fn work(lags: usize) -> usize {
        WORK_PER_SAMPLE * Self::block_for(lags)
    }

    /// Begins an autocorrelation.
    pub fn start(&mut self, lags: usize) {
        (self.block, self.lags) = (Self::block_for(lags), lags);
        self.previous[..=self.block].fill(Complex::ZERO);
        self.sum[..=self.block].fill(Complex::ZERO);
    }

    /// Adds the next block of `samples` to the autocorrelation. The block is correlated with itself and with the
    /// block before, whose shift of half a transform negates every other bin.
    pub fn add(&mut self, samples: impl Iterator<Item = f64>) {
        self.forward(samples.take(self.block));
        let bins = self.sum[..=self.block].iter_mut().zip(&mut self.previous).zip(&self.spectrum);
        for (((sum, previous), bin), sign) in bins.zip([1.0, -1.0].into_iter().cycle()) {
            *sum += bin * (bin + std::mem::replace(previous, *bin) * sign).conj();
        }
    }

    /// The autocorrelation of what has been added, from lag zero.
    pub fn finish(&mut self) -> &[f64] {
        self.spectrum[..=self.block].copy_from_slice(&self.sum[..=self.block]);
        let lags = self.lags;
        &self.inverse()[..=lags]
    }

    /// Convolves `samples` with the two-sided autocorrelation, which must have been taken of a single block. The
    /// result starts `lags` into `samples`.
    pub fn convolve(&mut self, samples: impl Iterator<Item = f64>) -> &[f64] {
        self.forward(samples);
        self.spectrum[..=self.block].iter_mut().zip(&self.sum).for_each(|(bin, power)| *bin *= power.re);
        let lags = self.lags;
        &self.inverse()[lags..][..Self::convolved_for(lags)]
    }

    fn forward(&mut self, samples: impl Iterator<Item = f64>) {
        let (time, spectrum) = (&mut self.time[..2 * self.block], &mut self.spectrum[..=self.block]);
        time.fill(0.0);
        time.iter_mut().zip(samples).for_each(|(slot, sample)| *slot = sample);
        let done =
            self.plans[self.block.ilog2() as usize].0.process_with_scratch(time, spectrum, &mut self.scratch);
        debug_assert!(done.is_ok(), "the buffers have the wrong length");
    }

    fn inverse(&mut self) -> &[f64] {
        let (time, spectrum) = (&mut self.time[..2 * self.block], &mut self.spectrum[..=self.block]);
        spectrum.iter_mut().for_each(|bin| *bin *= 0.5 / self.block as f64);
        let done =
            self.plans[self.block.ilog2() as usize].1.process_with_scratch(spectrum, time, &mut self.scratch);
        debug_assert!(done.is_ok(), "the buffers have the wrong length");
        time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_give_the_plain_autocorrelation_and_convolution() {
        let (mut random, mut correlator) = (fastrand::Rng::with_seed(2), Correlator::new(40));
        let signal: Vec<f64> = (0..100).map(|_| random.f64() - 0.5).collect();
        let plain = |signal: &[f64], lag: usize| {
            signal.iter().zip(signal.iter().skip(lag)).map(|(a, b)| a * b).sum::<f64>()
        };
        for signal in [&signal[..], &signal[..12]] {
            correlator.start(11);
            signal.chunks(Correlator::block_for(11)).for_each(|block| correlator.add(block.iter().copied()));
            let lags = correlator.finish();
            assert!((0..=11).all(|lag| (lags[lag] - plain(signal, lag)).abs() < 1e-12));
        }
        let convolved = correlator.convolve(signal.iter().copied());
        assert_eq!(convolved.len(), 10);
        for (value, centre) in convolved.iter().zip(11_usize..) {
            let terms = signal
                .iter()
                .enumerate()
                .map(|(at, sample)| sample * plain(&signal[..12], at.abs_diff(centre)));
            assert!((value - terms.sum::<f64>()).abs() < 1e-12);
        }
    }
}

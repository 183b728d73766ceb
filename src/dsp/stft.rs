//! One frame of the short-time Fourier transform, forwards and back.

use std::f64::consts::TAU;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::framing::Framing;
use crate::airls::lane::vectorised;

/// One bin of a spectrum.
pub type Complex = num_complex::Complex<f32>;

/// Windows, plans and scratch space. Only `new` and `clone` allocate.
///
/// Spectra are scaled so that a sine of amplitude 1 peaks at 1, whatever the window.
#[derive(Clone)]
pub struct Stft {
    analysis: Arc<[f32]>,
    synthesis: Arc<[f32]>,
    forward: Arc<dyn RealToComplex<f32>>,
    /// Of half the size. Each stem needs an inverse, so [`fold`] does realfft's part of it on vector
    /// instructions.
    inverse: Arc<dyn Fft<f32>>,
    twiddles: Arc<[Complex]>,
    /// A frame, as pairs of an even and an odd sample.
    time: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl Stft {
    pub fn new(framing: Framing) -> Self {
        let ((analysis, synthesis), half) = (framing.windows(), framing.size / 2);
        let gain = 2.0 / analysis.iter().sum::<f64>();
        let forward = RealFftPlanner::new().plan_fft_forward(framing.size);
        let inverse = FftPlanner::new().plan_fft_inverse(half);
        let twiddle = |bin: usize| (TAU * bin as f64 / framing.size as f64).sin_cos();
        Self {
            analysis: analysis.iter().map(|w| (w * gain) as f32).collect(),
            synthesis: synthesis.iter().map(|w| (w / gain / framing.size as f64) as f32).collect(),
            twiddles: (0..half)
                .map(twiddle)
                .map(|(sin, cos)| Complex::new(-sin as f32, cos as f32))
                .collect(),
            time: vec![Complex::ZERO; half],
            scratch: vec![Complex::ZERO; forward.get_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
        }
    }

    /// The spectrum, [`Framing::bins`] long, of a frame of [`Framing::size`] samples.
    pub fn analyse(&mut self, frame: &[f32], spectrum: &mut [Complex]) {
        self.window(frame.iter().copied());
        self.transform(spectrum);
    }

    /// The first half of [`Self::analyse`].
    pub fn window(&mut self, frame: impl Iterator<Item = f32>) {
        let time: &mut [f32] = bytemuck::cast_slice_mut(&mut self.time);
        vectorised!(|_simd| {
            for ((windowed, weight), sample) in time.iter_mut().zip(self.analysis.iter()).zip(frame) {
                *windowed = sample * weight;
            }
        });
    }

    /// And the second.
    pub fn transform(&mut self, spectrum: &mut [Complex]) {
        let time = bytemuck::cast_slice_mut(&mut self.time);
        let done = self.forward.process_with_scratch(time, spectrum, &mut self.scratch);
        debug_assert!(done.is_ok(), "the spectrum has the wrong length");
    }

    /// Adds the newest [`Framing::span`] samples of a frame to `overlap`.
    pub fn synthesise(&mut self, spectrum: &[Complex], overlap: &mut [f32]) {
        self.synthesise_into(spectrum, [overlap]);
    }

    /// The same for an overlap that is in parts, as a ring is.
    pub fn synthesise_into<const PARTS: usize>(
        &mut self,
        spectrum: &[Complex],
        overlap: [&mut [f32]; PARTS],
    ) {
        let arch = pulp::Arch::new();
        arch.dispatch(
            #[inline(always)]
            || fold(spectrum, &self.twiddles, &mut self.time),
        );
        self.inverse.process_with_scratch(&mut self.time, &mut self.scratch);
        let time: &[f32] = bytemuck::cast_slice(&self.time);
        let (mut samples, mut weights) = (&time[time.len() - self.synthesis.len()..], &self.synthesis[..]);
        for part in overlap {
            let taken = part.len().min(samples.len());
            arch.dispatch(
                #[inline(always)]
                || {
                    part.iter_mut()
                        .zip(samples)
                        .zip(weights)
                        .for_each(|((sum, sample), weight)| *sum += sample * weight)
                },
            );
            (samples, weights) = (&samples[taken..], &weights[taken..]);
        }
    }
}

/// Folds the half spectrum of a real frame into the spectrum of its sample pairs.
#[inline(always)]
fn fold(spectrum: &[Complex], twiddles: &[Complex], folded: &mut [Complex]) {
    let half = folded.len();
    let (spectrum, twiddles) = (&spectrum[..=half], &twiddles[..half]);
    for bin in 0..half {
        let (low, high) = (spectrum[bin], spectrum[half - bin].conj());
        folded[bin] = low + high + twiddles[bin] * (low - high);
    }
    // The two end bins of a real frame have no imaginary part, whatever they have been given.
    let (lowest, highest) = (spectrum[0].re, spectrum[half].re);
    folded[0] = Complex::new(lowest + highest, lowest - highest);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::{Settings, WindowShape};

    #[test]
    fn untouched_spectra_give_back_the_input_with_every_window() {
        let plain = Settings { window_ms: 46.0, ..Settings::default() };
        let hamming = Settings { window_shape: WindowShape::Hamming, ..plain };
        for settings in [plain, hamming, Settings { low_latency: true, ..plain }] {
            let framing = Framing::live(44_100, &settings);
            let (size, mut random) = (framing.size, fastrand::Rng::with_seed(1));
            let input: Vec<f32> = (0..5 * size).map(|_| random.f32() - 0.5).collect();
            let mut output = vec![0.0; input.len()];
            let (mut stft, mut spectrum) = (Stft::new(framing), vec![Complex::ZERO; framing.bins()]);
            for start in (0..4 * size).step_by(framing.hop) {
                stft.analyse(&input[start..start + size], &mut spectrum);
                stft.synthesise(&spectrum, &mut output[start + size - framing.span..start + size]);
            }
            assert!((size..4 * size).all(|n| (input[n] - output[n]).abs() < 1e-6), "{settings:?}");
        }
    }
}

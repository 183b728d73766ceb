//! One frame of the short-time Fourier transform, forwards and back.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::Framing;

/// One bin of a spectrum.
pub type Complex = realfft::num_complex::Complex<f32>;

/// Windows, plans and scratch space. Only `new` and `clone` allocate.
///
/// Spectra are scaled so that a sine of amplitude 1 peaks at 1, whatever the window.
#[derive(Clone)]
pub struct Stft {
    analysis: Arc<[f32]>,
    synthesis: Arc<[f32]>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    time: Vec<f32>,
    masked: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl Stft {
    pub fn new(framing: Framing) -> Self {
        let (analysis, synthesis) = framing.windows();
        let gain = 2.0 / analysis.iter().sum::<f64>();
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) =
            (planner.plan_fft_forward(framing.size), planner.plan_fft_inverse(framing.size));
        Self {
            analysis: analysis.iter().map(|w| (w * gain) as f32).collect(),
            synthesis: synthesis.iter().map(|w| (w / gain / framing.size as f64) as f32).collect(),
            time: vec![0.0; framing.size],
            masked: vec![Complex::ZERO; framing.bins()],
            scratch: vec![Complex::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())],
            forward,
            inverse,
        }
    }

    /// The spectrum, [`Framing::bins`] long, of a frame of [`Framing::size`] samples.
    pub fn analyse(&mut self, frame: &[f32], spectrum: &mut [Complex]) {
        for ((windowed, sample), weight) in self.time.iter_mut().zip(frame).zip(self.analysis.iter()) {
            *windowed = sample * weight;
        }
        let done = self.forward.process_with_scratch(&mut self.time, spectrum, &mut self.scratch);
        debug_assert!(done.is_ok(), "the spectrum has the wrong length");
    }

    /// Adds the newest [`Framing::span`] samples of a frame to `overlap`. Spoils `spectrum`.
    pub fn synthesise(&mut self, spectrum: &mut [Complex], overlap: &mut [f32]) {
        if let [lowest, .., highest] = spectrum {
            (lowest.im, highest.im) = (0.0, 0.0);
        }
        let done = self.inverse.process_with_scratch(spectrum, &mut self.time, &mut self.scratch);
        debug_assert!(done.is_ok(), "the spectrum has the wrong length");
        let newest = &self.time[self.time.len() - self.synthesis.len()..];
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((sum, sample), weight) in overlap.iter_mut().zip(newest).zip(self.synthesis.iter()) {
                    *sum += sample * weight;
                }
            },
        );
    }

    /// As [`Self::synthesise`], of `spectrum` with each bin multiplied by its gain.
    pub fn synthesise_masked(&mut self, spectrum: &[Complex], gains: &[f32], overlap: &mut [f32]) {
        let mut masked = std::mem::take(&mut self.masked);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((masked, bin), gain) in masked.iter_mut().zip(spectrum).zip(gains) {
                    *masked = bin * gain;
                }
            },
        );
        self.synthesise(&mut masked, overlap);
        self.masked = masked;
    }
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
                stft.synthesise(&mut spectrum, &mut output[start + size - framing.span..start + size]);
            }
            assert!((size..4 * size).all(|n| (input[n] - output[n]).abs() < 1e-6), "{settings:?}");
        }
    }
}

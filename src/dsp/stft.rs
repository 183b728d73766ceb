//! One frame of the short-time Fourier transform, forwards and back.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

use pulp::Simd;
use rustfft::{Fft, FftPlanner};

use super::framing::Framing;
use super::kernels::add_product;
use crate::airls::lane::vectorised;
use crate::sync::locked;

/// One bin of a spectrum.
pub type Complex = num_complex::Complex<f32>;

/// Windows, plans and scratch space. Only `new` and `clone` allocate.
///
/// Spectra are scaled so that a sine of amplitude 1 peaks at 1, whatever the window.
#[derive(Clone)]
pub struct Stft {
    analysis: Arc<[f32]>,
    synthesis: Arc<[f32]>,
    /// Both FFTs are complex, and of half the frame's size. [`unfold`] and [`fold`] turn them into real ones, as
    /// realfft would, but on vector instructions. `benches/stft.rs` compares the two ways.
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    twiddles: Arc<[Complex]>,
    /// A frame, as pairs of an even and an odd sample.
    time: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl Stft {
    /// Every pass over a recording makes several with one framing, so the last one's windows and plans are shared.
    pub fn new(framing: Framing) -> Self {
        static LAST: Mutex<Option<(Framing, Stft)>> = Mutex::new(None);
        let mut last = locked(&LAST);
        last.take_if(|(planned, _)| *planned != framing);
        last.get_or_insert_with(|| (framing, Self::planned(framing))).1.clone()
    }

    fn planned(framing: Framing) -> Self {
        let ((analysis, synthesis), half) = (framing.windows(), framing.size / 2);
        let gain = 2.0 / analysis.iter().sum::<f64>();
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(half), planner.plan_fft_inverse(half));
        let twiddle = |bin: usize| (TAU * bin as f64 / framing.size as f64).sin_cos();
        Self {
            analysis: analysis.iter().map(|w| (0.5 * w * gain) as f32).collect(),
            synthesis: synthesis.iter().map(|w| (w / gain / framing.size as f64) as f32).collect(),
            twiddles: (0..half)
                .map(twiddle)
                .map(|(sin, cos)| Complex::new(-sin as f32, cos as f32))
                .collect(),
            time: vec![Complex::ZERO; half],
            scratch: vec![
                Complex::ZERO;
                forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())
            ],
            forward,
            inverse,
        }
    }

    /// The spectrum, [`Framing::bins`] long, of a frame of [`Framing::size`] samples.
    pub fn analyse(&mut self, frame: &[f32], spectrum: &mut [Complex]) {
        self.window(frame.iter().copied());
        self.transform(spectrum);
    }

    /// The first half of [`Self::analyse`]: windows a frame.
    pub fn window(&mut self, frame: impl Iterator<Item = f32>) {
        let time: &mut [f32] = bytemuck::cast_slice_mut(&mut self.time);
        vectorised!(|_simd| {
            for ((windowed, weight), sample) in time.iter_mut().zip(self.analysis.iter()).zip(frame) {
                *windowed = sample * weight;
            }
        });
    }

    /// The second half: transforms the windowed frame.
    pub fn transform(&mut self, spectrum: &mut [Complex]) {
        self.forward.process_with_scratch(&mut self.time, &mut self.scratch);
        vectorised!(|simd| unfold(simd, &self.time, &self.twiddles, spectrum));
    }

    /// Adds the newest [`Framing::span`] samples of a frame to `overlap`. A short `spectrum` has
    /// nothing in the bins that it lacks.
    pub fn synthesise(&mut self, spectrum: &[Complex], overlap: &mut [f32]) {
        self.synthesise_into(spectrum, [overlap]);
    }

    /// [`Self::synthesise`] into an overlap that is in several parts, as a ring buffer is.
    pub fn synthesise_into<const PARTS: usize>(
        &mut self,
        spectrum: &[Complex],
        overlap: [&mut [f32]; PARTS],
    ) {
        vectorised!(|simd| fold(simd, spectrum, &self.twiddles, &mut self.time));
        self.inverse.process_with_scratch(&mut self.time, &mut self.scratch);
        let time: &[f32] = bytemuck::cast_slice(&self.time);
        let (mut samples, mut weights) = (&time[time.len() - self.synthesis.len()..], &self.synthesis[..]);
        for part in overlap {
            let taken = part.len().min(samples.len());
            add_product(part, samples, weights);
            (samples, weights) = (&samples[taken..], &weights[taken..]);
        }
    }
}

/// Folds the half spectrum of a real frame into the spectrum of its sample pairs.
///
/// Each value needs a bin and its mirror image. Under `lower` the bin is there. Above, a short spectrum
/// leaves a `silent` stretch that has neither, and then one that has the mirror image alone.
#[inline(always)]
fn fold<S: Simd>(simd: S, spectrum: &[Complex], twiddles: &[Complex], folded: &mut [Complex]) {
    let (half, lower) = (folded.len(), spectrum.len().min(folded.len()));
    // First the mirror image, of which only the top may be there.
    folded[..half + 1 - lower].fill(Complex::ZERO);
    reverse(&spectrum[1..lower], &mut folded[half + 1 - lower..]);
    let (both, mirror_alone) = folded.split_at_mut(lower);
    butterflies::<S, false>(simd, both, spectrum, twiddles);
    let silent = (half + 1 - lower).saturating_sub(lower).min(mirror_alone.len());
    for (folded, twiddles) in
        mirror_alone[silent..].chunks_mut(SILENCE.len()).zip(twiddles[lower + silent..].chunks(SILENCE.len()))
    {
        butterflies::<S, false>(simd, folded, &SILENCE, twiddles);
    }
    // The two end bins of a real frame have no imaginary part, whatever they have been given.
    let (lowest, highest) = (spectrum[0].re, spectrum.get(half).map_or(0.0, |bin| bin.re));
    folded[0] = Complex::new(lowest + highest, lowest - highest);
}

/// The inverse of [`fold`], but for a factor of two.
#[inline(always)]
fn unfold<S: Simd>(simd: S, folded: &[Complex], twiddles: &[Complex], spectrum: &mut [Complex]) {
    let half = folded.len();
    reverse(&folded[1..], &mut spectrum[1..half]);
    butterflies::<S, true>(simd, &mut spectrum[..half], folded, twiddles);
    let Complex { re, im } = 2.0 * folded[0];
    (spectrum[0], spectrum[half]) = ((re + im).into(), (re - im).into());
}

const SILENCE: [Complex; 256] = [Complex::ZERO; 256];

#[inline(always)]
fn reverse(from: &[Complex], to: &mut [Complex]) {
    // As single words, which the compiler can shuffle.
    let (from, to): (&[[u8; 8]], &mut [[u8; 8]]) = (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to));
    to.iter_mut().zip(from.iter().rev()).for_each(|(to, from)| *to = u64::from_ne_bytes(*from).to_ne_bytes());
}

/// Replaces each of the `mirrored` bins by its [`butterfly`].
#[inline(always)]
fn butterflies<S: Simd, const FORWARD: bool>(
    simd: S,
    mirrored: &mut [Complex],
    bins: &[Complex],
    twiddles: &[Complex],
) {
    let (bins, last_bins) = S::as_simd_c32s(&bins[..mirrored.len()]);
    let (twiddles, last_twiddles) = S::as_simd_c32s(&twiddles[..mirrored.len()]);
    let (mirrored, last) = S::as_mut_simd_c32s(mirrored);
    for ((mirrored, &bin), &twiddle) in mirrored.iter_mut().zip(bins).zip(twiddles) {
        *mirrored = butterfly::<S, FORWARD>(simd, *mirrored, bin, twiddle);
    }
    let (bin, twiddle) = (load_few(simd, last_bins), load_few(simd, last_twiddles));
    let result = butterfly::<S, FORWARD>(simd, load_few(simd, last), bin, twiddle);
    last.copy_from_slice(&bytemuck::cast_slice(std::slice::from_ref(&result))[..last.len()]);
}

/// Fewer bins than a register holds. pulp's own `partial_load_c32s` panics unless they are aligned as `f64`.
#[inline(always)]
fn load_few<S: Simd>(simd: S, bins: &[Complex]) -> S::c32s {
    let mut register = simd.splat_c32s(Complex::ZERO);
    bytemuck::cast_slice_mut(std::slice::from_mut(&mut register))[..bins.len()].copy_from_slice(bins);
    register
}

/// (x + m*) + t (x − m*), for a bin x and its mirror image m. Forwards, the twiddle t turns the other way.
#[inline(always)]
fn butterfly<S: Simd, const FORWARD: bool>(
    simd: S,
    mirrored: S::c32s,
    bin: S::c32s,
    twiddle: S::c32s,
) -> S::c32s {
    let (high, twiddle) = (simd.conj_c32s(mirrored), if FORWARD { simd.conj_c32s(twiddle) } else { twiddle });
    simd.mul_add_e_c32s(twiddle, simd.sub_c32s(bin, high), simd.add_c32s(bin, high))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::{Settings, WindowShape};

    #[test]
    fn a_spectrum_is_the_plain_sum_and_a_short_one_has_zeros_for_the_rest() {
        let (framing, mut random) = (Framing::of_size(8000, 1200), fastrand::Rng::with_seed(1));
        let (mut stft, mut spectrum) = (Stft::new(framing), vec![Complex::ZERO; framing.bins()]);
        let (frame, window) = (Vec::from_iter((0..framing.size).map(|_| random.f32())), framing.windows().0);
        stft.analyse(&frame, &mut spectrum);
        for (bin, value) in spectrum.iter().enumerate() {
            let term = |n: usize| {
                Complex::from_polar(
                    frame[n] * window[n] as f32,
                    (-TAU * (bin * n % 1200) as f64 / 1200.0) as f32,
                )
            };
            assert!((value - (0..framing.size).map(term).sum::<Complex>() / 300.0).norm() < 1e-5, "{bin}");
        }
        for bins in [600, 301, 300, 299, 7, 1] {
            let [mut short, mut padded] = [(); 2].map(|()| vec![0.0; framing.size]);
            spectrum[bins..].fill(Complex::ZERO);
            stft.synthesise(&spectrum[..bins], &mut short);
            stft.synthesise(&spectrum, &mut padded);
            assert_eq!(short, padded, "{bins}");
        }
    }

    #[test]
    fn a_spectrum_may_lie_at_any_address() {
        let framing = Framing::of_size(8000, 1200);
        let (mut stft, frame) = (Stft::new(framing), Vec::from_iter((0..1200).map(|n| (n % 7) as f32)));
        let mut memory = vec![0.0_f32; 2 * framing.bins() + 1];
        let [even, odd] = [0, 1].map(|offset| {
            let spectrum = bytemuck::cast_slice_mut(&mut memory[offset..][..2 * framing.bins()]);
            let mut output = vec![0.0; framing.size];
            stft.analyse(&frame, spectrum);
            stft.synthesise(&spectrum[..299], &mut output);
            output
        });
        assert_eq!(even, odd);
    }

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

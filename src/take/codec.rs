//! A transform codec for a patch's sound. That is only a note or two, so most of its spectrum is empty.
//!
//! Each channel goes through the MDCT with a sine window (Princen, Johnson and Bradley, 1987), which is orthonormal:
//!
//! ```text
//! X[k] = √(2/N) Σ w[n] x[n] cos(π/N (n + ½ + N/2) (k + ½))        w[n] = sin(π (n + ½) / 2N)
//! ```
//!
//! All of a frame's coefficients are quantised with one step, which follows that frame's level. A frame is
//! coded as the step's exponent; then, for each coefficient that is not zero, its value and the count of
//! zeros before it; then a value of 0.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use crate::dsp::Complex;
use crate::varint::{from_zigzag, zigzag};

/// `N`: the coefficients in a frame, which has twice as many samples.
const HOP: usize = 2048;
/// The step is this share of its frame's norm. The error is then about 40 dB under the sound, which is far
/// under that of any separation.
const STEP_SHARE: f32 = 1.6e-3;
/// The step is at least this share of the loudest frame's norm, so that faint frames cost little.
const LEAST_STEP_SHARE: f32 = 1.6e-4;
/// step = 2^(exponent / 4 − EXPONENT_BIAS)
const EXPONENT_BIAS: f32 = 40.0;
const MOST_EXPONENT: u32 = 255;

struct Mdct {
    fft: Arc<dyn Fft<f32>>,
    /// The twiddle factor for each sample: `w[n] exp(−iπ n / 2N)`.
    before: Vec<Complex>,
    /// The twiddle factor for each coefficient: `√(2/N) exp(−iπ (½ + N/2) (k + ½) / N)`.
    after: Vec<Complex>,
    buffer: Vec<Complex>,
}

impl Mdct {
    fn new() -> Self {
        let (hop, turned) = (HOP as f64, |size: f64, angle: f64| {
            Complex::new((size * angle.cos()) as f32, (size * angle.sin()) as f32)
        });
        let before = |n: f64| turned((PI * (n + 0.5) / (2.0 * hop)).sin(), -PI * n / (2.0 * hop));
        let after = |k: f64| turned((2.0 / hop).sqrt(), -PI * (0.5 + hop / 2.0) * (k + 0.5) / hop);
        Self {
            fft: FftPlanner::new().plan_fft_forward(2 * HOP),
            before: (0..2 * HOP).map(|n| before(n as f64)).collect(),
            after: (0..HOP).map(|k| after(k as f64)).collect(),
            buffer: vec![Complex::ZERO; 2 * HOP],
        }
    }

    /// The MDCT or its inverse, by one FFT. The two differ only in which twiddle factors come first.
    fn transform(
        &mut self,
        values: impl Iterator<Item = f32>,
        is_forward: bool,
    ) -> impl Iterator<Item = f32> {
        let (first, second) =
            if is_forward { (&self.before, &self.after) } else { (&self.after, &self.before) };
        self.buffer.fill(Complex::ZERO);
        self.buffer.iter_mut().zip(first).zip(values).for_each(|((slot, turn), value)| *slot = turn * value);
        self.fft.process(&mut self.buffer);
        self.buffer.iter().zip(second).map(|(sum, turn)| (sum * turn).re)
    }
}

fn step(exponent: u32) -> f32 {
    (exponent as f32 / 4.0 - EXPONENT_BIAS).exp2()
}

/// Each frame's number and channel, for audio of this `length`. Frame 0 begins a hop before the audio.
fn frames(length: usize, channels: usize) -> impl Iterator<Item = (usize, usize)> {
    let count = if length == 0 { 0 } else { length.div_ceil(HOP) + 1 };
    (0..count).flat_map(move |frame| (0..channels).map(move |channel| (frame, channel)))
}

/// The index in the interleaved audio of each of a frame's samples, or `None` for those before its start.
fn places((frame, channel): (usize, usize), channels: usize) -> impl Iterator<Item = Option<usize>> {
    (frame * HOP..).map(move |sample| Some(sample.checked_sub(HOP)? * channels + channel))
}

pub fn encode(interleaved: &[f32], channels: usize) -> Vec<u32> {
    let (mut mdct, mut numbers) = (Mdct::new(), Vec::new());
    let sample =
        |place: Option<usize>| place.and_then(|place| interleaved.get(place)).copied().unwrap_or(0.0);
    let spectrum = |frame| Vec::from_iter(mdct.transform(places(frame, channels).map(sample), true));
    let spectra = Vec::from_iter(frames(interleaved.len() / channels, channels).map(spectrum));
    let norm = |spectrum: &Vec<f32>| spectrum.iter().map(|value| value * value).sum::<f32>().sqrt();
    let least_step = LEAST_STEP_SHARE * spectra.iter().map(norm).fold(0.0, f32::max);
    for spectrum in &spectra {
        let exponent = (4.0 * ((STEP_SHARE * norm(spectrum)).max(least_step).log2() + EXPONENT_BIAS)) as u32;
        let (step, mut next) = (step(exponent.min(MOST_EXPONENT)), 0);
        numbers.push(exponent.min(MOST_EXPONENT));
        for (bin, value) in spectrum
            .iter()
            .map(|value| (value / step).round() as i32)
            .enumerate()
            .filter(|&(_, value)| value != 0)
        {
            numbers.extend([zigzag(value), (bin - std::mem::replace(&mut next, bin + 1)) as u32]);
        }
        numbers.push(0);
    }
    numbers
}

/// Decodes `length` samples of each channel, or returns `None` if the `numbers` are damaged.
pub fn decode(numbers: &[u32], length: usize, channels: usize) -> Option<Vec<f32>> {
    let (mut mdct, mut numbers, mut interleaved) =
        (Mdct::new(), numbers.iter().copied(), vec![0.0; length * channels]);
    for frame in frames(length, channels) {
        let (step, mut spectrum, mut bin) =
            (step(numbers.next().filter(|&exponent| exponent <= MOST_EXPONENT)?), [0.0; HOP], 0);
        while let value @ 1.. = numbers.next()? {
            bin += numbers.next()? as usize + 1;
            *spectrum.get_mut(bin - 1)? = step * from_zigzag(value) as f32;
        }
        for (value, place) in mdct.transform(spectrum.into_iter(), false).zip(places(frame, channels)) {
            place
                .and_then(|place| interleaved.get_mut(place))
                .into_iter()
                .for_each(|sample| *sample += value);
        }
    }
    numbers.next().is_none().then_some(interleaved)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::tests::signals::{RATE, chords, match_db};

    #[test]
    fn a_note_comes_back_to_40_db_from_a_tenth_as_many_numbers_and_damage_is_refused() {
        let mono = chords(RATE, &[&[48], &[]]).mix();
        let stereo =
            Vec::from_iter(mono.iter().zip(&mono[7..]).flat_map(|(&left, &right)| [left, 0.01 * right]));
        let (numbers, length) = (encode(&stereo, 2), stereo.len() / 2);
        assert!(numbers.len() < stereo.len() / 10, "{}", numbers.len());
        assert!(match_db(&stereo, &decode(&numbers, length, 2).unwrap()) > 40.0);
        for damaged in
            [&numbers[1..], &numbers[..numbers.len() - 1], &[&numbers[..], &[0]].concat(), &[9, 1, 5000, 0]]
        {
            assert_eq!(decode(damaged, length, 2), None);
        }
    }
}

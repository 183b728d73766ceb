//! Offline, the choice among windows: in each octave and at each moment, the one that expects the
//! smallest error leads. A long one parts steady tones from noise best, but would spread an attack.

use ndarray::{Array1, Array2, ArrayView1};

use super::view::Estimate;
use crate::dsp::{Complex, Framing};
use crate::restore::spectrogram::Spectrogram;

/// The bands are an octave apart above this, and evenly spaced below.
const KNEE_HZ: f32 = 150.0;
/// The estimates are weighted by their expected errors to this power: nearly a choice, but smooth.
const PREFERENCE: i32 = 6;

/// An estimate, with its expected errors summed in bands.
pub struct Candidate {
    noise: Vec<f32>,
    /// Frames by bands.
    errors: Array2<f32>,
    first_centre: f64,
    hop: f64,
}

impl Candidate {
    pub fn new(estimate: Estimate, spectrogram: &Spectrogram) -> Self {
        let errors = estimate.errors.dot(&bands(spectrogram.framing));
        Self {
            noise: estimate.noise,
            errors,
            first_centre: spectrogram.centre_of(0),
            hop: spectrogram.framing.hop as f64,
        }
    }

    /// The mean expected error in each band, within `reach` of a sample.
    fn errors_near(&self, sample: f64, reach: f64) -> Array1<f32> {
        let (centre, reach) = ((sample - self.first_centre) / self.hop, (reach / self.hop).max(1.0));
        let (mut sums, mut weights) =
            (Array1::from_elem(self.errors.ncols(), f32::MIN_POSITIVE), f32::MIN_POSITIVE);
        for frame in (centre - reach).ceil() as usize..self.errors.nrows().min((centre + reach) as usize + 1)
        {
            let weight = (1.0 - (frame as f64 - centre).abs() / reach).max(0.0) as f32;
            sums.scaled_add(weight, &self.errors.row(frame));
            weights += weight;
        }
        sums / weights
    }
}

/// The best of the `candidates`, changing from one to another over about a window of `framing`.
pub fn blend(candidates: &[Candidate], framing: Framing) -> Vec<f32> {
    let mut spectrogram =
        Spectrogram::new(Framing::of_size(framing.rate, (framing.size / 2).next_multiple_of(4)));
    let (length, bands) = (candidates[0].noise.len(), bands(spectrogram.framing));
    let frames = 0..spectrogram.frames(length);
    let shares: Vec<_> = frames
        .clone()
        .map(|frame| shares(candidates, spectrogram.centre_of(frame), framing.size as f64))
        .collect();
    // The shares sum to one, so the first candidate need not be transformed.
    let mut sum = Array2::<Complex>::zeros((frames.len(), bands.nrows()));
    for (index, candidate) in candidates.iter().enumerate().skip(1) {
        let weights =
            Array2::from_shape_fn((frames.len(), bands.ncols()), |(frame, band)| shares[frame][index][band]);
        let difference = &ArrayView1::from(&candidate.noise) - &ArrayView1::from(&candidates[0].noise);
        let spectra = spectrogram.analyse(difference.as_slice().unwrap_or_default());
        ndarray::azip!((sum in &mut sum, &bin in &spectra, &weight in &weights.dot(&bands.t())) *sum += bin * weight);
    }
    let change = spectrogram.synthesise(sum, length);
    change.iter().zip(&candidates[0].noise).map(|(change, noise)| change + noise).collect()
}

/// Each candidate's share of each band, at a sample.
fn shares(candidates: &[Candidate], sample: f64, reach: f64) -> Vec<Array1<f32>> {
    let mut shares: Vec<_> =
        candidates.iter().map(|candidate| candidate.errors_near(sample, reach)).collect();
    for band in 0..shares[0].len() {
        let least = shares.iter().map(|errors| errors[band]).fold(f32::INFINITY, f32::min);
        shares.iter_mut().for_each(|errors| errors[band] = (least / errors[band]).powi(PREFERENCE));
        let total: f32 = shares.iter().map(|weights| weights[band]).sum();
        shares.iter_mut().for_each(|weights| weights[band] /= total);
    }
    shares
}

/// Bins by bands: triangles that sum to one in each bin.
fn bands(framing: Framing) -> Array2<f32> {
    let octaves = |hz: f32| (1.0 + hz / KNEE_HZ).log2();
    let count = octaves(framing.rate as f32 / 2.0) as usize + 2;
    let weight = |(bin, band)| (1.0 - (octaves(bin as f32 * framing.bin_hz()) - band as f32).abs()).max(0.0);
    Array2::from_shape_fn((framing.bins(), count), weight)
}

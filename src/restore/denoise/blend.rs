//! Offline, blends the noise estimates of several window lengths. In each octave and at each time, the window with
//! the smallest expected error gets most weight. A long window separates steady tones from noise best, but smears
//! attacks.
//!
//! Mixing estimates at several resolutions follows Lukin and Todd, "Adaptive time-frequency resolution for analysis and
//! processing of audio", 2006.

use ndarray::{Array1, azip};

use super::octaves::Octaves;
use super::resolution::Estimate;
use crate::dsp::{Complex, Framing};
use crate::restore::spectrogram::Spectrogram;

/// Each estimate's weight is its expected error to the minus this power: nearly a hard choice, but smooth.
const PREFERENCE: i32 = 6;

/// The weighted sum of the `estimates` of the noise. The weights change over about one window of `framing`.
pub fn blend(mut estimates: Vec<Estimate>, framing: Framing) -> Vec<f32> {
    // The shares sum to one, so only the others' differences from the first need be transformed.
    let first = std::mem::take(&mut estimates[0].noise);
    estimates[1..]
        .iter_mut()
        .for_each(|other| azip!((noise in &mut other.noise, first in &first) *noise -= first));
    let short = Framing::of_size(framing.rate, (framing.size / 2).next_multiple_of(4));
    let (octaves, mut spectrum, mut weights) =
        (Octaves::new(short), vec![Complex::ZERO; short.bins()], vec![0.0; short.bins()]);
    let mut noise = Spectrogram::new(short).synthesise_each(first.len(), |spectrogram, frame, sum| {
        sum.fill(Complex::ZERO);
        let shares = shares(&estimates, spectrogram.centre_of(frame), framing.size as f64);
        for (other, shares) in estimates.iter().zip(shares).skip(1) {
            spectrogram.analyse_frame(&other.noise, frame, &mut spectrum);
            octaves.spread(shares.into_iter(), &mut weights);
            azip!((sum in &mut *sum, bin in &spectrum, weight in &weights) *sum += bin * weight);
        }
    });
    azip!((noise in &mut noise, first in &first) *noise += first);
    noise
}

/// Each estimate's weight in each octave, around `sample`. In each octave the weights sum to one.
fn shares(estimates: &[Estimate], sample: f64, reach: f64) -> Vec<Array1<f32>> {
    let mut shares: Vec<_> = estimates.iter().map(|estimate| errors_near(estimate, sample, reach)).collect();
    for octave in 0..shares[0].len() {
        let least = shares.iter().map(|errors| errors[octave]).fold(f32::INFINITY, f32::min);
        shares.iter_mut().for_each(|errors| errors[octave] = (least / errors[octave]).powi(PREFERENCE));
        let total: f32 = shares.iter().map(|weights| weights[octave]).sum();
        shares.iter_mut().for_each(|weights| weights[octave] /= total);
    }
    shares
}

/// An estimate's expected error in each octave, averaged under a triangle that spans `reach` samples each side of
/// `sample`.
fn errors_near(
    Estimate { errors, first_centre, hop, .. }: &Estimate,
    sample: f64,
    reach: f64,
) -> Array1<f32> {
    let (centre, reach) = ((sample - first_centre) / hop, (reach / hop).max(1.0));
    let (mut sums, mut weights) = (Array1::from_elem(errors.ncols(), f32::MIN_POSITIVE), f32::MIN_POSITIVE);
    for frame in (centre - reach).ceil() as usize..errors.nrows().min((centre + reach) as usize + 1) {
        let weight = (1.0 - (frame as f64 - centre).abs() / reach).max(0.0) as f32;
        sums.scaled_add(weight, &errors.row(frame));
        weights += weight;
    }
    sums / weights
}

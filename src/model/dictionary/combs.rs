//! Harmonic combs: a key's pitch on any instrument, a little flat, in tune and a little sharp.
//!
//! Beside the piano's template they take up a violin, a string that has drifted or a tape that wavers.
//! Partial n has the magnitude `1/n`, rolled off in the treble, under the main lobe of a Hann window.
//!
//! Harmonic templates for NMF follow Vincent, Bertin and Badeau, "Adaptive harmonic spectral decomposition for multiple
//! pitch estimation", 2010.

use std::f32::consts::PI;

use ndarray::{Array1, Array2, s};

use super::noises;
use super::units::{EXPONENT, SAME_TUNING_SEMITONES};
use crate::dsp::Bands;
use crate::dsp::envelope::highest;
use crate::dsp::kernels::raise;
use crate::dsp::pitch::pitch_hz;
use crate::model::scales::{NEGLIGIBLE_SHARE, OUTLIER_RATIO, TOP_HZ};

/// Under this an instrument is small beside the wavelength, and radiates 6 dB less for each octave down.
const RADIATED_HZ: f32 = 600.0;
/// The mean spectrum of music is about level up to here, among the fundamentals, and then falls as their partials do.
const KNEE_HZ: f32 = 330.0;
/// A formant reaches about this far either side of its centre.
const FORMANT_RATIO: f32 = 1.22;

/// The three combs about `pitch`, a MIDI number, as power raised to [`EXPONENT`].
pub fn about(pitch: f32, bands: &Bands) -> [Array1<f32>; 3] {
    [-SAME_TUNING_SEMITONES, 0.0, SAME_TUNING_SEMITONES].map(|offset| comb(pitch + offset, bands))
}

/// So many combs spread evenly over the semitone about `pitch`, a row for each. They have a weak fundamental, as many
/// instruments do. That suits only notes that are already known: in pruning such a comb would pass for the octave
/// above.
pub fn across(pitch: f32, count: usize, bands: &Bands) -> Array2<f32> {
    let mut combs = Array2::zeros((count, bands.len()));
    for (index, mut row) in combs.rows_mut().into_iter().enumerate() {
        row.assign(&comb(pitch + (index + 1) as f32 / (count + 1) as f32 - 0.5, bands));
    }
    combs
        * Array1::from_iter(
            bands.centres_hz().iter().map(|hz| (hz / RADIATED_HZ).min(1.0).powf(2.0 * EXPONENT)),
        )
}

/// A gain for each band of the combs, which stands for the instruments' formants. It is the recording's `mean`
/// spectrum, smoothed over half an octave, divided by that of music made of plain combs. Without it a strong upper
/// partial would get a key of its own. It is never under 1, since combs that were nearly sines would fit any partial.
pub fn brightness(mean: Array1<f32>, bands: &Bands) -> Array1<f32> {
    let (centres_hz, densities) = (bands.centres_hz(), mean / noises::white(bands));
    let smoothed = |values: &Array1<f32>| {
        let band = |hz: f32| centres_hz.partition_point(|&centre| centre < hz).min(values.len() - 1);
        let near = |hz: f32| values.slice(s![band(hz / FORMANT_RATIO)..=band(hz * FORMANT_RATIO)]).mean();
        Array1::from_iter(centres_hz.iter().map(|&hz| near(hz).unwrap_or(0.0)))
    };
    let (smooth, knee) = (smoothed(&smoothed(&densities)), centres_hz.partition_point(|&hz| hz < KNEE_HZ));
    let plain = |hz: f32| partial(hz / KNEE_HZ, KNEE_HZ).powf(2.0 * EXPONENT);
    let (mut gains, most) = (Array1::ones(smooth.len()), OUTLIER_RATIO.powf(2.0 * EXPONENT));
    for band in knee..gains.len() {
        let ratio = (smooth[band] + f32::MIN_POSITIVE) / (smooth[knee] + f32::MIN_POSITIVE);
        gains[band] = (ratio / plain(centres_hz[band])).clamp(1.0, most);
    }
    gains
}

/// The magnitude of partial `number`.
fn partial(number: f32, fundamental_hz: f32) -> f32 {
    1.0 / (number * (1.0 + (number * fundamental_hz / TOP_HZ).powi(2)))
}

/// The comb at `pitch`.
pub fn comb(pitch: f32, bands: &Bands) -> Array1<f32> {
    of_pitches(&[pitch], bands).into()
}

/// The comb of a pitch that moves over so many `semitones` within the window.
pub fn smeared(pitch: f32, semitones: f32, bands: &Bands) -> Vec<f32> {
    of_pitches(&[-1.0, 0.0, 1.0].map(|third| pitch + third * semitones / 3.0), bands)
}

fn of_pitches(pitches: &[f32], bands: &Bands) -> Vec<f32> {
    let (framing, mut template) = (bands.framing(), vec![0.0; bands.len()]);
    let mut power = vec![0.0; bands.end()];
    for fundamental_hz in pitches.iter().map(|&pitch| pitch_hz(pitch)) {
        let spacing = fundamental_hz / framing.bin_hz();
        for number in (1..=(power.len() as f32 / spacing) as usize).map(|number| number as f32) {
            let (peak, centre) = (partial(number, fundamental_hz), number * spacing);
            // |sin πx| is the same at every bin, since they are a whole number apart.
            let sine = (PI * centre.fract()).sin();
            let reach = (0.5 * spacing).clamp(2.0, 16.0);
            for bin in (centre - reach).ceil() as usize..power.len().min((centre + reach).ceil() as usize) {
                power[bin] += (peak * hann_lobe(bin as f32 - centre, sine)).powi(2);
            }
        }
    }
    bands.gather(&power, &mut template);
    raise(&mut template, EXPONENT);
    let skirt = (NEGLIGIBLE_SHARE * highest(&template)).max(f32::MIN_POSITIVE);
    template.iter_mut().for_each(|value| *value += skirt);
    template
}

/// The magnitude of a Hann window's transform `x` bins from its centre: `sinc x / (1 − x²)`.
fn hann_lobe(x: f32, sine: f32) -> f32 {
    if sine.abs() < 1e-3 { (1.0 - 0.5 * x.abs()).max(0.0) } else { sine / (PI * x * (1.0 - x * x)) }
}

//! Fits the hum's model by iteratively reweighted least squares, and gives its waveform.
//!
//! Each harmonic is demodulated to `z[m] = g[m] a exp(j k θ[m]) + music`. The music's power is taken from the
//! residual, so the frames in which it leaves a harmonic uncovered decide the fit. θ and g are random walks.
//!
//! Complex demodulation is in Bloomfield, "Fourier Analysis of Time Series"; the reweighting in Holland and Welsch,
//! 1977.

use std::ops::Range;

use super::find::SEARCHED;
use super::smoother::smoothed;
use super::spectra::LowSpectra;
use crate::airls::lane::vectorised;
use crate::dsp::Complex;
use crate::dsp::envelope::quantile;
use crate::restore::denoise::gain::NO_FLOOR;
use crate::restore::denoise::ramp::ramp;
use crate::restore::scales::{ROUNDING_SHARE, TINY};

/// How many of the lowest harmonics θ and g are fitted to in each iteration. A high harmonic helps only once the
/// error in θ is small.
const HARMONICS_USED: [usize; 10] = [1, 1, 2, 2, 4, 8, ALL, ALL, ALL, ALL];
const ALL: usize = usize::MAX;
/// The music's power is a mean over five frames, with these weights.
const TAPER: [f32; 5] = [1.0 / 12.0, 0.25, 1.0 / 3.0, 0.25, 1.0 / 12.0];
/// This share of a harmonic's power is added to the music's, which bounds the weight of any one frame.
const MODEL_ERROR: f32 = 1e-3;
/// The standard deviation of the change in g in one second.
const GAIN_DRIFT: f32 = 0.05;
/// The standard deviation of the change in θ in one second, in radians, until it has been measured.
const FIRST_PHASE_DRIFT: f32 = 0.2;
/// The least that the measured drift of θ can be, in the same unit.
const LEAST_PHASE_DRIFT: f32 = 0.01;
/// The variance of θ's steps is estimated as this many times their mean square, since the smoother shrinks them. It
/// must be measured, because the mains and a tape with wow differ thirtyfold.
const PHASE_STEP_LIFT: f32 = 6.0;
/// Each step's variance grows by this many times the step's square in the last iteration. That lets g follow a
/// switch or a fade, and θ a splice.
const JUMP_LIFT: f32 = 2.0;
/// A harmonic is present only if its squared mean is over this many times that mean's variance. Music alone reaches
/// ten.
const CHANCE_RATIO: f32 = 15.0;
/// Hum's harmonics fall with frequency. The presence of one above the [`SEARCHED`] harmonics falls to 0 over this
/// range of its amplitude, as a multiple of the loudest of those: it is a separate tone.
const TOWERING: Range<f32> = 3.0..10.0;

struct Harmonic {
    number: f32,
    /// The median of |z|. Both z and a are stored divided by it.
    scale: f32,
    /// z in each frame.
    observed: Vec<Complex>,
    /// The mean of |z|² around each frame.
    powers: Vec<f32>,
    /// a.
    amplitude: Complex,
    /// The share of the fitted harmonic that is subtracted, from 0 to 1.
    presence: f32,
}

pub struct HumFit {
    mains_hz: f64,
    frame_seconds: f32,
    harmonics: Vec<Harmonic>,
    /// θ in each frame, in radians.
    phases: Vec<f32>,
    /// g in each frame.
    gains: Vec<f32>,
}

impl HumFit {
    /// Fits at most `harmonics` harmonics of `mains_hz`.
    pub fn new(spectra: &LowSpectra, mains_hz: f64, harmonics: usize) -> Self {
        let harmonic =
            |number: usize| Some(Harmonic::new(number, spectra.demodulated(number as f64 * mains_hz)?));
        let mut fit = Self {
            mains_hz,
            frame_seconds: spectra.framing.hop_seconds(),
            harmonics: (1..=harmonics).map_while(harmonic).collect(),
            phases: vec![0.0; spectra.frames()],
            gains: vec![1.0; spectra.frames()],
        };
        let mut phase_variance = FIRST_PHASE_DRIFT.powi(2) * fit.frame_seconds;
        for used in HARMONICS_USED {
            fit.update_phase_and_gain(used, phase_variance);
            if used == ALL {
                let steps = fit.phases.windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
                phase_variance = LEAST_PHASE_DRIFT.powi(2) * fit.frame_seconds
                    + PHASE_STEP_LIFT * steps.sum::<f32>() / spectra.frames() as f32;
            }
            for harmonic in &mut fit.harmonics {
                harmonic.update(&fit.phases, &fit.gains);
            }
        }
        let count = SEARCHED.min(fit.harmonics.len());
        let (low, high) = fit.harmonics.split_at_mut(count);
        let loudest = low.iter().map(Harmonic::level).fold(f32::MIN_POSITIVE, f32::max);
        high.iter_mut()
            .for_each(|harmonic| harmonic.presence *= 1.0 - ramp(harmonic.level() / loudest, TOWERING));
        fit
    }

    /// One Gauss-Newton step. With θ taken out, `Re z ā / |a|²` observes g, and `Im z ā / (k g |a|²)` the error in θ.
    fn update_phase_and_gain(&mut self, used: usize, phase_variance: f32) {
        let [mut phases, mut gains] = [(); 2].map(|()| vec![(0.0, 0.0); self.phases.len()]);
        for harmonic in self.harmonics.iter().filter(|harmonic| harmonic.presence > 0.0).take(used) {
            for (m, (value, weight)) in harmonic.weighted(&self.phases, &self.gains).into_iter().enumerate() {
                let (amplitude, slope) = (harmonic.amplitude, harmonic.number * self.gains[m]);
                // The real and the imaginary part each have half of the music's power.
                let weight = 2.0 * harmonic.presence * weight;
                let (product, precision) = (weight * value * amplitude.conj(), weight * amplitude.norm_sqr());
                gains[m] = (gains[m].0 + product.re, gains[m].1 + precision);
                let precision = precision * slope * slope;
                phases[m] =
                    (phases[m].0 + precision * self.phases[m] + product.im * slope, phases[m].1 + precision);
            }
        }
        let gain_variance = |m: usize| {
            GAIN_DRIFT.powi(2) * self.frame_seconds + JUMP_LIFT * (self.gains[m + 1] - self.gains[m]).powi(2)
        };
        self.gains = smoothed(&gains, gain_variance).into_iter().map(|gain| gain.max(0.0)).collect();
        self.phases =
            smoothed(&phases, |m| phase_variance + JUMP_LIFT * (self.phases[m + 1] - self.phases[m]).powi(2));
    }

    /// The first `length` samples of the hum. Between frames the fit is interpolated, and past either end it is
    /// held.
    pub fn synthesise(&self, spectra: &LowSpectra, length: usize) -> Vec<f32> {
        let (hop, last) = (spectra.framing.hop, self.phases.len() - 1);
        let present =
            self.harmonics.iter().rposition(|harmonic| harmonic.presence > 0.0).map_or(0, |top| top + 1);
        let mut samples = vec![0.0; length];
        // Frames are centred on multiples of the hop.
        for (start, block) in (0..).step_by(hop).zip(samples.chunks_mut(hop)) {
            let place = (start as f64 - spectra.first_centre) / hop as f64;
            let ends = [place, place + 1.0].map(|place| last.min(place.round() as usize));
            let shares = Vec::from_iter((0..block.len()).map(|index| index as f32 / hop as f32));
            let turns = Vec::from_iter(shares.iter().zip(start..).map(|(share, sample)| {
                let [from, to] = ends.map(|m| self.phases[m]);
                Complex::cis(spectra.phase(self.mains_hz, sample as f64) as f32 + from + share * (to - from))
            }));
            // Horner's rule in exp(jφ), from the highest harmonic down.
            let mut sums = vec![Complex::ZERO; block.len()];
            for harmonic in self.harmonics[..present].iter().rev() {
                let [from, to] =
                    ends.map(|m| harmonic.amplitude * (self.gains[m] * harmonic.presence * harmonic.scale));
                vectorised!(|_simd| {
                    for ((sum, turn), share) in sums.iter_mut().zip(&turns).zip(&shares) {
                        *sum = (*sum + from + (to - from) * share) * turn;
                    }
                });
            }
            block.iter_mut().zip(sums).for_each(|(sample, sum)| *sample = sum.re);
        }
        samples
    }
}

impl Harmonic {
    /// Starts from a mean in which every frame has the same weight whatever its level.
    fn new(number: usize, mut observed: Vec<Complex>) -> Self {
        let scale = quantile(&Vec::from_iter(observed.iter().map(|z| z.norm())), 0.5).max(NO_FLOOR.sqrt());
        observed.iter_mut().for_each(|z| *z /= scale);
        let (powers, frames) = (local_powers(&observed), observed.len());
        let mean =
            observed.iter().zip(&powers).map(|(z, power)| z / power.sqrt()).sum::<Complex>() / frames as f32;
        let presence = presence(frames as f32 * mean.norm_sqr());
        Self { number: number as f32, scale, observed, powers, amplitude: mean, presence }
    }

    /// The magnitude with which the harmonic is synthesised where g is 1.
    fn level(&self) -> f32 {
        self.presence * self.scale * self.amplitude.norm()
    }

    /// For each frame, z with the common phase taken out, and one over the power of the music there.
    fn weighted(&self, phases: &[f32], gains: &[f32]) -> Vec<(Complex, f32)> {
        let values =
            self.observed.iter().zip(phases).map(|(z, phase)| z * Complex::cis(-self.number * phase));
        let values = Vec::from_iter(values);
        let residuals = values.iter().zip(gains).map(|(z, gain)| z - self.amplitude * gain);
        let errors = local_powers(&Vec::from_iter(residuals));
        // Where the hum has stopped, the residual is the model's error. The music cannot have more power than was
        // observed.
        let music = |m: usize| errors[m].min(self.powers[m]) + MODEL_ERROR * self.amplitude.norm_sqr();
        // Frames overlap, so each counts half.
        values.into_iter().enumerate().map(|(m, value)| (value, 0.5 / music(m))).collect()
    }

    /// Fits a and the presence, given θ and g.
    fn update(&mut self, phases: &[f32], gains: &[f32]) {
        // a = Σ w g z / Σ w g²
        let (mut sum, mut precision) = (Complex::ZERO, TINY);
        for ((z, weight), gain) in self.weighted(phases, gains).into_iter().zip(gains) {
            (sum, precision) = (sum + z * (weight * gain), precision + weight * gain * gain);
        }
        self.amplitude = sum / precision;
        self.presence = presence(self.amplitude.norm_sqr() * precision);
    }
}

/// A Wiener-like gain for a harmonic whose squared mean is `ratio` times that mean's variance.
fn presence(ratio: f32) -> f32 {
    (1.0 - CHANCE_RATIO / ratio).max(0.0)
}

/// The mean of |value|² about each frame. It is never zero.
fn local_powers(values: &[Complex]) -> Vec<f32> {
    let near = |m: usize, tap: usize| values[(m + tap).saturating_sub(TAPER.len() / 2).min(values.len() - 1)];
    let power = |m: usize| {
        TAPER.iter().enumerate().map(|(tap, weight)| weight * near(m, tap).norm_sqr()).sum::<f32>()
    };
    (0..values.len()).map(|m| power(m) + ROUNDING_SHARE).collect()
}

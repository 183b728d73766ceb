//! Changes how long one note is held, in the samples of that note alone.
//!
//! To end it sooner, a damper's fall is laid over it. To hold it longer, each partial is measured just before the note was
//! released, and goes on as a decaying sinusoid of that frequency, amplitude and phase in each channel (McAulay and Quatieri, 1986):
//!
//! ```text
//! x(t) = Σ Re(a e^{2πi f t}) · 10^(−r(f) T ln(1 + t / T) / 20)
//! ```
//!
//! The rate `r` grows with frequency, and slows with age over the time `T`, as a piano's prompt sound gives way to its aftersound.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::envelope::vertex;

/// The decay rates and time constants below are for this frequency, which is middle C.
const MIDDLE_HZ: f64 = 262.0;
/// A free string's usual decay rate, and its steepest. Both grow as √f.
const FREE_DB_A_SECOND: f64 = 15.0;
const STEEPEST_DB_A_SECOND: f64 = 30.0;
const PROMPT_SECONDS: f64 = 1.5;
/// The time constant of a damper's fall, as a room draws it out. In the bass it grows as the fourth root of the period.
const DAMPER_SECONDS: f64 = 0.14;
/// The note's level is measured in steps of `STEP_SECONDS`, until it is `GONE_DB` under its peak.
const STEP_SECONDS: f64 = 0.04;
const GONE_DB: f64 = 35.0;
/// Partials are measured over at least `WINDOW_SECONDS` and `WINDOW_PERIODS`. Those more than `FAINT_DB` under the
/// loudest are left out.
const WINDOW_SECONDS: f64 = 0.06;
const WINDOW_PERIODS: f64 = 5.0;
const FAINT_DB: f64 = 60.0;
const MOST_PARTIALS: usize = 48;
/// A partial's gain is worked out once in so many samples, and is a straight line between.
const BLOCK: usize = 64;

/// One note alone. Its times are counted from its onset.
pub struct Ringing<'a> {
    /// Interleaved.
    pub samples: &'a mut [f32],
    pub channels: usize,
    pub rate: u32,
    /// The onset's time from the first sample.
    pub onset_seconds: f64,
    /// The partials' frequencies, from the fundamental up. It is never empty.
    pub partials_hz: &'a [f32],
    /// From 0 for a struck note to 1 for one that is bowed or blown, and so does not decay.
    pub held: f32,
}

/// A sinusoid, with its complex amplitude in each channel.
struct Partial {
    hz: f64,
    amplitudes: Vec<Complex64>,
}

impl Ringing<'_> {
    /// When it was released: the last moment before it falls faster than a free string does.
    pub fn release_seconds(&self) -> f64 {
        let (step, slope) = (
            self.length_of(STEP_SECONDS).max(1),
            STEEPEST_DB_A_SECOND * (self.fundamental_hz() / MIDDLE_HZ).sqrt().max(0.8),
        );
        let after = &self.samples[self.sample_at(0.0) * self.channels..];
        let db = |step: &[f32]| {
            10.0 * (step.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() + 1e-30).log10()
        };
        let levels = Vec::from_iter(after.chunks(step * self.channels).map(db));
        let floor = levels.iter().copied().fold(f64::MIN, f64::max) - GONE_DB;
        let heard =
            (1..).map(|steps: u32| f64::from(steps) * STEP_SECONDS).zip(levels).filter(|&(_, db)| db > floor);
        heard.max_by(|a, b| (a.1 + slope * a.0).total_cmp(&(b.1 + slope * b.0))).map_or(0.0, |last| last.0)
    }

    /// Makes the note ring for so many `seconds`, and then be damped. If it was released at about that time, it is left
    /// unchanged.
    pub fn hold_for(&mut self, seconds: f64) {
        let released = self.release_seconds();
        if seconds > released + 2.0 * STEP_SECONDS {
            self.sustain(released);
        } else if seconds > released - STEP_SECONDS {
            return;
        }
        let (first, constant) = (
            self.sample_at(seconds),
            DAMPER_SECONDS * (MIDDLE_HZ / self.fundamental_hz()).powf(0.25).max(1.0),
        );
        let fall = (-1.0 / (constant * f64::from(self.rate))).exp();
        let gains = std::iter::successors(Some(1.0), |gain| Some(gain * fall));
        for (frame, gain) in self.samples[first * self.channels..].chunks_mut(self.channels).zip(gains) {
            frame.iter_mut().for_each(|sample| *sample *= gain as f32);
        }
    }

    /// Replaces all that follows the time at which it was `released` by its partials as they were just before.
    fn sustain(&mut self, released: f64) {
        let length = self.length_of(WINDOW_SECONDS.max(WINDOW_PERIODS / self.fundamental_hz())).max(2);
        let first = self.sample_at(released).saturating_sub(length).max(self.sample_at(0.5 * STEP_SECONDS));
        let Some(window) = self.samples.get(first * self.channels..(first + length) * self.channels) else {
            return;
        };
        let (partials, rate, centre) = (self.measure(window), f64::from(self.rate), 0.5 * length as f64);
        let age = (first as f64 + centre) / rate - self.onset_seconds;
        // The recording and the sinusoids are crossfaded within the window, where they are in phase.
        let share = |at: usize| (0.5 * PI * (at as f64 / length as f64).min(1.0)).sin().powi(2);
        let tail = &mut self.samples[first * self.channels..];
        for (at, frame) in tail.chunks_mut(self.channels).enumerate() {
            frame.iter_mut().for_each(|sample| *sample *= 1.0 - share(at) as f32);
        }
        let slowed = |at: usize| {
            PROMPT_SECONDS
                * ((PROMPT_SECONDS + age + (at as f64 - centre) / rate) / (PROMPT_SECONDS + age)).ln()
        };
        for Partial { hz, amplitudes } in partials {
            let db_a_second = FREE_DB_A_SECOND * (hz / MIDDLE_HZ).sqrt() * f64::from(1.0 - self.held);
            let gain = |at: usize| share(at) * 10_f64.powf(-db_a_second * slowed(at) / 20.0);
            let (turn, mut phase) = (Complex64::cis(TAU * hz / rate), Complex64::ONE);
            for (block, first) in tail.chunks_mut(BLOCK * self.channels).zip((0..).step_by(BLOCK)) {
                let [start, end] = [first, first + BLOCK].map(gain);
                for (at, frame) in block.chunks_mut(self.channels).enumerate() {
                    let wave = phase * (start + (end - start) * at as f64 / BLOCK as f64);
                    frame
                        .iter_mut()
                        .zip(&amplitudes)
                        .for_each(|(sample, amplitude)| *sample += (amplitude * wave).re as f32);
                    phase *= turn;
                }
            }
        }
    }

    /// The partials in a `window` of samples, with their phases at its start.
    fn measure(&self, window: &[f32]) -> Vec<Partial> {
        let (length, rate) = (window.len() / self.channels, f64::from(self.rate));
        // A Hann window whose sum is 2, so that a sinusoid's transform is its amplitude.
        let taper = Vec::from_iter(
            (0..length).map(|at| 4.0 * (PI * at as f64 / length as f64).sin().powi(2) / length as f64),
        );
        let at_hz = |hz: f64| {
            let (turn, mut phase, mut amplitudes) =
                (Complex64::cis(-TAU * hz / rate), Complex64::ONE, vec![Complex64::ZERO; self.channels]);
            for (frame, weight) in window.chunks(self.channels).zip(&taper) {
                amplitudes
                    .iter_mut()
                    .zip(frame)
                    .for_each(|(sum, &sample)| *sum += phase * (weight * f64::from(sample)));
                phase *= turn;
            }
            Partial { hz, amplitudes }
        };
        let db = |partial: &Partial| {
            10.0 * (partial.amplitudes.iter().map(Complex64::norm_sqr).sum::<f64>() + 1e-30).log10()
        };
        // A peak is a parabola in decibels, so two steps to the vertex find it from a bin away.
        let (step_hz, top_hz) = (0.5 * rate / length as f64, 0.45 * rate);
        let nearer = |hz: f64| {
            hz + step_hz
                * f64::from(
                    vertex([-1.0, 0.0, 1.0].map(|step| db(&at_hz(hz + step * step_hz)) as f32))
                        .clamp(-1.5, 1.5),
                )
        };
        let expected =
            self.partials_hz.iter().take(MOST_PARTIALS).map(|&hz| f64::from(hz)).filter(|&hz| hz < top_hz);
        let mut partials = Vec::from_iter(expected.map(|hz| at_hz(nearer(nearer(hz)))));
        let loudest = partials.iter().map(db).fold(f64::MIN, f64::max);
        partials.retain(|partial| db(partial) > loudest - FAINT_DB);
        partials
    }

    fn fundamental_hz(&self) -> f64 {
        self.partials_hz[0].into()
    }

    fn length_of(&self, seconds: f64) -> usize {
        (seconds * f64::from(self.rate)) as usize
    }

    fn sample_at(&self, seconds: f64) -> usize {
        self.length_of(self.onset_seconds + seconds).min(self.samples.len() / self.channels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: u32 = 16_000;

    /// Two seconds of a stiff string on A3 that is struck at 0.1 s and `held`. The right channel lags.
    fn string(held: f32) -> Vec<f32> {
        let sample = |age: f32| {
            let partial = |number: f32| {
                let hz = 221.0 * number * (1.0 + 4e-4 * number * number).sqrt();
                (std::f32::consts::TAU * hz * age).sin() * (-1.1 * number.sqrt() * age).exp() / number
            };
            f32::from(age > 0.0)
                * [1.0, 2.0, 3.0, 4.0].map(partial).iter().sum::<f32>()
                * (-(age - held).max(0.0) / 0.07).exp()
        };
        (0..2 * RATE)
            .flat_map(|at| [0.0, 0.001].map(|lag| sample(at as f32 / RATE as f32 - 0.1 - lag)))
            .collect()
    }

    fn held_for(mut samples: Vec<f32>, seconds: f64) -> Vec<f32> {
        let partials_hz = &[220.0, 440.0, 662.0, 884.0, 1106.0];
        Ringing {
            samples: &mut samples,
            channels: 2,
            rate: RATE,
            onset_seconds: 0.1,
            partials_hz,
            held: 0.0,
        }
        .hold_for(seconds);
        samples
    }

    fn db(samples: &[f32], from_seconds: f32) -> f32 {
        let tenth = &samples[2 * (from_seconds * RATE as f32) as usize..][..RATE as usize / 5];
        10.0 * tenth.iter().map(|sample| sample * sample).sum::<f32>().log10()
    }

    #[test]
    fn a_note_that_is_held_longer_goes_on_in_phase_and_is_then_damped() {
        let (longer, wanted) = (held_for(string(0.3), 1.0), string(1.0));
        assert_eq!(longer[..RATE as usize / 2], wanted[..RATE as usize / 2]);
        let error = Vec::from_iter(longer.iter().zip(&wanted).map(|(made, wanted)| made - wanted));
        assert!([0.3, 0.4, 0.5].iter().all(|&seconds| db(&error, seconds) < db(&wanted, seconds) - 12.0));
        assert!(
            (db(&longer, 1.0) - db(&wanted, 1.0)).abs() < 3.0 && db(&longer, 1.7) < db(&longer, 1.0) - 30.0
        );
    }

    #[test]
    fn a_note_that_is_cut_short_falls_as_under_a_damper_and_one_of_the_right_length_is_left() {
        let (whole, shorter) = (string(1.5), held_for(string(1.5), 0.4));
        assert_eq!(shorter[..RATE as usize], whole[..RATE as usize]);
        let falls = [0.5, 0.7, 0.9].map(|seconds| db(&whole, seconds) - db(&shorter, seconds));
        assert!(falls[0] < 5.0 && (10.0..20.0).contains(&falls[1]) && falls[2] > 22.0, "{falls:?}");
        assert_eq!(held_for(string(0.6), 0.62), string(0.6));
    }
}

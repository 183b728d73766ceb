//! Landmarks by which a stretch of audio is recognised at any gain, wherever it comes.
//!
//! A gain leaves the zero crossings of a signal where they are. So a landmark is a hash of the times between nine upward
//! crossings in a row, of the band from 100 Hz to 1.2 kHz. One hash in eight is kept, by its own bits, so the same audio gives the
//! same ones from wherever it is started (as in the winnowing of Schleimer, Wilkerson and Aiken, 2003). Times are interpolated and
//! counted in seconds, so most landmarks also survive dither and a change of sample rate.

use std::f64::consts::PI;

const HIGH_PASS_HZ: f64 = 100.0;
const LOW_PASS_HZ: f64 = 1200.0;
const INTERVALS: usize = 8;
/// Each interval is rounded to this, which is about two samples.
const GRAIN_SECONDS: f64 = 50e-6;
const KEPT_ONE_IN: u64 = 8;
/// A filter's state under this is silence, and would soon be denormal.
const SILENT: f64 = 1e-20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Landmark {
    pub hash: u32,
    /// Its last crossing, in samples since the first that was given.
    pub sample: f64,
}

/// Finds the landmarks in a stream of samples. It never allocates.
pub struct Landmarks {
    grain_samples: f64,
    /// Three one-pole filters by the bilinear transform, whose phase is the same at any rate: each one's gain and state.
    poles: [[f64; 2]; 3],
    last: f64,
    count: f64,
    crossing: f64,
    intervals: [u16; INTERVALS],
}

impl Landmarks {
    pub fn new(rate: u32) -> Self {
        let pole = |hz: f64| {
            let warped = (PI * hz / f64::from(rate)).tan();
            [warped / (1.0 + warped), 0.0]
        };
        Self {
            grain_samples: GRAIN_SECONDS * f64::from(rate),
            poles: [HIGH_PASS_HZ, LOW_PASS_HZ, LOW_PASS_HZ].map(pole),
            last: 0.0,
            count: 0.0,
            crossing: 0.0,
            intervals: [0; INTERVALS],
        }
    }

    /// Takes the next `samples`, and gives `found` each landmark that ends among them.
    pub fn follow(&mut self, samples: impl Iterator<Item = f32>, mut found: impl FnMut(Landmark)) {
        let low_pass = |[gain, state]: &mut [f64; 2], input: f64| {
            let output = *state + *gain * (input - *state);
            *state = 2.0 * output - *state;
            output
        };
        for sample in samples.map(f64::from) {
            let [bass, first, second] = &mut self.poles;
            let value = low_pass(second, low_pass(first, sample - low_pass(bass, sample)));
            if self.last < 0.0 && value >= 0.0 {
                self.cross(self.count - value / (value - self.last)).into_iter().for_each(&mut found);
            }
            (self.last, self.count) = (value, self.count + 1.0);
        }
        self.poles.iter_mut().filter(|pole| pole[1].abs() < SILENT).for_each(|pole| pole[1] = 0.0);
    }

    fn cross(&mut self, sample: f64) -> Option<Landmark> {
        self.intervals.rotate_left(1);
        self.intervals[INTERVALS - 1] =
            ((sample - std::mem::replace(&mut self.crossing, sample)) / self.grain_samples) as u16;
        // Multiplying by 2⁶⁴ over the golden ratio mixes each interval into the top bits.
        let mix = |hash: u64, &interval: &u16| {
            (hash.rotate_left(29) ^ u64::from(interval)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let hash = self.intervals.iter().fold(1, mix);
        (hash < u64::MAX / KEPT_ONE_IN).then_some(Landmark { hash: (hash >> 29) as u32, sample })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Those of a chord from `start_seconds` until 3 s, each with its time.
    fn of_chord(rate: u32, start_seconds: f64, gain: f64) -> Vec<(u32, f64)> {
        let sample = |at: usize| {
            let seconds = start_seconds + at as f64 / f64::from(rate);
            (gain
                * [196.0, 247.3, 393.1, 741.9].map(|hz| (2.0 * PI * hz * seconds).sin()).iter().sum::<f64>())
                as f32
        };
        let (samples, mut found) =
            ((0..((3.0 - start_seconds) * f64::from(rate)) as usize).map(sample), Vec::new());
        Landmarks::new(rate)
            .follow(samples, |mark| found.push((mark.hash, start_seconds + mark.sample / f64::from(rate))));
        found.into_iter().filter(|mark| mark.1 > 1.1).collect()
    }

    #[test]
    fn the_same_audio_has_the_same_landmarks_at_any_gain_start_and_rate() {
        let marks = of_chord(44_100, 0.0, 0.2);
        assert!(marks.len() > 50, "{}", marks.len());
        for (others, least) in [(of_chord(44_100, 1.0, 0.003), 0.99), (of_chord(96_000, 1.000_013, 0.2), 0.6)]
        {
            let is_shared = |mark: &&(u32, f64)| {
                others.iter().any(|other| other.0 == mark.0 && (other.1 - mark.1).abs() < 3e-6)
            };
            assert!(marks.iter().filter(is_shared).count() as f32 > least * marks.len() as f32);
        }
    }
}

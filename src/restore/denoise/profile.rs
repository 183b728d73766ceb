//! A learnt noise floor, in a form that fits any sample rate and window.

use serde::{Deserialize, Serialize};

use super::gain::NO_FLOOR;
use crate::dsp::Framing;

/// The version of the stored form.
const FORMAT: u32 = 1;
/// How many frequencies a profile has a level for.
const POINTS: usize = 1024;
/// The points are evenly spaced in ln(1 + hz / KNEE): 4 Hz apart at the bottom, which resolves hum,
/// and 0.5% apart in the treble.
const KNEE_HZ: f32 = 800.0;
/// The top of the profile. Above it the last level holds.
const HIGHEST_HZ: f32 = 96_000.0;
/// The range of a stored level.
const LEVEL_DB: std::ops::RangeInclusive<f32> = -300.0..=100.0;

/// A noise's power in each hertz, as [`learn_noise`](crate::Recording::learn_noise) finds it. It suits a recording at any
/// sample rate.
// It has a fixed size, so the audio thread can copy it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct NoiseProfile {
    /// The power per hertz at each point, in tenths of a dB. Integers come back exactly from being saved.
    levels: [i16; POINTS],
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    tenths_of_db: Vec<i16>,
}

impl From<NoiseProfile> for Stored {
    fn from(profile: NoiseProfile) -> Self {
        Self { format: FORMAT, tenths_of_db: profile.levels.into() }
    }
}

impl TryFrom<Stored> for NoiseProfile {
    type Error = String;

    fn try_from(stored: Stored) -> Result<Self, String> {
        if stored.format != FORMAT {
            return Err(format!(
                "the noise profile has format {}, and only {FORMAT} is known",
                stored.format
            ));
        }
        let in_range = stored.tenths_of_db.iter().all(|&level| LEVEL_DB.contains(&(0.1 * f32::from(level))));
        match stored.tenths_of_db.try_into() {
            Ok(levels) if in_range => Ok(Self { levels }),
            _ => Err("the noise profile is damaged".into()),
        }
    }
}

impl NoiseProfile {
    /// Sets `floor` to the noise power in each bin of `framing`.
    pub(crate) fn to_floor(self, framing: Framing, floor: &mut [f32]) {
        let bin_hz = framing.bin_hz();
        let powers = self.levels.map(|level| bin_hz * 10.0_f32.powf(0.01 * f32::from(level)));
        let mut low = 0.0;
        for (bin, power) in floor.iter_mut().enumerate() {
            let high = point_at((bin as f32 + 0.5) * bin_hz);
            *power = mean_between(&powers, std::mem::replace(&mut low, high), high).max(NO_FLOOR);
        }
    }
}

/// Averages spectra of noise alone into a profile.
pub struct NoiseLearner {
    bin_hz: f32,
    mean_power: Vec<f32>,
    frames: usize,
}

impl NoiseLearner {
    /// For spectra in the bins of `framing`.
    pub fn new(framing: Framing) -> Self {
        Self { bin_hz: framing.bin_hz(), mean_power: vec![0.0; framing.bins()], frames: 0 }
    }

    /// Takes a frame's power. Digital silence says nothing about the noise, and is left out.
    pub fn hear(&mut self, power: &[f32]) {
        if power.iter().any(|&power| power >= NO_FLOOR) {
            self.frames += 1;
            let weight = (self.frames as f32).recip();
            self.mean_power.iter_mut().zip(power).for_each(|(mean, power)| *mean += weight * (power - *mean));
        }
    }

    /// The mean of what all the `learners` heard, or None if they heard nothing. It resets them.
    pub fn finish<'a>(learners: impl IntoIterator<Item = &'a mut Self>) -> Option<NoiseProfile> {
        let (mut densities, mut count) = ([0.0; POINTS], 0.0);
        for learner in learners.into_iter().filter(|learner| learner.frames > 0) {
            for (point, density) in densities.iter_mut().enumerate() {
                let [low, high] = [-0.5, 0.5].map(|side| hz_at(point as f32 + side) / learner.bin_hz);
                *density += mean_between(&learner.mean_power, low, high) / learner.bin_hz;
            }
            count += 1.0;
            learner.frames = 0;
            learner.mean_power.fill(0.0);
        }
        let db = |density: f32| (10.0 * (density / count).log10()).clamp(*LEVEL_DB.start(), *LEVEL_DB.end());
        (count > 0.0).then(|| NoiseProfile { levels: densities.map(|sum| (10.0 * db(sum)).round() as i16) })
    }
}

fn points_per_unit() -> f32 {
    POINTS as f32 / (HIGHEST_HZ / KNEE_HZ).ln_1p()
}

fn point_at(hz: f32) -> f32 {
    (hz / KNEE_HZ).ln_1p() * points_per_unit()
}

fn hz_at(point: f32) -> f32 {
    (point / points_per_unit()).exp_m1() * KNEE_HZ
}

/// The mean of `values`, as a step function, between two fractional indices. Past either end, the end's value
/// holds.
fn mean_between(values: &[f32], low: f32, high: f32) -> f32 {
    let (first, last) = (low.round(), high.round());
    let overlap = |index: f32| (high.min(index + 0.5) - low.max(index - 0.5)).max(0.0);
    let steps = (first as isize..=last as isize)
        .map(|index| values[index.clamp(0, values.len() as isize - 1) as usize] * overlap(index as f32));
    steps.sum::<f32>() / (high - low)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(format: u32, level: i16, count: usize) -> serde_json::Result<NoiseProfile> {
        serde_json::from_value(serde_json::json!({"format": format, "tenths_of_db": vec![level; count]}))
    }

    #[test]
    fn profile_of_format_1_gives_its_density_at_any_rate_and_window() {
        for framing in
            [Framing::of_size(8000, 64), Framing::of_size(48_000, 4096), Framing::of_size(384_000, 512)]
        {
            let mut floor = vec![0.0; framing.bins()];
            stored(1, -700, 1024).unwrap().to_floor(framing, &mut floor);
            assert!(floor.iter().all(|power| (power / framing.bin_hz() / 1e-7 - 1.0).abs() < 0.01));
        }
    }

    #[test]
    fn hum_keeps_its_frequency_through_saving_and_a_change_of_rate() {
        let (heard, used) = (Framing::of_size(44_100, 4096), Framing::of_size(96_000, 8192));
        let (mut learner, mut power) = (NoiseLearner::new(heard), vec![1e-9; heard.bins()]);
        power[37] = 1e-3;
        learner.hear(&power);
        let profile = NoiseLearner::finish([&mut learner]).unwrap();
        assert_eq!(
            serde_json::from_str::<NoiseProfile>(&serde_json::to_string(&profile).unwrap()).unwrap(),
            profile
        );
        let mut floor = vec![0.0; used.bins()];
        profile.to_floor(used, &mut floor);
        assert!(floor[34] > 5e-4 && floor[31] < 2e-9 && floor[37] < 2e-9);
        assert_eq!(NoiseLearner::finish([&mut learner]), None);
    }

    #[test]
    fn damaged_or_newer_profiles_are_refused() {
        assert!(
            stored(2, 0, 1024).is_err() && stored(1, 0, 1023).is_err() && stored(1, 30_000, 1024).is_err()
        );
    }
}

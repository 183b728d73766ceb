//! What denoising found, and how much it removed.

use std::collections::BTreeMap;

use super::floor::Tones;
use super::hum::Hum;
use crate::dsp::Framing;
use crate::dsp::kernels::energy;

/// Levels are counted in whole decibels below full scale, down to this.
const LOWEST_DB: usize = 200;
/// To remove less than this, in dB below full scale, is to remove nothing: it is about one step of 24 bits.
const NOTHING_DB: f32 = -133.0;
/// The floor's range leaves out this share of the time at each end.
const RANGE_SHARE: f32 = 0.1;
/// A tone is named if it was heard for this share of the time.
const NAMED_SHARE: f32 = 0.2;

/// What denoising found and removed, over all the channels. Levels are RMS, in dB below full scale.
#[derive(Clone, Debug)]
pub struct NoiseReport {
    mean_square_per_power: f32,
    /// A histogram of the floors' levels, in whole dB below full scale.
    levels: Vec<usize>,
    /// For each frequency of hum, in tens of hertz: how many floors had it, and the sum of their exact frequencies.
    hums: BTreeMap<u32, (usize, f64)>,
    /// The same for whistles.
    whistles: BTreeMap<u32, (usize, f64)>,
    subtracted: SubtractedHum,
    /// The sum of the squares of the input.
    input: f64,
    /// The sum of the squares of what was removed.
    removed: f64,
    /// How many samples those sums cover.
    samples: usize,
}

/// Totals over the segments in which hum was found.
#[derive(Clone, Copy, Debug, Default)]
struct SubtractedHum {
    samples: usize,
    energy: f64,
    /// The energy of the hum in the segment that had the most.
    most_energy: f64,
    /// The frequency of the hum in that segment.
    mains_hz: f32,
}

impl SubtractedHum {
    fn with(self, other: Self) -> Self {
        let louder = if other.most_energy > self.most_energy { other } else { self };
        Self { samples: self.samples + other.samples, energy: self.energy + other.energy, ..louder }
    }
}

impl NoiseReport {
    /// The noise floor's median level. None in digital silence.
    pub fn floor_db(&self) -> Option<f32> {
        self.floor_range_db().map(|[_, usual, _]| usual)
    }

    /// The frequency of the mains, if there was hum.
    pub fn hum_hz(&self) -> Option<f32> {
        self.tones().hum_hz
    }

    /// The level of what was removed. None if nothing was.
    pub fn removed_db(&self) -> Option<f32> {
        self.removal_db().map(|[level, _]| level)
    }

    /// For floors in the bins of `framing`.
    pub(crate) fn new(framing: Framing) -> Self {
        Self {
            mean_square_per_power: framing.mean_square_per_power(),
            levels: vec![0; LOWEST_DB + 1],
            hums: BTreeMap::new(),
            whistles: BTreeMap::new(),
            subtracted: SubtractedHum::default(),
            input: 0.0,
            removed: 0.0,
            samples: 0,
        }
    }

    /// Counts one floor. Calls must be evenly spaced in time.
    pub(crate) fn add_floor(&mut self, power: &[f32], tones: Tones) {
        let db = 10.0 * (ndarray::aview1(power).sum() * self.mean_square_per_power).log10();
        self.levels[LOWEST_DB.min((0.5 - db) as usize)] += 1;
        for (histogram, hz) in [(&mut self.hums, tones.hum_hz), (&mut self.whistles, tones.whistle_hz)] {
            if let Some(hz) = hz {
                let (count, sum) = histogram.entry((hz / 10.0).round() as u32).or_default();
                (*count, *sum) = (*count + 1, *sum + f64::from(hz));
            }
        }
    }

    pub(super) fn add_hum(&mut self, hum: &Hum) {
        let (samples, energy) = (hum.samples.len(), energy(&hum.samples));
        self.subtracted = self.subtracted.with(SubtractedHum {
            samples,
            energy,
            most_energy: energy,
            mains_hz: hum.mains_hz,
        });
    }

    /// The RMS level of the hum that was fitted for subtraction, in dB below full scale.
    pub(crate) fn hum_db(&self) -> Option<f32> {
        let SubtractedHum { samples, energy, .. } = self.subtracted;
        (energy > 0.0).then(|| 10.0 * (energy / samples as f64).log10() as f32)
    }

    /// Adds the sums of the squares of the input and of what was removed, over `samples` samples.
    pub(crate) fn add_energy(&mut self, samples: usize, [input, removed]: [f64; 2]) {
        (self.samples, self.input, self.removed) =
            (self.samples + samples, self.input + input, self.removed + removed);
    }

    /// Adds another channel's report.
    pub(crate) fn merge(mut self, other: Self) -> Self {
        self.add_energy(other.samples, [other.input, other.removed]);
        self.subtracted = self.subtracted.with(other.subtracted);
        self.levels.iter_mut().zip(other.levels).for_each(|(count, more)| *count += more);
        for (histogram, more) in [(&mut self.hums, other.hums), (&mut self.whistles, other.whistles)] {
            for (key, (count, sum)) in more {
                let entry = histogram.entry(key).or_default();
                *entry = (entry.0 + count, entry.1 + sum);
            }
        }
        self
    }

    /// The floor's low, usual and high RMS level in dB below full scale. None in digital silence.
    pub(crate) fn floor_range_db(&self) -> Option<[f32; 3]> {
        let heard = &self.levels[..LOWEST_DB];
        let level = |share: f32| {
            let (wanted, mut passed) = (share * heard.iter().sum::<usize>() as f32, 0);
            let is_reached = |&count: &usize| {
                passed += count;
                passed as f32 > wanted
            };
            heard.iter().position(is_reached).map(|below| 0.0 - below as f32)
        };
        Some([level(1.0 - RANGE_SHARE)?, level(0.5)?, level(RANGE_SHARE)?])
    }

    /// The hum that was subtracted, and the tones that were in the floor for a good part of the time.
    pub(crate) fn tones(&self) -> Tones {
        let least = NAMED_SHARE * self.levels.iter().sum::<usize>() as f32;
        let [hum_hz, whistle_hz] = [&self.hums, &self.whistles].map(|histogram| {
            let commonest =
                histogram.values().max_by_key(|(count, _)| count).filter(|(count, _)| *count as f32 > least);
            commonest.map(|&(count, sum)| (sum / count as f64) as f32)
        });
        Tones { hum_hz: self.hum_db().map(|_| self.subtracted.mains_hz).or(hum_hz), whistle_hz }
    }

    /// The RMS level of what was removed, in dB below full scale and below the input. None if nothing was.
    pub(crate) fn removal_db(&self) -> Option<[f32; 2]> {
        let levels =
            [self.samples as f64, self.input].map(|whole| 10.0 * (self.removed / whole).log10() as f32);
        (levels[0] > NOTHING_DB).then_some(levels)
    }
}

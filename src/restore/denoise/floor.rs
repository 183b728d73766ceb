//! The noise floor, found with no stretch of noise alone to learn from.
//!
//! Each bin's quiet moments gather round one level. If most of its moments do, that level is steady
//! noise, even where it is a narrow line of hum. If few do, music hides the floor there, and the
//! smooth trend of the neighbouring bins is the better guess.

use std::ops::Range;

use super::gain::NO_FLOOR;
use crate::dsp::Framing;

/// The shortest time between moments. Each is the mean power over twice that, or over two windows.
const MOMENT_SECONDS: f32 = 0.08;
/// The search for a bin's quiet level starts at this quantile, which a brief dip cannot move,
const START_QUANTILE: f32 = 0.12;
/// times this, about the ratio of steady noise's mean to that quantile.
const START_LIFT: f32 = 1.5;
/// A moment under this many times the level counts as noise; nine in ten of steady noise's are.
const QUIET_RATIO: f32 = 1.8;
/// Makes up for the loud tenth that is left out of the mean.
const TAIL_LIFT: f32 = 1.15;
const MEAN_SHIFTS: usize = 3;
/// Over this range of the share of quiet moments, a bin's own level comes to be trusted.
const TRUSTED_SHARE: Range<f32> = 0.4..0.7;
/// Where fewer moments than this are quiet, the level is only an upper bound and is marked down.
const FULL_SHARE: f32 = 0.6;
/// The trend is taken over this share of a bin's frequency on each side, and at least so many bins.
const TREND_REACH: f32 = 0.15;
const LEAST_TREND_BINS: usize = 3;
/// Over this range of listening time, a steady peak stops being taken for a held note.
const MATURE_SECONDS: Range<f32> = 1.5..5.5;
/// Until then, log levels that scatter about their trend by more than noise's do mark the trend down.
const NOISE_SCATTER: f32 = 0.4;
const SCATTER_PENALTY: f32 = 2.0;
/// Above this frequency, one bin's level stands for so many.
const ULTRASOUND_HZ: f32 = 24_000.0;
const ULTRASOUND_BINS: usize = 16;
/// Setting a bin's floor takes as long as looking at this many moments.
const MOMENTS_A_FLOOR_BIN: usize = 3;

/// How far an update has come. The numbers are the next bin.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Levels(usize),
    LevelTrend,
    Scatter,
    ShareTrend,
    Floor(usize),
}

pub struct FloorTracker {
    audible_bins: usize,
    frames_per_moment: usize,
    frames_per_window: usize,
    moment_seconds: f32,
    /// Frames since the start or the last digital silence.
    frames_heard: usize,
    /// Summed power over the last two steps between moments, the newer last.
    halves: Vec<[f32; 2]>,
    /// A ring of `capacity` moments, each with a value for every bin.
    history: Vec<f32>,
    capacity: usize,
    moments: usize,
    /// For each bin: the logarithm of its quiet level, and the share of its moments that are quiet.
    log_levels: Vec<f32>,
    shares: Vec<f32>,
    log_trend: Vec<f32>,
    stage: Stage,
    sorted: Vec<f32>,
    trend: Trend,
    floor: Vec<f32>,
}

impl FloorTracker {
    /// Remembers about `seconds` of sound.
    pub fn new(framing: Framing, seconds: f32) -> Self {
        let (bins, frames_per_window) = (framing.bins(), framing.size.div_ceil(framing.hop));
        let frames_per_moment = frames_per_window.max((MOMENT_SECONDS / framing.hop_seconds()) as usize);
        let moment_seconds = frames_per_moment as f32 * framing.hop_seconds();
        let capacity = ((seconds / moment_seconds) as usize).max(2);
        Self {
            audible_bins: (ULTRASOUND_HZ / framing.bin_hz()) as usize + 1,
            frames_per_moment,
            frames_per_window,
            moment_seconds,
            frames_heard: 0,
            halves: vec![[0.0; 2]; bins],
            // Not zeros, which the system would only map when the audio thread first wrote to them.
            history: vec![NO_FLOOR; bins * capacity],
            capacity,
            moments: 0,
            log_levels: vec![0.0; bins],
            shares: vec![0.0; bins],
            log_trend: vec![0.0; bins],
            stage: Stage::Levels(0),
            sorted: Vec::with_capacity(capacity),
            trend: Trend::new(bins),
            floor: vec![NO_FLOOR; bins],
        }
    }

    /// The noise power in each bin.
    pub fn floor(&self) -> &[f32] {
        &self.floor
    }

    /// Takes the next frame's power. Digital silence, and the frames that straddle its end, are left out.
    pub fn hear(&mut self, power: &[f32]) {
        if power.iter().all(|&power| power < NO_FLOOR) {
            self.frames_heard = 0;
            return self.halves.fill([0.0; 2]);
        }
        self.frames_heard += 1;
        let Some(counted @ 1..) = self.frames_heard.checked_sub(self.frames_per_window) else { return };
        self.halves.iter_mut().zip(power).for_each(|([_, newer], power)| *newer += power);
        if counted % self.frames_per_moment != 0 {
            return;
        }
        if counted > self.frames_per_moment {
            let (slot, scale) = (self.moments % self.capacity, 0.5 / self.frames_per_moment as f32);
            for (moment, [older, newer]) in self.history[slot * power.len()..].iter_mut().zip(&self.halves) {
                *moment = ((older + newer) * scale).max(NO_FLOOR);
            }
            self.moments += 1;
        }
        self.halves.iter_mut().for_each(|halves| *halves = [halves[1], 0.0]);
    }

    /// Brings the whole floor up to date.
    pub fn refresh(&mut self) {
        while self.refresh_some(usize::MAX) {}
    }

    /// Goes on with the update, for about as long as it takes to look at `budget` moments, and
    /// returns whether there is more to do.
    pub fn refresh_some(&mut self, budget: usize) -> bool {
        let (moments, bins) = (self.moments.min(self.capacity), self.floor.len());
        if moments == 0 {
            return false;
        }
        let maturity = ramp(moments as f32 * self.moment_seconds, MATURE_SECONDS);
        let from = |first: usize, cost: usize| first..bins.min(first.saturating_add((budget / cost).max(1)));
        self.stage = match self.stage {
            Stage::Levels(first) => {
                let run = from(first, moments.div_ceil(self.bins_a_level(first)));
                run.clone().for_each(|bin| self.find_level(bin, moments));
                if run.end < bins { Stage::Levels(run.end) } else { Stage::LevelTrend }
            }
            Stage::LevelTrend => {
                self.log_trend.copy_from_slice(self.trend.of(self.log_levels.iter().copied()));
                Stage::Scatter
            }
            Stage::Scatter => {
                let scatter =
                    self.log_levels.iter().zip(&self.log_trend).map(|(level, trend)| (level - trend).abs());
                for (scatter, trend) in self.trend.of(scatter).iter().zip(&mut self.log_trend) {
                    *trend -= SCATTER_PENALTY * (1.0 - maturity) * (scatter - NOISE_SCATTER).max(0.0);
                }
                Stage::ShareTrend
            }
            Stage::ShareTrend => {
                self.trend.of(self.shares.iter().copied());
                Stage::Floor(0)
            }
            Stage::Floor(first) => {
                let run = from(first, MOMENTS_A_FLOOR_BIN);
                run.clone().for_each(|bin| self.set_floor(bin, maturity));
                if run.end < bins { Stage::Floor(run.end) } else { Stage::Levels(0) }
            }
        };
        self.stage != Stage::Levels(0)
    }

    fn bins_a_level(&self, bin: usize) -> usize {
        if bin < self.audible_bins { 1 } else { ULTRASOUND_BINS }
    }

    fn find_level(&mut self, bin: usize, moments: usize) {
        if !bin.is_multiple_of(self.bins_a_level(bin)) {
            return (self.log_levels[bin], self.shares[bin]) =
                (self.log_levels[bin - 1], self.shares[bin - 1]);
        }
        self.sorted.clear();
        self.sorted.extend(self.history[bin..].iter().step_by(self.floor.len()).take(moments));
        let (level, share) = quiet_level(&mut self.sorted);
        (self.log_levels[bin], self.shares[bin]) = (level.ln(), share);
    }

    fn set_floor(&mut self, bin: usize, maturity: f32) {
        let (own, share_nearby) = (self.log_levels[bin], self.trend.means[bin]);
        let cautious = own.min(self.log_trend[bin] + 2.0 * (share_nearby / FULL_SHARE).min(1.0).ln());
        let trust = maturity * ramp(self.shares[bin], TRUSTED_SHARE);
        self.floor[bin] = (cautious + trust * (own - cautious)).exp().max(NO_FLOOR);
    }
}

/// The level that the quiet moments gather round, and their share of all. Reorders them.
fn quiet_level(moments: &mut [f32]) -> (f32, f32) {
    let start = (START_QUANTILE * moments.len() as f32) as usize;
    let mut level = START_LIFT * *moments.select_nth_unstable_by_key(start, |power| power.to_bits()).1;
    let mut quiet = 0;
    for _ in 0..MEAN_SHIFTS {
        let (limit, mut sum) = (QUIET_RATIO * level, 0.0);
        quiet = 0;
        for &power in &*moments {
            quiet += u32::from(power < limit);
            sum += f32::from(power < limit) * power;
        }
        level = TAIL_LIFT * sum / quiet as f32;
    }
    (level, quiet as f32 / moments.len() as f32)
}

/// From zero at the start of `range` to one at its end.
fn ramp(value: f32, range: Range<f32>) -> f32 {
    ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0)
}

/// A moving mean over frequency that widens with it.
struct Trend {
    running_sums: Vec<f64>,
    means: Vec<f32>,
}

impl Trend {
    fn new(bins: usize) -> Self {
        Self { running_sums: vec![0.0; bins + 1], means: vec![0.0; bins] }
    }

    fn of(&mut self, values: impl Iterator<Item = f32>) -> &[f32] {
        let (bins, mut total) = (self.means.len(), 0.0);
        for (sum, value) in self.running_sums[1..].iter_mut().zip(values) {
            total += f64::from(value);
            *sum = total;
        }
        for (bin, mean) in self.means.iter_mut().enumerate() {
            let reach = LEAST_TREND_BINS.max((TREND_REACH * bin as f32) as usize);
            let (low, high) = (bin.saturating_sub(reach), bins.min(bin + reach + 1));
            *mean = (self.running_sums[high] - self.running_sums[low]) as f32 / (high - low) as f32;
        }
        &self.means
    }
}

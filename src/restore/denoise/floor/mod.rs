//! The noise floor, found with no stretch of noise alone to learn from.
//!
//! The floor is a spectral shape times a level that varies in time. The level is tracked between the partials and
//! divided out, so that fades and swells do not blur the shape. Each bin's quiet moments then gather round one
//! value. If most of the bin's moments are quiet, that value is noise. If few are, or the bin holds a note, music
//! hides the floor there, and the noise that is seen at other frequencies bounds it.
//!
//! Reading noise from each bin's quiet moments follows Martin, "Noise power spectral density estimation based on
//! optimal smoothing and minimum statistics", 2001, and Stahl, Fischer and Bippus, "Quantile based noise estimation",
//! 2000. The split into shape and level is this project's own.

mod bound;
mod level;
mod lines;
mod moments;
mod pulses;
mod quiet;
mod trend;

use std::ops::Range;

use self::bound::set_bounds;
use self::level::{LevelStep, NoiseLevels};
use self::lines::Lines;
pub use self::lines::Tones;
use self::moments::Moments;
use self::pulses::Pulses;
use self::quiet::QuietLevels;
use self::trend::Trend;
use super::gain::NO_FLOOR;
use super::ramp::ramp;
use crate::dsp::{Complex, Framing};

/// The weight of a bin's quiet level rises from 0 to 1 over this range of its share of quiet moments. The rest of
/// the weight goes to the trend of its neighbours.
const TRUSTED_SHARE: Range<f32> = 0.3..0.6;
/// As the neighbours' share of quiet moments falls through this range, their trend is more likely to be
/// reverberation.
const HIDDEN_SHARE: Range<f32> = 0.15..0.55;
/// The most that the trend is lowered for that reason, in ln power: 22 dB.
const HIDDEN_MARKDOWN: f32 = 5.0;
/// Trust in a single bin's level grows over this range of the time heard.
const MATURE_SECONDS: Range<f32> = 0.0..1.0;
/// The mean distance of noise's log levels from their trend.
const NOISE_SCATTER: f32 = 0.4;
/// Until single bins are trusted, the trend is lowered by this many times any further scatter, which is a sign of
/// partials.
const SCATTER_PENALTY: f32 = 2.0;
/// The bins whose quiet levels one step of an update finds, in some 10 µs.
const QUIET_BINS: usize = 128;
/// The bins that any other step goes through, in about the same time.
const STEP_BINS: usize = 1024;

/// A step of an update. The number is the first bin.
#[derive(Clone, Copy)]
enum FloorStep {
    Level(LevelStep),
    Choose,
    Quiet(usize),
    LevelTrend,
    Scatter,
    Valleys,
    Weigh(usize),
    FindMains,
    Admit,
    ShareTrend,
    Bound,
    Shape(usize),
}

/// Estimates the noise floor from the recent past, in steps that are short enough for the audio thread. Only
/// [`Self::new`] allocates.
pub struct FloorTracker {
    moments: Moments,
    levels: NoiseLevels,
    pulses: Pulses,
    quiet: QuietLevels,
    lines: Lines,
    steps: Vec<FloorStep>,
    steps_done: usize,
    /// The moments that the current update is for. Only moments with a level near the loudest of these are used.
    wanted: Range<usize>,
    /// The quiet levels smoothed across frequency, in ln power.
    log_trend: Vec<f32>,
    /// The most that the floor can be in each bin, in ln power.
    log_bounds: Vec<f32>,
    trend: Trend,
    floor: Vec<f32>,
}

impl FloorTracker {
    /// Remembers about `seconds` of sound, and follows a rise in the noise that lasts `rise_seconds`.
    pub fn new(framing: Framing, seconds: f32, rise_seconds: f32) -> Self {
        let (bins, moments) = (framing.bins(), Moments::new(framing, seconds));
        let levels = NoiseLevels::new(framing, &moments, rise_seconds);
        let mut steps = Vec::from_iter(levels.steps().map(FloorStep::Level));
        steps.push(FloorStep::Choose);
        steps.extend((0..bins).step_by(QUIET_BINS).map(FloorStep::Quiet));
        steps.extend([FloorStep::LevelTrend, FloorStep::Scatter, FloorStep::Valleys]);
        steps.extend((0..bins).step_by(STEP_BINS).map(FloorStep::Weigh));
        steps.extend([FloorStep::FindMains, FloorStep::Admit, FloorStep::ShareTrend, FloorStep::Bound]);
        steps.extend((0..bins).step_by(STEP_BINS).map(FloorStep::Shape));
        Self {
            pulses: Pulses::new(levels.bands(), moments.capacity()),
            quiet: QuietLevels::new(&moments),
            lines: Lines::new(framing, moments.seconds()),
            moments,
            levels,
            steps_done: steps.len(),
            steps,
            wanted: 0..0,
            log_trend: vec![0.0; bins],
            log_bounds: vec![0.0; bins],
            trend: Trend::new(bins),
            floor: vec![NO_FLOOR; bins],
        }
    }

    /// The noise power in each bin, at the loudest of the moments that the last update was for.
    pub fn floor(&self) -> &[f32] {
        &self.floor
    }

    /// The floor at `moment`, one of those that the last update was for, as a share of [`Self::floor`].
    pub fn share_at(&self, moment: usize) -> f32 {
        (self.levels.at(moment) - self.levels.loudest()).exp()
    }

    /// The hum and the whistle that are in the floor.
    pub fn tones(&self) -> Tones {
        self.lines.tones
    }

    /// The moments that are remembered, counted from the first that was heard.
    pub fn remembered(&self) -> Range<usize> {
        self.moments.remembered()
    }

    /// The most moments that can be remembered.
    pub fn capacity(&self) -> usize {
        self.moments.capacity()
    }

    pub fn frames_a_moment(&self) -> usize {
        self.moments.frames()
    }

    /// The steps to take with each frame, so that an update is done before the next moment comes.
    pub fn steps_a_frame(&self) -> usize {
        self.steps.len().div_ceil(self.moments.frames())
    }

    /// Takes the next frame, and says whether it ends a moment.
    pub fn hear(&mut self, spectrum: &[Complex], power: &[f32]) -> bool {
        let Some(is_new) = self.moments.hear(spectrum, power) else { return false };
        self.pulses.hear(power, is_new);
        if is_new {
            self.levels.hear(self.moments.newest());
        }
        is_new
    }

    /// Begins an update for some of the remembered moments.
    pub fn begin(&mut self, wanted: Range<usize>) {
        (self.wanted, self.steps_done) = (wanted, 0);
    }

    /// Takes a step of the update, and says whether there was one left.
    pub fn step(&mut self) -> bool {
        let Some(&step) = self.steps.get(self.steps_done) else { return false };
        self.steps_done += 1;
        let from = |first: usize, count: usize| first..self.floor.len().min(first + count);
        let maturity = ramp(self.heard_seconds(), MATURE_SECONDS);
        let log_levels = self.quiet.log_levels.iter();
        match step {
            FloorStep::Level(step) => {
                self.levels.perform(step, self.moments.remembered(), self.wanted.clone())
            }
            FloorStep::Choose => self.quiet.choose(self.levels.alike()),
            FloorStep::Quiet(first) => self.quiet.find(&self.moments, from(first, QUIET_BINS)),
            FloorStep::LevelTrend => self.log_trend.copy_from_slice(self.trend.of(log_levels.copied())),
            FloorStep::Scatter => {
                let scatter = log_levels.zip(&self.log_trend).map(|(level, trend)| (level - trend).abs());
                for (scatter, trend) in self.trend.of(scatter).iter().zip(&mut self.log_trend) {
                    *trend -= SCATTER_PENALTY * (1.0 - maturity) * (scatter - NOISE_SCATTER).max(0.0);
                }
            }
            FloorStep::Valleys => {
                self.trend.of(log_levels.zip(&self.log_trend).map(|(level, trend)| level.min(*trend)));
            }
            FloorStep::Weigh(first) => {
                self.lines.weigh(&self.quiet, self.trend.means(), from(first, STEP_BINS))
            }
            FloorStep::FindMains => self.lines.find_mains(&self.quiet),
            FloorStep::Admit => self.lines.admit(&self.quiet, &self.moments, self.levels.loudest()),
            FloorStep::ShareTrend => {
                self.trend.of((0..self.floor.len()).map(|bin| self.lines.noise_share(&self.quiet, bin)));
            }
            FloorStep::Bound => {
                let chosen = self.quiet.chosen();
                self.pulses.weigh(chosen.iter().map(|&(slot, _)| slot), &mut self.log_bounds);
                set_bounds(&self.log_trend, self.trend.means(), chosen.len(), &mut self.log_bounds);
            }
            FloorStep::Shape(first) => from(first, STEP_BINS).for_each(|bin| self.set_floor(bin, maturity)),
        }
        true
    }

    fn heard_seconds(&self) -> f32 {
        self.quiet.chosen().len() as f32 * self.moments.seconds()
    }

    fn set_floor(&mut self, bin: usize, maturity: f32) {
        let quiet_level = self.quiet.log_levels[bin];
        let hidden = 1.0 - ramp(self.trend.means()[bin], HIDDEN_SHARE);
        let cautious = quiet_level.min(self.log_trend[bin] - HIDDEN_MARKDOWN * hidden);
        let trust = maturity * ramp(self.lines.noise_share(&self.quiet, bin), TRUSTED_SHARE);
        let over_bound = if self.lines.is_mains(bin) {
            0.0
        } else {
            (self.log_trend[bin] - self.log_bounds[bin]).max(0.0)
        };
        self.floor[bin] = (self.levels.loudest() + cautious + trust * (quiet_level - cautious) - over_bound)
            .exp()
            .max(NO_FLOOR);
    }
}

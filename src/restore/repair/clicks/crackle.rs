//! Offline, takes out the faint ticks of a worn record, which a short model of the past cannot tell from the music.
//!
//! A longer model that is fitted to both sides resolves the partials, and leaves less error for a tick to hide in.
//! A tick is a smooth pulse, so the errors go through a filter matched to it. With A the prediction-error filter, e
//! the errors, `spread` their standard deviation and h the pulse,
//!
//! ```text
//! strength = |hᵀAᵀe| / (‖A h‖ · spread)
//! ```
//!
//! The more unmistakable ticks a recording has, the lower the strength at which a tick is accepted.
//!
//! Matching a pulse to the prediction error follows Godsill and Rayner, "Digital Audio Restoration", 1998, chapter 5.

use std::f64::consts::PI;
use std::ops::Range;

use super::shape::{ClickShape, REFINEMENTS};
use crate::dsp::envelope::highest;
use crate::dsp::kernels::add_scaled;
use crate::restore::repair::correlator::Correlator;
use crate::restore::repair::levinson::Levinson;
use crate::restore::repair::predictor::{NOISE_SHARE, correlation};
use crate::restore::scales::{OUTLIER_RATIO, PERIOD_SECONDS, SIDE_SECONDS, SPREAD_PER_MEAN, STEADY_SECONDS};

/// How far the model looks back.
const MEMORY_SECONDS: f32 = SIDE_SECONDS;
/// The model is fitted to this much sound, and used for the middle quarter of it.
const FIT_SECONDS: f32 = 2.0 * STEADY_SECONDS;
/// The standard deviations of the Gaussian pulses that are matched.
const PULSE_SECONDS: [f32; 2] = [27e-6, 50e-6];
/// A pulse's tails are cut off under this share of its peak, which saves most of the matched filter's work.
const PULSE_CUTOFF: f32 = 1e-4;
/// A tick is mended from this long before its peak.
const LEAD_SECONDS: f32 = 0.000_23;
/// A tick is mended until this long after its peak.
const TAIL_SECONDS: f32 = 0.0005;
/// On at least one side, a tick is this many times any other peak within a pitch period. A voice's pulses have
/// equals on both.
const ALONE: f32 = 1.6;
/// After a hit or a pluck, the steps between samples are over this many times those before it.
const SAME_SOUND: f32 = 1.5;
/// A tick under this share of the mean magnitude of the sound around it is inaudible, and is left.
const FAINTEST: f32 = 0.003;
/// Removing a tick leaves under this share of its excess error. An attack sets something ringing, and leaves more.
const MOST_LEFT: f32 = 0.1;
/// A tick of this strength is unmistakable, since music seldom has such a lone peak. Their rate tells how worn the
/// record is.
const PLAIN: f32 = 8.0;
/// A record with well over this many unmistakable ticks a second is worn. Music's peaks grow rarer as the cube of
/// their strength, so with `r` such ticks a second, a tick needs the strength `LEAST_STRENGTH · ∛(1 + WORN_RATE /
/// r)`.
const WORN_RATE: f32 = 0.5;
/// The strength that a tick needs on a worn record.
const LEAST_STRENGTH: f32 = OUTLIER_RATIO;
/// Added to the measured ticks a second, so that the threshold is finite before the first is found.
const LEAST_RATE: f32 = 0.01;

pub struct Tick {
    pub start: usize,
    pub samples: Vec<f32>,
    strength: f32,
}

pub struct Decrackler {
    rate: f32,
    order: usize,
    lead: usize,
    length: usize,
    side: usize,
    period: usize,
    window: Vec<f64>,
    pulses: [Vec<f32>; 2],
    correlator: Correlator,
    levinson: Levinson,
    shape: ClickShape,
    /// A decaying count of the unmistakable ticks so far.
    plain_ticks: f32,
    /// The time that the count covers, with the same decay.
    seconds: f32,
}

impl Decrackler {
    pub fn new(rate: u32) -> Self {
        let samples = |seconds: f32| ((seconds * rate as f32) as usize).max(2);
        let (order, fit, lead) = (samples(MEMORY_SECONDS), samples(FIT_SECONDS), samples(LEAD_SECONDS));
        let pulse = |seconds: f32| {
            let deviation = seconds * rate as f32;
            (0..=2 * lead)
                .map(|index| (-0.5 * (index.abs_diff(lead) as f32 / deviation).powi(2)).exp())
                .map(|value| if value < PULSE_CUTOFF { 0.0 } else { value })
                .collect()
        };
        let length = lead + samples(TAIL_SECONDS);
        Self {
            rate: rate as f32,
            order,
            lead,
            length,
            side: samples(SIDE_SECONDS),
            period: samples(PERIOD_SECONDS),
            window: (0..fit).map(|index| (PI * (index as f64 + 0.5) / fit as f64).sin().powi(2)).collect(),
            pulses: PULSE_SECONDS.map(pulse),
            correlator: Correlator::new(order),
            levinson: Levinson::new(order + 1),
            shape: ClickShape::new(length, order),
            plain_ticks: 0.0,
            seconds: 0.0,
        }
    }

    /// The ticks that peak at the `wanted` indices. `louder_clicks` is how many clicks the declicker has already
    /// removed there.
    pub fn ticks(&mut self, samples: &[f32], wanted: Range<usize>, louder_clicks: usize) -> Vec<Tick> {
        let (fit, mut ticks) = (self.window.len(), Vec::new());
        let margin = self.order + self.period + self.length;
        let searched = wanted.start.max(margin)..wanted.end.min(samples.len().saturating_sub(margin));
        for start in searched.clone().step_by(fit / 4).filter(|_| samples.len() >= fit) {
            let filter =
                self.filter(&samples[(start + fit / 8).saturating_sub(fit / 2).min(samples.len() - fit)..]);
            self.search(samples, start..searched.end.min(start + fit / 4), &filter, &mut ticks);
        }
        let plain = louder_clicks + ticks.iter().filter(|tick| tick.strength > PLAIN).count();
        self.plain_ticks = 0.5 * self.plain_ticks + plain as f32;
        self.seconds = 0.5 * self.seconds + wanted.len() as f32 / self.rate;
        let least =
            LEAST_STRENGTH * (1.0 + WORN_RATE / (self.plain_ticks / self.seconds + LEAST_RATE)).cbrt();
        ticks.retain(|tick| tick.strength > least);
        ticks
    }

    /// The prediction-error filter of the first window of `samples`.
    fn filter(&mut self, samples: &[f32]) -> Vec<f32> {
        self.correlator.start(self.order);
        let block = Correlator::block_for(self.order);
        for (weights, samples) in self.window.chunks(block).zip(samples.chunks(block)) {
            self.correlator
                .add(weights.iter().zip(samples).map(|(weight, &sample)| weight * f64::from(sample)));
        }
        let mut lags = self.correlator.finish().to_vec();
        lags[0] *= 1.0 + NOISE_SHARE;
        self.levinson.restart();
        (0..=self.order).for_each(|_| self.levinson.grow(&lags, None));
        self.levinson.filter().iter().map(|&tap| tap as f32).collect()
    }

    /// Adds to `ticks` the candidates that peak in `block`.
    fn search(&mut self, samples: &[f32], block: Range<usize>, filter: &[f32], ticks: &mut Vec<Tick>) {
        let Self { order, lead, length, side, period, .. } = *self;
        // Indices into `errors` and `matched` count from sample `first`.
        let (first, count) = (block.start - period - length, block.len() + 2 * (period + length));
        let errors = correlated(&samples[first - order..], filter.iter().rev(), count + order);
        let matched = self.matched(&correlated(&errors, filter.iter(), count), filter);
        let least = LEAST_STRENGTH * 0.5 * mean_size(&errors);
        for peak in (period + length..).take(block.len()).filter(|&peak| matched[peak] > least) {
            let is_highest = |others: Range<usize>| highest(&matched[others]) < matched[peak];
            if !(is_highest(peak + 1..peak + length) && is_highest(peak - length..peak)) {
                continue;
            }
            let (before, after) = (peak - lead - side..peak - lead, peak + length..peak + length + side);
            let spreads = [&before, &after].map(|side| SPREAD_PER_MEAN * mean_size(&errors[side.clone()]));
            let (spread, start) = (spreads[0].max(spreads[1]), peak - lead);
            let roughness = |side: &Range<usize>| {
                let samples = &samples[first + side.start..first + side.end];
                samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f32>()
            };
            let goes_on = roughness(&after) < SAME_SOUND * roughness(&before);
            let others =
                [peak - period..start, peak + length..peak + period].map(|others| highest(&matched[others]));
            let is_alone = matched[peak] > ALONE * others[0].min(others[1]);
            if matched[peak] > LEAST_STRENGTH * spread && goes_on && is_alone {
                let guess =
                    self.pulses[1].iter().map(|value| value * matched[peak]).chain(std::iter::repeat(0.0));
                self.shape.begin(filter, &errors[start..], spread, guess.take(length));
                (0..REFINEMENTS).for_each(|_| self.shape.refine());
                let least_size = FAINTEST * mean_size(&samples[first + before.start..first + after.end]);
                let is_audible = self.shape.click.iter().any(|sample| sample.abs() > least_size);
                if !(is_audible && self.is_gone(filter, &errors[start..][..2 * length], spread)) {
                    continue;
                }
                ticks.push(Tick {
                    start: first + start,
                    samples: self.shape.click.clone(),
                    strength: matched[peak] / spread,
                });
            }
        }
    }

    /// Whether the `errors` are ordinary once the tick in `shape` is subtracted.
    fn is_gone(&self, filter: &[f32], errors: &[f32], spread: f32) -> bool {
        let left = errors
            .iter()
            .enumerate()
            .map(|(index, &error)| self.shape.error_left(filter, index, error).powi(2));
        let ordinary = errors.len() as f32 * spread * spread;
        left.sum::<f32>() - ordinary < MOST_LEFT * (correlation(errors, errors) as f32 - ordinary)
    }

    /// At each sample, the best of the pulses' |hᵀAᵀe| / ‖A h‖, from the `gradient` Aᵀe.
    fn matched(&self, gradient: &[f32], filter: &[f32]) -> Vec<f32> {
        let mut best = vec![0.0_f32; gradient.len()];
        let padded = [&vec![0.0; 2 * self.lead], filter, &vec![0.0; 2 * self.lead]].concat();
        for pulse in &self.pulses {
            let response = correlated(&padded, pulse.iter(), filter.len() + 2 * self.lead);
            let scale = correlation(&response, &response).sqrt().recip() as f32;
            let sums = correlated(gradient, pulse.iter(), gradient.len() - 2 * self.lead);
            best[self.lead..]
                .iter_mut()
                .zip(sums)
                .for_each(|(best, sum)| *best = best.max(scale * sum.abs()));
        }
        best
    }
}

/// Σ taps[k] · values[n + k], for the first `count` of n.
fn correlated<'a>(values: &[f32], taps: impl Iterator<Item = &'a f32>, count: usize) -> Vec<f32> {
    let mut sums = vec![0.0; count];
    for (offset, &tap) in taps.enumerate().filter(|(_, tap)| **tap != 0.0) {
        add_scaled(&mut sums, tap, &values[offset..]);
    }
    sums
}

fn mean_size(values: &[f32]) -> f32 {
    values.iter().map(|value| value.abs()).sum::<f32>() / values.len() as f32
}

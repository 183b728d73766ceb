//! Offline, takes out the faint ticks of a worn record, which a short model of the past cannot tell from the music.
//!
//! A long model that is fitted to both sides resolves the partials, and leaves less error for a tick to hide in. A tick
//! is a smooth pulse, so the errors go through a filter matched to it (Godsill and Rayner, *Digital Audio Restoration*,
//! chapter 5). With A the prediction-error filter, e the errors and h the pulse,
//!
//! ```text
//! strength = |hᵀAᵀe| / (‖A h‖ · spread)
//! ```
//!
//! The more plain ticks a recording has, the fainter those that are believed.
//!
//! Matching a pulse to the prediction error follows Godsill and Rayner, "Digital Audio Restoration", 1998, chapter 5.

use std::f64::consts::PI;
use std::ops::Range;

use super::shape::ClickShape;
use crate::dsp::envelope::highest;
use crate::dsp::kernels::add_scaled;
use crate::restore::repair::correlator::Correlator;
use crate::restore::repair::levinson::Levinson;
use crate::restore::repair::predictor::{NOISE_SHARE, correlation};

/// The model looks back this far, is fitted to this much sound, and serves the middle quarter of that.
const MEMORY_SECONDS: f32 = 0.006;
const FIT_SECONDS: f32 = 0.093;
/// The pulses are one sample, and Gaussians with these deviations.
const PULSE_SECONDS: [f32; 3] = [0.0, 27e-6, 50e-6];
/// A tick is mended from this long before its peak until this long after.
const LEAD_SECONDS: f32 = 0.000_23;
const TAIL_SECONDS: f32 = 0.0005;
/// A tick is judged against this much sound on each side.
const SIDE_SECONDS: f32 = 0.006;
/// On one side at least, it is this many times any other peak within this long. A voice's pulses have their like on both.
const ALONE: f32 = 1.6;
const PERIOD_SECONDS: f32 = 0.014;
/// A hit or a pluck leaves the sound after it more than this many times as rough as that before.
const SAME_SOUND: f32 = 1.5;
const REFINEMENTS: usize = 3;
/// Under this share of the mean size of the sound about it, a tick cannot be heard, however well it stands out.
const FAINTEST: f32 = 0.003;
/// An attack sets something ringing, so taking a few samples away leaves more than this share of its error.
const MOST_LEFT: f32 = 0.1;
/// Music seldom has a lone peak of this strength, so such ticks tell how worn the record is.
const PLAIN: f32 = 8.0;
/// On a record with well over so many of them a second, a tick needs this strength. Music's own peaks grow rarer
/// as the cube of their strength, so on a cleaner one it needs the cube root of the shortfall more.
const WORN_RATE: f32 = 0.5;
const LEAST_STRENGTH: f32 = 5.0;
/// Every recording is allowed this many, or the first click could never be believed.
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
    pulses: [Vec<f32>; 3],
    correlator: Correlator,
    levinson: Levinson,
    shape: ClickShape,
    /// The plain ticks so far and the seconds that they were in, with earlier calls counting less.
    plain_ticks: f32,
    seconds: f32,
}

impl Decrackler {
    pub fn new(rate: u32) -> Self {
        let samples = |seconds: f32| ((seconds * rate as f32) as usize).max(2);
        let (order, fit, lead) = (samples(MEMORY_SECONDS), samples(FIT_SECONDS), samples(LEAD_SECONDS));
        let pulse = |seconds: f32| {
            let deviation = (seconds * rate as f32).max(0.01);
            (0..=2 * lead)
                .map(|index| (-0.5 * (index.abs_diff(lead) as f32 / deviation).powi(2)).exp())
                .map(|value| if value < 1e-4 { 0.0 } else { value })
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

    /// The ticks that peak among the `wanted` indices, in which so many `louder_clicks` have been taken out already.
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

    /// The prediction-error filter of the first of the `samples`.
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

    fn search(&mut self, samples: &[f32], block: Range<usize>, filter: &[f32], ticks: &mut Vec<Tick>) {
        let Self { order, lead, length, side, period, .. } = *self;
        // Indices into what follows count from here.
        let (first, count) = (block.start - period - length, block.len() + 2 * (period + length));
        let errors = correlated(&samples[first - order..], filter.iter().rev(), count + order);
        let matched = self.matched(&correlated(&errors, filter.iter(), count), &errors, filter);
        let least = LEAST_STRENGTH * 0.5 * mean_size(&errors);
        for peak in (period + length..).take(block.len()).filter(|&peak| matched[peak] > least) {
            let is_highest = |others: Range<usize>| highest(&matched[others]) < matched[peak];
            if !(is_highest(peak + 1..peak + length) && is_highest(peak - length..peak)) {
                continue;
            }
            let (before, after) = (peak - lead - side..peak - lead, peak + length..peak + length + side);
            // The mean size of a Gaussian error is four fifths of its spread.
            let spreads = [&before, &after].map(|side| 1.25 * mean_size(&errors[side.clone()]));
            let (spread, start) = (spreads[0].max(spreads[1]), peak - lead);
            let roughness = |side: &Range<usize>| {
                let samples = &samples[first + side.start..first + side.end];
                samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f32>()
            };
            let goes_on =
                spreads[1] < SAME_SOUND * spreads[0] && roughness(&after) < SAME_SOUND * roughness(&before);
            let others =
                [peak - period..start, peak + length..peak + period].map(|others| highest(&matched[others]));
            let is_alone = matched[peak] > ALONE * others[0].min(others[1]);
            if matched[peak] > LEAST_STRENGTH * spread && goes_on && is_alone {
                let guess =
                    self.pulses[2].iter().map(|value| value * matched[peak]).chain(std::iter::repeat(0.0));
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

    /// Whether the `errors` are ordinary once the tick in hand is taken away.
    fn is_gone(&self, filter: &[f32], errors: &[f32], spread: f32) -> bool {
        let left = errors
            .iter()
            .enumerate()
            .map(|(index, &error)| self.shape.error_left(filter, index, error).powi(2));
        let ordinary = errors.len() as f32 * spread * spread;
        left.sum::<f32>() - ordinary < MOST_LEFT * (correlation(errors, errors) as f32 - ordinary)
    }

    /// At each sample, the best of the pulses' |hᵀAᵀe| / ‖A h‖, from the `gradient` Aᵀe; or the error itself, which a
    /// tick of any other shape still raises.
    fn matched(&self, gradient: &[f32], errors: &[f32], filter: &[f32]) -> Vec<f32> {
        let mut best = Vec::from_iter(errors[..gradient.len()].iter().map(|error| error.abs()));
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

//! Fills a gap in the waveform by Janssen's method: fit an autoregressive model to the sound around it, choose the
//! missing samples that minimise the prediction error, and repeat with those samples in place.
//!
//! The work comes in short steps, so that the audio thread can spread it over many callbacks.
//!
//! The model is `x[n] = −Σₖ aₖ x[n − k] + e[n]`, and the missing samples minimise `Σ e²` (Janssen, Veldhuis and Vries,
//! "Adaptive interpolation of discrete-time signals that can be modeled as autoregressive processes", 1986).

use std::f32::consts::PI;
use std::ops::Range;

use super::attack::Attack;
use super::continuity::Continuity;
use super::correlator::Correlator;
use super::find::Suspect;
use super::levinson::Levinson;
use super::predictor::NOISE_SHARE;
use crate::dsp::kernels::add_scaled;

/// Audio at a multiple of this rate is decimated to about it, and the fill is interpolated. The work then does not
/// grow with the rate, and the gap loses only its ultrasound.
const MODELLED_RATE: f32 = 48_000.0;
/// The lobes on each side of the Lanczos kernel that interpolates the fill.
const LOBES: isize = 8;
/// A short gap needs no model of an order over this many times its length.
const ORDER_PER_GAP: usize = 16;
/// The continuity test needs a model of at least this order, and so as many sound samples on each side.
const LEAST_TESTED_ORDER: usize = 64;
/// The model is fitted to this many times its order on each side.
const CONTEXT_PER_ORDER: usize = 4;
/// The fill is limited to this many times the peak of its context. Any attack is turned down in both.
const HEADROOM: f32 = 1.5;

/// The stages of a fill. The number is how many samples, or for `Interpolate` phases, are done.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Correlate(usize),
    TakeLags,
    FitModel,
    Test,
    RightSide(usize),
    Solve,
    Interpolate(usize),
    Done,
    /// The gap proved to be no dropout.
    Refused,
}

/// Fills one gap at a time, in short steps. Only [`Self::new`] allocates.
pub struct GapFiller {
    /// One sample in this many is modelled.
    decimation: usize,
    /// The model's highest order. Like `gap` and `order`, it counts decimated samples.
    most_order: usize,
    passes_left: usize,
    is_first_pass: bool,
    /// The gap and its context.
    samples: Vec<f32>,
    gap: Range<usize>,
    /// The largest magnitude in the context.
    peak: f32,
    attack: Option<Attack>,
    order: usize,
    stage: Stage,
    lags: Vec<f64>,
    right_side: Vec<f64>,
    correlator: Correlator,
    levinson: Levinson,
    /// The range that the continuity must lie in for the gap to be filled. None if the damage is certain.
    needed_continuity: Option<Range<f32>>,
    continuity: Continuity,
    /// Whether the continuity is measured even where the damage is certain.
    always_tests: bool,
    found_continuity: Option<f32>,
    /// The result, at the full rate.
    fill: Vec<f32>,
    /// Scratch space for one phase of the interpolation.
    phase: Vec<f32>,
}

impl GapFiller {
    /// For gaps of up to `longest` samples, and a model that looks back up to `memory` samples.
    pub fn new(rate: u32, longest: usize, memory: usize) -> Self {
        let decimation = (rate as f32 / MODELLED_RATE).round().max(1.0) as usize;
        let (most_order, unknowns) = (memory / decimation, longest.div_ceil(decimation));
        let (most_length, most_size) =
            (2 * CONTEXT_PER_ORDER * most_order + unknowns + 1, unknowns.max(most_order + 1));
        Self {
            decimation,
            most_order,
            passes_left: 0,
            is_first_pass: true,
            samples: Vec::with_capacity(most_length),
            gap: 0..0,
            peak: 0.0,
            attack: None,
            order: 0,
            stage: Stage::Done,
            lags: vec![0.0; most_size],
            right_side: vec![0.0; unknowns],
            correlator: Correlator::new(most_order),
            levinson: Levinson::new(most_size),
            needed_continuity: None,
            continuity: Continuity::new(most_order, unknowns),
            always_tests: false,
            found_continuity: None,
            fill: Vec::with_capacity(longest),
            phase: vec![0.0; unknowns],
        }
    }

    /// Makes the filler measure the [`Self::continuity`] of every gap, even one that needs no test.
    pub fn always_testing(self) -> Self {
        Self { always_tests: true, ..self }
    }

    /// How many undamaged samples a gap of `length` needs on each side, for the model to have its full order.
    pub fn memory(&self, length: usize) -> usize {
        (ORDER_PER_GAP * length).min(self.most_order * self.decimation)
    }

    /// The work that one pass over a gap of `length` takes at most, in the units of [`Self::step`].
    pub fn work(&self, length: usize) -> usize {
        let (order, unknowns) = (self.memory(length) / self.decimation, length.div_ceil(self.decimation) + 1);
        let blocks = (2 * CONTEXT_PER_ORDER * order + unknowns).div_ceil(Correlator::block_for(order));
        let parts = unknowns.div_ceil(Correlator::convolved_for(order));
        (blocks + 3 + 2 * parts + self.decimation) * Correlator::work(order)
            + (order + 1).pow(2) / 2
            + unknowns * unknowns
    }

    /// The work that it takes to test a suspect of `length`.
    pub fn test_work(&self, length: usize) -> usize {
        Continuity::work(self.memory(length) / self.decimation, length.div_ceil(self.decimation))
    }

    /// Begins one or more `passes` over a gap. `sample` can be asked for any position in `known`, and
    /// those from the gap's end up to `sound_until` are undamaged.
    pub fn begin(
        &mut self,
        Suspect { gap, continuity, .. }: &Suspect,
        known: Range<usize>,
        sound_until: usize,
        passes: usize,
        sample: impl Fn(usize) -> f32,
    ) {
        let memory =
            self.memory(gap.len()).min(gap.start - known.start).min(sound_until.min(known.end) - gap.end);
        let context = CONTEXT_PER_ORDER * self.memory(gap.len());
        let before = context.min(gap.start - known.start) / self.decimation;
        self.gap = before..before + gap.len().div_ceil(self.decimation);
        self.samples.clear();
        self.samples.extend(
            (gap.start - before * self.decimation..known.end.min(gap.end + context))
                .step_by(self.decimation)
                .map(sample),
        );
        self.samples[self.gap.clone()].fill(0.0);
        self.fill.clear();
        self.fill.resize(gap.len(), 0.0);
        (self.order, self.passes_left, self.is_first_pass, self.peak) =
            (memory / self.decimation, passes, true, 0.0);
        self.attack = Attack::after(&self.samples, &self.gap, self.order);
        if let Some(attack) = self.attack {
            attack.hide(&mut self.samples);
        }
        (self.needed_continuity, self.found_continuity) = (continuity.clone(), None);
        self.continuity.restart();
        self.stage = match continuity {
            Some(_) if self.order < LEAST_TESTED_ORDER => Stage::Refused,
            None if self.order == 0 => Stage::Done,
            _ => Stage::Correlate(0),
        };
    }

    /// Does one short step and returns its cost, in the unit of [`Correlator::work`]. None once all is done.
    pub fn step(&mut self) -> Option<usize> {
        let (size, transform) = (self.levinson.size(), Correlator::work(self.order));
        let work;
        (self.stage, work) = match self.stage {
            Stage::Correlate(done) => (self.correlate(done), transform),
            Stage::TakeLags => {
                self.lags[..=self.order].copy_from_slice(self.correlator.finish());
                self.lags[0] *= 1.0 + NOISE_SHARE;
                self.levinson.restart();
                (Stage::FitModel, transform)
            }
            Stage::FitModel if size <= self.order => {
                self.levinson.grow(&self.lags, None);
                (Stage::FitModel, size)
            }
            Stage::FitModel if self.wants_test() => (Stage::Test, 0),
            Stage::Test => (self.test(), Continuity::step_work(self.order)),
            // The squared prediction error is a quadratic in the missing samples. Its matrix holds the
            // filter's autocorrelation, and its right side is the known samples filtered by that.
            Stage::FitModel => {
                self.correlator.start(self.order);
                self.correlator.add(self.levinson.filter().iter().copied());
                self.lags.fill(0.0);
                self.lags[..=self.order].copy_from_slice(self.correlator.finish());
                self.levinson.restart();
                (Stage::RightSide(0), 2 * transform)
            }
            Stage::RightSide(done) => (self.add_right_side(done), 2 * transform),
            Stage::Solve if size < self.gap.len() => {
                self.levinson.grow(&self.lags, Some(&self.right_side));
                (Stage::Solve, 2 * size)
            }
            Stage::Solve => (self.accept(), 0),
            Stage::Interpolate(phase) => (self.interpolate(phase), transform),
            Stage::Done | Stage::Refused => return None,
        };
        Some(work)
    }

    /// The samples for the gap, once all is done. None if it failed its test.
    pub fn fill(&self) -> Option<&[f32]> {
        (self.stage == Stage::Done).then_some(&self.fill)
    }

    /// The correlation between the model's extrapolation across the gap and the real sound, from −1 to 1. None if
    /// it was not measured.
    pub fn continuity(&self) -> Option<f32> {
        self.found_continuity
    }

    fn wants_test(&self) -> bool {
        let is_testable = self.found_continuity.is_none() && self.order >= LEAST_TESTED_ORDER;
        is_testable && (self.always_tests || self.needed_continuity.is_some())
    }

    fn test(&mut self) -> Stage {
        self.found_continuity = self.continuity.step(&self.levinson, &self.samples, &self.gap);
        match self.found_continuity {
            None => Stage::Test,
            Some(found) if self.needed_continuity.as_ref().is_none_or(|needed| needed.contains(&found)) => {
                Stage::FitModel
            }
            _ => Stage::Refused,
        }
    }

    fn correlate(&mut self, done: usize) -> Stage {
        let length = self.samples.len();
        let block = done..length.min(done + Correlator::block_for(self.order));
        if done == 0 {
            self.correlator.start(self.order);
        }
        if self.is_first_pass {
            self.peak =
                self.samples[block.clone()].iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
        }
        let tapered = |index: usize| {
            f64::from(self.samples[index]) * taper(index, &self.gap, length, !self.is_first_pass)
        };
        self.correlator.add(block.clone().map(tapered));
        if block.end < length { Stage::Correlate(block.end) } else { Stage::TakeLags }
    }

    fn add_right_side(&mut self, done: usize) -> Stage {
        let known =
            |index: usize| if self.gap.contains(&index) { 0.0 } else { -f64::from(self.samples[index]) };
        let sums =
            self.correlator.convolve((self.gap.start + done - self.order..self.samples.len()).map(known));
        let end = self.gap.len().min(done + sums.len());
        self.right_side[done..end].copy_from_slice(&sums[..end - done]);
        if end < self.gap.len() { Stage::RightSide(end) } else { Stage::Solve }
    }

    /// Puts the solution in the gap.
    fn accept(&mut self) -> Stage {
        let limit = HEADROOM * self.peak;
        for (sample, &value) in self.samples[self.gap.clone()].iter_mut().zip(self.levinson.solution()) {
            *sample = if value.is_finite() { (value as f32).clamp(-limit, limit) } else { 0.0 };
        }
        (self.passes_left, self.is_first_pass) = (self.passes_left.saturating_sub(1), false);
        if self.passes_left > 0 {
            return Stage::Correlate(0);
        }
        if let Some(attack) = self.attack {
            attack.restore(&mut self.samples);
        }
        Stage::Interpolate(0)
    }

    /// Fills the samples that lie `phase` after the modelled ones, by Lanczos's windowed sinc.
    fn interpolate(&mut self, phase: usize) -> Stage {
        let (between, offset) = (&mut self.phase[..self.gap.len()], phase as f32 / self.decimation as f32);
        let sinc = |x: f32| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        between.fill(0.0);
        for tap in if phase == 0 { 0..=0 } else { 1 - LOBES..=LOBES } {
            let distance = tap as f32 - offset;
            let from = self.gap.start.checked_add_signed(tap).and_then(|first| self.samples.get(first..));
            add_scaled(between, sinc(distance) * sinc(distance / LOBES as f32), from.unwrap_or_default());
        }
        self.fill
            .iter_mut()
            .skip(phase)
            .step_by(self.decimation)
            .zip(between)
            .for_each(|(sample, value)| *sample = *value);
        if phase + 1 < self.decimation { Stage::Interpolate(phase + 1) } else { Stage::Done }
    }
}

/// The window that the model is fitted through. It favours the sound near the gap, but until the gap
/// has been `filled` it must also fall to zero at the gap's edges.
fn taper(index: usize, gap: &Range<usize>, length: usize, filled: bool) -> f64 {
    let inwards = if index < gap.start {
        (index as f64 + 0.5) / gap.start as f64
    } else if index >= gap.end {
        ((length - index) as f64 - 0.5) / (length - gap.end) as f64
    } else {
        1.0
    };
    // Smoothstep. Around an empty gap, each side rises over its first quarter and falls over its last.
    let rise = if filled { inwards } else { (4.0 * inwards.min(1.0 - inwards)).min(1.0) };
    rise * rise * (3.0 - 2.0 * rise)
}

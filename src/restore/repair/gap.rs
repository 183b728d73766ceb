//! Fills a gap in the waveform by Janssen's method: fit an autoregressive model to the sound around
//! it, choose the missing samples that the model finds least surprising, and repeat with them in place.
//!
//! The work comes in short steps, so that the audio thread can spread it over many callbacks.

use std::ops::Range;

use super::correlator::Correlator;
use super::levinson::Levinson;

/// Higher rates are dealt out into interleaved strands near this rate, each filled by itself, so
/// that the work grows with the rate and not with its square.
const STRAND_RATE: f32 = 48_000.0;
/// A short gap needs no model longer than this many times itself, down to the least order.
const ORDER_PER_GAP: usize = 16;
const LEAST_ORDER: usize = 256;
/// The model is fitted to this many times its order on each side.
const CONTEXT_PER_ORDER: usize = 4;
/// White noise added to the model, 90 dB down, which keeps the equations solvable.
const NOISE_SHARE: f64 = 1e-9;
/// The fill never passes this many times the peak of the sound around it.
const HEADROOM: f32 = 1.5;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Correlate,
    FitModel,
    Weigh,
    Pull,
    Solve,
    Done,
}

/// Only [`Self::new`] allocates.
pub struct GapFiller {
    strands: usize,
    /// In samples of a strand, as is `order`.
    most_order: usize,
    passes: usize,
    /// The gap and its context.
    samples: Vec<f32>,
    gap: Range<usize>,
    order: usize,
    stage: Stage,
    /// Counts the passes over all strands.
    round: usize,
    lags: Vec<f64>,
    right_side: Vec<f64>,
    correlator: Correlator,
    levinson: Levinson,
}

impl GapFiller {
    /// For gaps of up to `longest` samples, and a model that looks back up to `memory` samples.
    pub fn new(rate: u32, longest: usize, memory: usize) -> Self {
        let strands = (rate as f32 / STRAND_RATE).round().max(1.0) as usize;
        let (most_order, unknowns) = (memory / strands, longest.div_ceil(strands));
        let (most_length, most_size) =
            (2 * CONTEXT_PER_ORDER * most_order + unknowns + 1, unknowns.max(most_order + 1));
        Self {
            strands,
            most_order,
            passes: 0,
            samples: Vec::with_capacity(most_length * strands),
            gap: 0..0,
            order: 0,
            stage: Stage::Done,
            round: 0,
            lags: vec![0.0; most_size],
            right_side: vec![0.0; unknowns],
            correlator: Correlator::new(most_length + most_order),
            levinson: Levinson::new(most_size),
        }
    }

    /// How far from a gap of `length` the samples must be sound, for the model to have its full order.
    pub fn memory(&self, length: usize) -> usize {
        (ORDER_PER_GAP * length).max(LEAST_ORDER * self.strands).min(self.most_order * self.strands)
    }

    /// The work that one pass over a gap of `length` takes at most, in the units of [`Self::step`].
    pub fn work(&self, length: usize) -> usize {
        let (order, unknowns) = (self.memory(length) / self.strands + 1, length.div_ceil(self.strands) + 1);
        let transforms = 3 * Correlator::work((2 * CONTEXT_PER_ORDER + 1) * order + unknowns);
        self.strands * (transforms + order * (order + 1) / 2 + unknowns * unknowns)
    }

    /// Begins one or more `passes` over `gap`. `sample` can be asked for any position in `known`, and
    /// those from the gap's end up to `sound_until` are undamaged.
    pub fn begin(
        &mut self,
        gap: &Range<usize>,
        known: Range<usize>,
        sound_until: usize,
        passes: usize,
        sample: impl Fn(usize) -> f32,
    ) {
        let memory =
            self.memory(gap.len()).min(gap.start - known.start).min(sound_until.min(known.end) - gap.end);
        let context = CONTEXT_PER_ORDER * self.memory(gap.len());
        let window = known.start.max(gap.start.saturating_sub(context))..known.end.min(gap.end + context);
        self.gap = gap.start - window.start..gap.end - window.start;
        self.samples.clear();
        self.samples.extend(window.map(sample));
        self.samples[self.gap.clone()].fill(0.0);
        (self.order, self.passes, self.round) = (memory / self.strands, passes, 0);
        self.stage = if self.order == 0 { Stage::Done } else { Stage::Correlate };
    }

    /// Does a little of the work and says how much, or gives none if all is done.
    pub fn step(&mut self) -> Option<usize> {
        let (strand, order) = (self.round % self.strands, self.order);
        let in_strand = |position: usize| (position + self.strands - 1 - strand) / self.strands;
        let (gap, length) =
            (in_strand(self.gap.start)..in_strand(self.gap.end), in_strand(self.samples.len()));
        let samples = self.samples.iter().skip(strand).step_by(self.strands).map(|&sample| f64::from(sample));
        let (mut work, size) = (Correlator::work(length + order), self.levinson.size());
        match self.stage {
            Stage::Correlate => {
                let filled = self.round >= self.strands;
                let tapered =
                    samples.enumerate().map(|(index, sample)| sample * taper(index, &gap, length, filled));
                self.lags[..=order]
                    .copy_from_slice(&self.correlator.autocorrelate(tapered, length + order)[..=order]);
                self.lags[0] *= 1.0 + NOISE_SHARE;
                self.levinson.restart();
                self.stage = Stage::FitModel;
            }
            Stage::FitModel if size <= order => {
                self.levinson.grow(&self.lags, None);
                work = size;
            }
            Stage::FitModel => (self.stage, work) = (Stage::Weigh, 0),
            // The squared prediction error is a quadratic in the missing samples. Its matrix holds the
            // filter's autocorrelation, and the known samples pull on them through the same weights.
            Stage::Weigh => {
                let weights =
                    self.correlator.autocorrelate(self.levinson.filter().iter().copied(), length + order);
                self.lags.fill(0.0);
                self.lags[..=order].copy_from_slice(&weights[..=order]);
                self.stage = Stage::Pull;
            }
            Stage::Pull => {
                let known = samples
                    .enumerate()
                    .map(|(index, sample)| if gap.contains(&index) { 0.0 } else { -sample });
                self.right_side[..gap.len()].copy_from_slice(&self.correlator.convolve_with_last(known)[gap]);
                self.levinson.restart();
                self.stage = Stage::Solve;
            }
            Stage::Solve if size < gap.len() => {
                self.levinson.grow(&self.lags, Some(&self.right_side));
                work = 2 * size;
            }
            Stage::Solve => {
                self.accept(gap.start * self.strands + strand);
                work = 0;
            }
            Stage::Done => return None,
        }
        Some(work)
    }

    /// Puts the solution in a strand's gap, which starts at `first`.
    fn accept(&mut self, first: usize) {
        let around = self.samples[..self.gap.start].iter().chain(&self.samples[self.gap.end..]);
        let limit = HEADROOM * around.fold(0.0, |peak, sample| sample.abs().max(peak));
        for (sample, &value) in
            self.samples.iter_mut().skip(first).step_by(self.strands).zip(self.levinson.solution())
        {
            *sample = if value.is_finite() { (value as f32).clamp(-limit, limit) } else { 0.0 };
        }
        self.round += 1;
        self.stage = if self.round == self.passes * self.strands { Stage::Done } else { Stage::Correlate };
    }

    /// The samples for the gap. A short triangular filter removes the ultrasound that comes of strands disagreeing.
    pub fn fill(&self) -> impl Iterator<Item = f32> {
        let strands = self.strands;
        self.gap.clone().map(move |centre| {
            let nearby = (centre + 1).saturating_sub(strands)..self.samples.len().min(centre + strands);
            let weighted =
                nearby.map(|index| self.samples[index] * (strands - index.abs_diff(centre)) as f32);
            weighted.sum::<f32>() / (strands * strands) as f32
        })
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
    let rise = if filled { inwards } else { (4.0 * inwards.min(1.0 - inwards)).min(1.0) };
    rise * rise * (3.0 - 2.0 * rise)
}

//! Finds single samples, or a few at a time, that a failing link has set to zero, in the same way offline and live.
//!
//! A sound passes through zero too, but there a model of it expects zero. So the zeros of each block are taken as unknown,
//! and given the values with the least prediction error (Janssen, Veldhuis and Vries, 1986). They were lost if that
//! explains far more of the error than so many unknowns would by chance.

use std::ops::Range;

use super::banded::BandedSolver;
use super::find::SHORTEST_RUN;
use super::predictor::{ORDER, Predictor, correlation};

/// The samples that are mended at a time, and those from their start that must have come. The zeros among
/// the later ones are solved for too, since a burst goes on.
const BLOCK: usize = 64;
pub const LOOK_AHEAD: usize = 2 * BLOCK;
/// The model is fitted to this many samples before a block, and anew once a quarter of them are new.
const FIT: usize = 1024;
/// The latest samples that are asked for.
pub const SEEN: usize = FIT + LOOK_AHEAD;
/// A zero is looked into if a straight line through the last two samples misses it by this many times the usual.
const SURPRISE: f32 = 5.0;
const USUAL_SAMPLES: f32 = 64.0;
/// In variances of an ordinary error, what must be explained: so much in all, and so much more for each zero.
const LEAST_EXPLAINED: f32 = 50.0;
const EXPLAINED_A_ZERO: f32 = 4.0;
/// One of them must have lost this many of the smallest steps nearby. Less is the rounding of a very quiet sound.
const LEAST_STEPS: f32 = 4.0;

/// Only [`Self::new`] allocates.
pub struct StrayMender {
    position: usize,
    /// The last two samples, the newer first, and the usual error of a straight line through such a pair.
    recent: [f32; 2],
    usual: f32,
    /// The position of the latest zero that was a surprise.
    surprise: Option<usize>,
    predictor: Predictor,
    next_fit: usize,
    /// What the model is fitted to, then the block and what follows it.
    samples: Vec<f32>,
    errors: [f32; LOOK_AHEAD],
    /// Counted from the block's start, with their values.
    zeros: Vec<usize>,
    values: Vec<f64>,
    solver: BandedSolver,
}

impl StrayMender {
    pub fn new() -> Self {
        Self {
            position: 0,
            recent: [0.0; 2],
            usual: 0.0,
            surprise: None,
            predictor: Predictor::new(FIT),
            next_fit: 0,
            samples: vec![0.0; SEEN],
            errors: [0.0; LOOK_AHEAD],
            zeros: Vec::with_capacity(LOOK_AHEAD),
            values: vec![0.0; LOOK_AHEAD],
            solver: BandedSolver::new(LOOK_AHEAD, ORDER),
        }
    }

    /// Goes back to position zero.
    pub fn reset(&mut self) {
        (self.position, self.recent, self.usual, self.surprise, self.next_fit) = (0, [0.0; 2], 0.0, None, 0);
    }

    /// Takes the next sample and its `value` once it is made safe, and says whether [`Self::mend`] is due.
    #[inline]
    pub fn push(&mut self, sample: f32, value: f32) -> bool {
        let [last, before] = self.recent;
        let miss = (value - 2.0 * last + before).abs();
        if value != 0.0 && last != 0.0 && before != 0.0 {
            self.usual += (miss + 1e-20 - self.usual) / USUAL_SAMPLES;
        } else if sample == 0.0 && last != 0.0 && miss > SURPRISE * self.usual {
            self.surprise = Some(self.position);
        }
        (self.recent, self.position) = ([value, last], self.position + 1);
        self.position.is_multiple_of(BLOCK)
            && self.position >= SEEN
            && self.surprise.is_some_and(|position| position + LOOK_AHEAD >= self.position)
    }

    /// Gives the position and the new samples of a stretch in which zeros were lost, if there is one. `sample`
    /// is asked for the latest, as far as they have been mended.
    pub fn mend(&mut self, sample: impl Fn(usize) -> f32) -> Option<(usize, &[f32])> {
        let start = self.position - LOOK_AHEAD;
        self.samples.iter_mut().zip(start - FIT..).for_each(|(slot, position)| *slot = sample(position));
        let lost = self.find_zeros()?;
        if start >= self.next_fit {
            self.predictor.fit(&self.samples[..FIT]);
            self.next_fit = start + FIT / 4;
        }
        let steps = self.samples[FIT..].windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let least_loss = LEAST_STEPS * steps.filter(|&step| step > 0.0).fold(f32::INFINITY, f32::min);
        let before = self.measure_errors();
        let (filter, zeros, values) =
            (&self.predictor.filter, &self.zeros, &mut self.values[..self.zeros.len()]);
        // The normal equations AᵀA x = −Aᵀe, on the unknown samples alone. A has a row for each error that is known.
        let entry = |row: usize, back: usize| {
            let delayed = filter.get(zeros[row] - zeros[row - back]..).unwrap_or_default();
            correlation(delayed, &filter[..filter.len().min(LOOK_AHEAD - zeros[row])])
        };
        values
            .iter_mut()
            .zip(zeros)
            .for_each(|(value, &zero)| *value = -correlation(filter, &self.errors[zero..]));
        self.solver.solve(entry, values);
        zeros.iter().zip(&*values).for_each(|(zero, &value)| self.samples[FIT + zero] = value as f32);
        let count = zeros.partition_point(|&zero| zero < BLOCK + ORDER);
        let after = self.measure_errors();
        let variance = after / (BLOCK + ORDER - count).max(1) as f32;
        let were_lost = before - after > variance * (LEAST_EXPLAINED + EXPLAINED_A_ZERO * count as f32);
        let is_audible = self.zeros.iter().any(|zero| self.samples[FIT + zero].abs() > least_loss);
        (were_lost && is_audible).then(|| (start + lost.start, &self.samples[FIT..][lost]))
    }

    /// Lists them, and gives the stretch that those of the block cover. None if it has none, or they are part of a gap.
    fn find_zeros(&mut self) -> Option<Range<usize>> {
        let around = &self.samples[FIT - SHORTEST_RUN..];
        if around.split(|&sample| sample != 0.0).any(|run| run.len() >= SHORTEST_RUN) {
            return None;
        }
        self.zeros.clear();
        self.zeros.extend((0..LOOK_AHEAD).filter(|index| self.samples[FIT + index] == 0.0));
        let own = &self.zeros[..self.zeros.partition_point(|&zero| zero < BLOCK)];
        Some(*own.first()?..own.last()? + 1)
    }

    /// Returns the sum of the squares of those that the block's samples bear on.
    fn measure_errors(&mut self) -> f32 {
        for (index, error) in self.errors.iter_mut().enumerate() {
            *error = self.predictor.forward_error(&self.samples, FIT + index);
        }
        self.errors[..BLOCK + ORDER].iter().map(|error| error * error).sum()
    }
}

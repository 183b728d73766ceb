//! Finds single samples, or a few at a time, that a failing link has set to zero, in the same way offline and live.
//!
//! Undamaged sound has zeros too, but there a model of it predicts zero. So the zeros of each block are treated as
//! unknown, and given the values with the least prediction error (Janssen, Veldhuis and Vries, 1986). They were
//! lost if that lowers the error far more than as many free values would by chance.

use std::ops::Range;

use super::banded::BandedSolver;
use super::find::SHORTEST_RUN;
use super::predictor::{ORDER, Predictor, correlation};
use crate::restore::scales::{OUTLIER_RATIO, TINY};

/// The samples that are mended at a time.
const BLOCK: usize = 64;
/// The samples from a block's start that must have arrived. The zeros after the block are solved for too, since a
/// burst goes on.
pub const LOOK_AHEAD: usize = 2 * BLOCK;
/// The model is fitted to this many samples before a block, and refitted once a quarter of them are new.
const FIT: usize = 1024;
/// How many of the latest samples [`StrayMender::mend`] reads.
pub const SEEN: usize = FIT + LOOK_AHEAD;
/// The time constant of that usual error, in samples.
const USUAL_SAMPLES: f32 = 64.0;
/// Solving for the zeros must lower the squared error by this many times the variance of an ordinary error.
const LEAST_EXPLAINED: f32 = 50.0;
/// It must lower it by this many variances more for each zero.
const EXPLAINED_A_ZERO: f32 = 4.0;
/// One zero must be restored to over this many times the smallest step nearby. Less is the rounding of a very quiet
/// sound.
const LEAST_STEPS: f32 = 4.0;

/// Finds and mends stray zeros in one channel. Only [`Self::new`] allocates.
pub struct StrayMender {
    position: usize,
    /// The last two samples, the newer first.
    recent: [f32; 2],
    /// The mean error of linear extrapolation from two samples.
    usual: f32,
    /// The position of the latest zero that the extrapolation missed by far.
    surprise: Option<usize>,
    predictor: Predictor,
    next_fit: usize,
    /// The samples that the model is fitted to, then the block, then the look-ahead.
    samples: Vec<f32>,
    errors: [f32; LOOK_AHEAD],
    /// The indices of the zeros, counted from the block's start.
    zeros: Vec<usize>,
    /// The solution for each of `zeros`.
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

    /// Takes the next raw `sample` and its sanitised `value`, and returns whether [`Self::mend`] should be called.
    #[inline]
    pub fn push(&mut self, sample: f32, value: f32) -> bool {
        let [last, before] = self.recent;
        let miss = (value - 2.0 * last + before).abs();
        if value != 0.0 && last != 0.0 && before != 0.0 {
            self.usual += (miss + TINY - self.usual) / USUAL_SAMPLES;
        } else if sample == 0.0 && last != 0.0 && miss > OUTLIER_RATIO * self.usual {
            self.surprise = Some(self.position);
        }
        (self.recent, self.position) = ([value, last], self.position + 1);
        self.position.is_multiple_of(BLOCK)
            && self.position >= SEEN
            && self.surprise.is_some_and(|position| position + LOOK_AHEAD >= self.position)
    }

    /// The position and the new samples of a stretch in which zeros were lost, if there is one. `sample` must give
    /// any of the last [`SEEN`] samples, with earlier repairs in place.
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

    /// Fills `zeros`, and returns the range from the block's first zero to its last. None if it has none, or if a
    /// run of them is long enough to be a gap.
    fn find_zeros(&mut self) -> Option<Range<usize>> {
        let around = &self.samples[FIT - SHORTEST_RUN..];
        if around.split(|&sample| sample != 0.0).any(|run| run.len() >= SHORTEST_RUN) {
            return None;
        }
        self.zeros.clear();
        self.zeros.extend((0..LOOK_AHEAD).filter(|index| self.samples[FIT + index] == 0.0));
        let in_block = &self.zeros[..self.zeros.partition_point(|&zero| zero < BLOCK)];
        Some(*in_block.first()?..in_block.last()? + 1)
    }

    /// Fills `errors`, and returns the sum of the squares of those that depend on the block's samples.
    fn measure_errors(&mut self) -> f32 {
        for (index, error) in self.errors.iter_mut().enumerate() {
            *error = self.predictor.forward_error(&self.samples, FIT + index);
        }
        self.errors[..BLOCK + ORDER].iter().map(|error| error * error).sum()
    }
}

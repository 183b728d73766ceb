//! Whether the sound after a gap continues the sound before it, in phase.
//!
//! The autoregressive model extrapolates each side across the gap, and the result is correlated with the real sound
//! on the far side.

use std::ops::Range;

use super::levinson::Levinson;

/// The samples that are compared on each side, some 20 ms: long enough for two notes to drift apart.
const COMPARED: usize = 882;
/// The samples that are predicted in one step.
const STEP: usize = 32;

/// Measures the continuity across one gap, in short steps. Only [`Self::new`] allocates.
pub struct Continuity {
    /// The samples that lead up to the gap from one side, and then those predicted.
    carried: Vec<f64>,
    /// The result for each direction that is finished: forwards, then backwards.
    correlations: Vec<f32>,
}

impl Continuity {
    pub fn new(most_order: usize, longest: usize) -> Self {
        Self {
            carried: Vec::with_capacity(most_order + longest + COMPARED),
            correlations: Vec::with_capacity(2),
        }
    }

    /// The cost of all the steps together. The unit is the time that Levinson's recursion spends on one
    /// coefficient.
    pub fn work(order: usize, length: usize) -> usize {
        (length + COMPARED + STEP) * order
    }

    /// The cost of one step, in the same unit.
    pub fn step_work(order: usize) -> usize {
        STEP * order / 2
    }

    pub fn restart(&mut self) {
        self.carried.clear();
        self.correlations.clear();
    }

    /// Takes one step, and after the last returns the mean of the two correlations. Each side of the `gap` must
    /// have at least as many `samples` as the `model`'s order.
    pub fn step(&mut self, model: &Levinson, samples: &[f32], gap: &Range<usize>) -> Option<f32> {
        let (order, is_forward) = (model.size() - 1, self.correlations.is_empty());
        let real = |index: usize| {
            f64::from(
                samples[if is_forward { gap.start - order + index } else { gap.end + order - 1 - index }],
            )
        };
        if self.carried.is_empty() {
            self.carried.extend((0..order).map(real));
        }
        let compared = order + gap.len()..order + gap.len() + COMPARED.min(order);
        for index in (self.carried.len()..compared.end).take(STEP) {
            self.carried.push(model.predict(&self.carried[index - order..]));
        }
        if self.carried.len() == compared.end {
            let (mut product, mut energies) = (0.0, [f64::from(f32::MIN_POSITIVE); 2]);
            for (predicted, real) in compared.map(|index| (self.carried[index], real(index))) {
                (product, energies) = (
                    product + predicted * real,
                    [energies[0] + predicted * predicted, energies[1] + real * real],
                );
            }
            self.correlations.push((product / (energies[0] * energies[1]).sqrt()) as f32);
            self.carried.clear();
        }
        (self.correlations.len() == 2).then(|| 0.5 * (self.correlations[0] + self.correlations[1]))
    }
}

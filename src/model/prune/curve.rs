//! The pruning curve: how the number of groups fell, over all the passages of a recording.

use std::collections::BTreeMap;

use crate::label::Label;

/// How many groups had not been pruned after each iteration.
#[derive(Clone, Debug, Default)]
pub struct PruningCurve {
    /// For each built-in sound, the most iterations that it survived in any passage.
    lifetimes: BTreeMap<Label, usize>,
    /// The number of free columns at the start, and after each iteration.
    pub free: Vec<usize>,
}

impl PruningCurve {
    /// Records that these sounds have survived so many `iterations`.
    pub(super) fn mark(&mut self, alive: impl IntoIterator<Item = Label>, iterations: usize) {
        for label in alive {
            let lifetime = self.lifetimes.entry(label).or_default();
            *lifetime = iterations.max(*lifetime);
        }
    }

    /// Adds the sounds of another solve.
    pub fn absorb(&mut self, other: &Self) {
        other.lifetimes.iter().for_each(|(&label, &lifetime)| self.mark([label], lifetime));
        self.free.extend(&other.free);
    }

    /// The number of groups at the start and after each iteration, which ends at the number `kept`.
    pub fn counts(&self, kept: usize) -> Vec<usize> {
        let length = self.lifetimes.values().map(|lifetime| lifetime + 1).fold(self.free.len(), usize::max);
        let last = self.lifetimes.values().copied().max().unwrap_or(0);
        let count = |iteration: usize| {
            let built_in =
                self.lifetimes.values().filter(|&&lifetime| lifetime >= iteration.min(last)).count();
            built_in + self.free.get(iteration).or(self.free.last()).unwrap_or(&0)
        };
        let mut counts: Vec<usize> = (0..length).map(|iteration| count(iteration).max(kept)).collect();
        counts.extend(counts.last().filter(|&&last| last != kept).map(|_| kept));
        counts
    }
}

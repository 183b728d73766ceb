//! The note-event fits that an analysis holds, within a budget of memory.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::model::PackedPassage;
use crate::sync::locked;

/// A least-recently-used cache of fits, by the index of their segment. Clones of an analysis share it. A fit that is
/// not cached is made again, with the same result.
#[derive(Default)]
pub struct Fits {
    budget_bytes: usize,
    /// The one that was used last is at the back.
    held: Mutex<VecDeque<(usize, Arc<PackedPassage>)>>,
}

impl Fits {
    pub fn within(budget_bytes: usize) -> Self {
        Self { budget_bytes, ..Self::default() }
    }

    pub fn get(&self, segment: usize) -> Option<Arc<PackedPassage>> {
        let mut held = self.held();
        let entry = held.iter().position(|entry| entry.0 == segment).and_then(|place| held.remove(place))?;
        held.push_back(entry.clone());
        Some(entry.1)
    }

    /// Caches a fit, and evicts the least recently used until all are within the budget.
    pub fn put(&self, segment: usize, fit: Arc<PackedPassage>) {
        let mut held = self.held();
        held.retain(|entry| entry.0 != segment);
        held.push_back((segment, fit));
        while held.iter().map(|entry| entry.1.bytes()).sum::<usize>() > self.budget_bytes {
            held.pop_front();
        }
    }

    /// Replaces a segment's fit, but caches the new one only if nothing else must be evicted for it.
    pub fn offer(&self, segment: usize, fit: PackedPassage) {
        let mut held = self.held();
        held.retain(|entry| entry.0 != segment);
        if held.iter().map(|entry| entry.1.bytes()).sum::<usize>() + fit.bytes() <= self.budget_bytes {
            held.push_back((segment, Arc::new(fit)));
        }
    }

    fn held(&self) -> MutexGuard<'_, VecDeque<(usize, Arc<PackedPassage>)>> {
        locked(&self.held)
    }
}

//! What some passages teach.

use crate::label::Label;
use crate::model::dictionary::Model;
use crate::settings::MAX_COMPONENTS;

/// A model, and how it came about.
#[derive(Clone, Debug)]
pub struct Findings {
    pub model: Model,
    /// The number of components at the start of pruning, and after each iteration.
    pub pruning: Vec<usize>,
    /// Keys that outlived pruning, but were never clearly struck.
    pub(super) doubted: Vec<Label>,
}

impl Findings {
    /// Adds the keys of a later passage. The richer solve's history is kept.
    pub fn absorb(&mut self, later: Self) {
        self.model = self.model.merged(&later.model, 1.0);
        if later.pruning.last() > self.pruning.last() {
            self.pruning = later.pruning;
        }
    }

    /// Adds the free columns that were learnt from what the keys left.
    pub fn with_free(self, free: Self) -> Self {
        if !self.model.has_notes() {
            return free;
        }
        let mut components = [&self.model.components[..], &free.model.components].concat();
        components.truncate(*MAX_COMPONENTS.end());
        Self { model: self.model.with_components(components), ..self }
    }
}

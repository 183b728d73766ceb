//! An instance's edits, and what can be undone: changes of those, and of the parameters from the editor.

use std::sync::Arc;

use nice_plug::prelude::ParamPtr;

use crate::edit::EditsFile;

/// The oldest steps are forgotten past this many.
const MOST_STEPS: usize = 200;

/// Some parameters of the instance, each with a normalised value.
pub type Values = Vec<(ParamPtr, f32)>;

/// What there was on the other side of a step.
enum Step {
    Edits(Arc<EditsFile>),
    Values(Values),
}

#[derive(Default)]
pub struct EditHistory {
    current: Arc<EditsFile>,
    /// In each, the nearest to the present is last.
    past: Vec<Step>,
    undone: Vec<Step>,
}

impl EditHistory {
    pub fn starting_at(file: EditsFile) -> Self {
        Self { current: Arc::new(file), ..Self::default() }
    }

    pub fn current(&self) -> Arc<EditsFile> {
        Arc::clone(&self.current)
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }

    pub fn replace(&mut self, file: EditsFile) {
        if file != *self.current {
            let before = std::mem::replace(&mut self.current, Arc::new(file));
            self.push(Step::Edits(before));
        }
    }

    /// Notes that some parameters have been changed from the values `before`.
    pub fn record(&mut self, before: Values) {
        self.push(Step::Values(before));
    }

    /// Returns the values that the caller is to give to the parameters.
    #[must_use]
    pub fn undo(&mut self) -> Values {
        Self::cross([&mut self.past, &mut self.undone], &mut self.current)
    }

    #[must_use]
    pub fn redo(&mut self) -> Values {
        Self::cross([&mut self.undone, &mut self.past], &mut self.current)
    }

    fn push(&mut self, step: Step) {
        self.past.push(step);
        self.past.drain(..self.past.len().saturating_sub(MOST_STEPS));
        self.undone.clear();
    }

    /// Takes the nearest step of one list, and leaves the way back in the other.
    fn cross([from, to]: [&mut Vec<Step>; 2], current: &mut Arc<EditsFile>) -> Values {
        match from.pop() {
            Some(Step::Values(values)) => {
                // SAFETY: the pointers are into the instance that holds this.
                let present =
                    |&(param, _): &(ParamPtr, f32)| (param, unsafe { param.unmodulated_normalized_value() });
                to.push(Step::Values(values.iter().map(present).collect()));
                return values;
            }
            Some(Step::Edits(file)) => to.push(Step::Edits(std::mem::replace(current, file))),
            None => {}
        }
        Values::new()
    }
}

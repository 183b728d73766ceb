//! An instance's edits, and the undo history of those and of the parameters that the editor has set.

use std::sync::Arc;

use nice_plug::prelude::ParamPtr;

use crate::edit::EditsFile;

/// The depth of the undo history.
const MOST_STEPS: usize = 200;

/// Some parameters of the instance, each with a normalised value.
pub type Values = Vec<(ParamPtr, f32)>;

/// The state that undoing or redoing one step brings back.
enum UndoStep {
    Edits(Arc<EditsFile>),
    Values(Values),
}

#[derive(Default)]
pub struct EditHistory {
    current: Arc<EditsFile>,
    /// The undo stack and the redo stack. In each, the step nearest to the present is last.
    past: Vec<UndoStep>,
    undone: Vec<UndoStep>,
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
            self.push(UndoStep::Edits(before));
        }
    }

    /// Records, as one step, that some parameters have been changed from the values `before`.
    pub fn record(&mut self, before: Values) {
        self.push(UndoStep::Values(before));
    }

    /// Undoes one step. Returns any parameter values that the caller must then set.
    #[must_use]
    pub fn undo(&mut self) -> Values {
        Self::pop_step([&mut self.past, &mut self.undone], &mut self.current)
    }

    #[must_use]
    pub fn redo(&mut self) -> Values {
        Self::pop_step([&mut self.undone, &mut self.past], &mut self.current)
    }

    fn push(&mut self, step: UndoStep) {
        self.past.push(step);
        self.past.drain(..self.past.len().saturating_sub(MOST_STEPS));
        self.undone.clear();
    }

    /// Applies the top step of one stack, and pushes its inverse on the other.
    fn pop_step([from, to]: [&mut Vec<UndoStep>; 2], current: &mut Arc<EditsFile>) -> Values {
        match from.pop() {
            Some(UndoStep::Values(values)) => {
                // SAFETY: the pointers are into the instance that holds this.
                let present =
                    |&(param, _): &(ParamPtr, f32)| (param, unsafe { param.unmodulated_normalized_value() });
                to.push(UndoStep::Values(values.iter().map(present).collect()));
                return values;
            }
            Some(UndoStep::Edits(file)) => to.push(UndoStep::Edits(std::mem::replace(current, file))),
            None => {}
        }
        Values::new()
    }
}

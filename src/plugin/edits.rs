//! An instance's edits, with what can be undone.

use std::sync::Arc;

use crate::edit::EditsFile;

/// The oldest steps are forgotten past this many.
const MOST_STEPS: usize = 200;

#[derive(Default)]
pub struct EditHistory {
    current: Arc<EditsFile>,
    /// In each, the nearest to the present is last.
    past: Vec<Arc<EditsFile>>,
    undone: Vec<Arc<EditsFile>>,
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
            self.past.push(std::mem::replace(&mut self.current, Arc::new(file)));
            self.past.drain(..self.past.len().saturating_sub(MOST_STEPS));
            self.undone.clear();
        }
    }

    pub fn undo(&mut self) {
        if let Some(file) = self.past.pop() {
            self.undone.push(std::mem::replace(&mut self.current, file));
        }
    }

    pub fn redo(&mut self) {
        if let Some(file) = self.undone.pop() {
            self.past.push(std::mem::replace(&mut self.current, file));
        }
    }
}

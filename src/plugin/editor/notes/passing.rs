//! The roll's notes when there is no transport, and so no take: they scroll by as they are played.

use std::collections::VecDeque;

use super::item::{Item, ItemId};
use crate::dsp::pitch::{KEY_COUNT, key_midi};
use crate::label::Label;
use crate::live::{Column, KeySet};
use crate::model::KeyState;
use crate::report::velocity_db;

/// How long a note is kept: enough for the widest window.
const KEPT_SECONDS: f64 = 110.0;

pub struct Passing {
    /// The oldest first.
    pub items: VecDeque<Item>,
    keys: [KeyState; KEY_COUNT],
    /// The roll's clock. It starts at `KEPT_SECONDS`, so that no time in view is under zero.
    pub now_seconds: f64,
}

impl Default for Passing {
    fn default() -> Self {
        Self { items: VecDeque::new(), keys: [KeyState::default(); KEY_COUNT], now_seconds: KEPT_SECONDS }
    }
}

impl Passing {
    pub fn push(&mut self, column: &Column) {
        self.now_seconds += 1.0 / Column::PER_SECOND as f64;
        for (key, state) in column.keys.iter().enumerate().filter(|(_, state)| state.velocity > 0.0) {
            let label = Label::Note(key_midi(key));
            if *state != self.keys[key] {
                let level_db = velocity_db((127.0 * state.velocity) as u8);
                self.items.push_back(Item::new(ItemId::new(label, self.now_seconds), 0.0, level_db));
            }
            if let Some(sounding) = self.items.iter_mut().rfind(|item| item.id.label == label) {
                sounding.played.end = self.now_seconds;
            }
        }
        self.keys = column.keys;
        while self.items.pop_front_if(|item| item.played.start + KEPT_SECONDS < self.now_seconds).is_some() {}
    }

    pub fn sounding(&self) -> KeySet {
        KeySet::of(|key| self.keys[key].velocity > 0.0)
    }
}

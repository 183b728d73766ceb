//! Which stem sits in which of the mixer's slots.

use serde::{Deserialize, Serialize};

use crate::label::Label;
use crate::model::{LIVE_STEMS, Model};

/// The number of slots.
pub const SLOTS: usize = LIVE_STEMS;
/// The residual's place, after the slots.
pub const RESIDUAL: usize = SLOTS;

/// Each slot's label. A slot keeps its label after the stem has left the model, so that the stem
/// finds its controls as it left them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Slots([Option<Label>; SLOTS]);

impl Slots {
    /// The label in a slot, or at [`RESIDUAL`].
    pub fn label(&self, slot: usize) -> Option<Label> {
        self.0.get(slot).copied().unwrap_or(Some(Label::Residual))
    }

    /// The slot that holds a label, or [`RESIDUAL`].
    pub fn find(&self, label: Label) -> Option<usize> {
        (0..=RESIDUAL).find(|&slot| self.label(slot) == Some(label))
    }

    /// Gives each of the model's stems a slot, and removes from the model those that get none.
    pub fn seat(&mut self, model: &mut Model, reserved: [bool; SLOTS]) {
        self.seat_labels(model.labels(), reserved);
        model.retain(|label| self.find(label).is_some());
    }

    /// Empties the slots that are not reserved.
    pub fn release(&mut self, reserved: [bool; SLOTS]) {
        self.0 = std::array::from_fn(|slot| self.0[slot].filter(|_| reserved[slot]));
    }

    /// A newcomer takes an empty slot, or else one whose stem has gone and which is not reserved.
    fn seat_labels(&mut self, labels: &[Label], reserved: [bool; SLOTS]) {
        for label in by_priority(labels) {
            let is_vacated = |slot: usize| self.0[slot].is_some_and(|held| !labels.contains(&held));
            let slot = self
                .find(label)
                .or_else(|| self.0.iter().position(Option::is_none))
                .or_else(|| (0..SLOTS).find(|&slot| is_vacated(slot) && !reserved[slot]));
            if let Some(slot) = slot {
                self.0[slot] = Some(label);
            }
        }
    }
}

/// A model from a file can have more stems than there are slots. Then the named noises come
/// first, and the notes from the middle of their range outwards.
fn by_priority(labels: &[Label]) -> Vec<Label> {
    let mut ordered = labels.to_vec();
    if labels.len() > SLOTS {
        let pitches: Vec<u8> = labels.iter().filter_map(|label| label.midi()).collect();
        ordered.sort_by_key(|label| match label {
            Label::Note(midi) => midi.abs_diff(pitches[pitches.len() / 2]).saturating_add(1),
            Label::Other(_) => u8::MAX,
            _ => 0,
        });
    }
    ordered
}

#[cfg(test)]
mod tests {
    use super::*;

    fn notes(pitches: std::ops::Range<u8>) -> Vec<Label> {
        pitches.map(Label::Note).collect()
    }

    #[test]
    fn a_stem_that_leaves_and_returns_has_its_old_slot() {
        let mut slots = Slots::default();
        for labels in [notes(60..62), notes(61..63), notes(58..63)] {
            slots.seat_labels(&labels, [false; SLOTS]);
        }
        let found = [60, 61, 62, 58].map(|midi| slots.find(Label::Note(midi)));
        assert_eq!(found, [0, 1, 2, 3].map(Some));
    }

    #[test]
    fn a_newcomer_never_takes_a_reserved_slot() {
        let mut slots = Slots::default();
        slots.seat_labels(&notes(40..56), [false; SLOTS]);
        slots.seat_labels(&notes(42..58), std::array::from_fn(|slot| slot == 0));
        assert_eq!([slots.label(0), slots.label(1)], [Some(Label::Note(40)), Some(Label::Note(56))]);
        assert_eq!(slots.find(Label::Note(57)), None);
    }

    #[test]
    fn too_many_stems_lose_the_outer_notes_and_keep_the_pedal() {
        let mut slots = Slots::default();
        slots.seat_labels(&[notes(40..81), vec![Label::Pedal]].concat(), [false; SLOTS]);
        assert!(notes(53..68).into_iter().chain([Label::Pedal]).all(|label| slots.find(label).is_some()));
    }
}

//! Which stem sits in which of the mixer's slots.

use serde::{Deserialize, Serialize};

use crate::label::Label;

/// The number of slots.
pub const SLOTS: usize = 16;
/// The residual's place, after the slots.
pub const RESIDUAL: usize = SLOTS;
/// Keys may take only this many of the first slots, since every key has a strip anyway. The other slots are
/// kept for unpitched sounds.
pub const KEY_SLOTS: usize = 8;

/// Each slot's label. A slot keeps its label after the stem has left the model, so that the stem
/// finds its controls as it left them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Slots([Option<Label>; SLOTS]);

impl Slots {
    /// With `labels` in the first slots.
    pub fn holding(labels: &[Label]) -> Self {
        Self(std::array::from_fn(|slot| labels.get(slot).copied()))
    }

    /// The label in a slot, or at [`RESIDUAL`].
    pub fn label(&self, slot: usize) -> Option<Label> {
        self.0.get(slot).copied().unwrap_or(Some(Label::Residual))
    }

    /// The slot that holds a label, or [`RESIDUAL`].
    pub fn find(&self, label: Label) -> Option<usize> {
        (0..=RESIDUAL).find(|&slot| self.label(slot) == Some(label))
    }

    /// Gives an empty slot to each of a model's `labels` that has none. With no empty slot, an unpitched
    /// sound takes that of an unpitched sound that has left the model, unless it is `reserved`. A key's slot
    /// is never taken.
    pub fn seat(&mut self, labels: &[Label], reserved: [bool; SLOTS]) {
        for &label in labels {
            let has_left = |slot: usize| {
                self.0[slot].is_some_and(|held| held.midi().is_none() && !labels.contains(&held))
            };
            let slot = self.find(label).or_else(|| match (label, self.0.iter().position(Option::is_none)) {
                (Label::Note(_), empty) => empty.filter(|&slot| slot < KEY_SLOTS),
                (_, empty) => empty.or_else(|| (0..SLOTS).find(|&slot| has_left(slot) && !reserved[slot])),
            });
            if let Some(held) = slot.and_then(|slot| self.0.get_mut(slot)) {
                *held = Some(label);
            }
        }
    }

    /// Empties the slots that are not reserved.
    pub fn release(&mut self, reserved: [bool; SLOTS]) {
        self.0 = std::array::from_fn(|slot| self.0[slot].filter(|_| reserved[slot]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn notes(pitches: std::ops::Range<u8>) -> Vec<Label> {
        pitches.map(Label::Note).collect()
    }

    fn others(numbers: std::ops::Range<u16>) -> Vec<Label> {
        numbers.map(Label::Other).collect()
    }

    #[test]
    fn a_stem_that_leaves_and_returns_has_its_old_slot() {
        let mut slots = Slots::default();
        for labels in [notes(60..62), notes(61..63), notes(58..63)] {
            slots.seat(&labels, [false; SLOTS]);
        }
        let found = [60, 61, 62, 58].map(|midi| slots.find(Label::Note(midi)));
        assert_eq!(found, [0, 1, 2, 3].map(Some));
    }

    #[test]
    fn a_newcomer_never_takes_a_reserved_slot_or_a_key_s() {
        let mut slots = Slots::holding(&[notes(60..61), others(1..16)].concat());
        slots.seat(&others(3..18), std::array::from_fn(|slot| slot == 1));
        assert_eq!(
            [0, 1, 2].map(|slot| slots.label(slot)),
            [Label::Note(60), Label::Other(1), Label::Other(16)].map(Some)
        );
        assert_eq!(slots.find(Label::Other(17)), None);
    }

    #[test]
    fn a_whole_piece_leaves_room_for_the_pedal() {
        let mut slots = Slots::default();
        slots.seat(&[notes(40..81), vec![Label::Pedal]].concat(), [false; SLOTS]);
        assert_eq!(slots.find(Label::Pedal), Some(KEY_SLOTS));
    }
}

//! The detected notes, ordered by their time in the take, and the form in which a project saves them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::dsp::pitch::KEYS;
use crate::model::NoteEvent;
use crate::varint;

/// Times are kept in hundredths of a second, as edits are written.
pub const TICKS_A_SECOND: f64 = 100.0;
/// Half a day of fast playing. Further notes are not stored.
const MOST_NOTES: usize = 500_000;
/// Added to the key of a soloist's note when it is saved.
const SOLO_BIT: u8 = 0x80;

/// A note's onset in ticks, its MIDI number, and whether the soloist plays it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NoteId {
    pub onset: u32,
    pub key: u8,
    pub is_solo: bool,
}

impl NoteId {
    pub fn seconds(self) -> f64 {
        f64::from(self.onset) / TICKS_A_SECOND
    }
}

pub fn ticks(seconds: f64) -> u32 {
    (TICKS_A_SECOND * seconds).round() as u32
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DetectedNote {
    /// In ticks.
    pub length: u32,
    /// As in MIDI.
    pub velocity: u8,
    /// A doubtful note may be a brushed key, or only another key's partial.
    pub is_clear: bool,
}

impl DetectedNote {
    pub fn seconds(self, id: NoteId) -> Range<f64> {
        id.seconds()..id.seconds() + f64::from(self.length) / TICKS_A_SECOND
    }

    /// The note as an event that edits can name. Its velocity is at least 1, since 0 marks a note that is
    /// only assumed.
    pub fn event(self, id: NoteId) -> NoteEvent {
        let Range { start, end } = self.seconds(id);
        NoteEvent::heard(id.key, start as f32..end as f32, self.velocity.max(1), self.is_clear)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes(BTreeMap<NoteId, DetectedNote>);

impl Notes {
    /// In the order of their onsets, each with the seconds for which it sounds.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (NoteId, Range<f64>, DetectedNote)> {
        self.0.iter().map(|(&id, &note)| (id, note.seconds(id), note))
    }

    /// The notes whose onsets are within some `ticks`.
    pub fn beginning_in(&self, ticks: Range<u32>) -> impl DoubleEndedIterator<Item = (NoteId, DetectedNote)> {
        let first = |onset: u32| NoteId { onset, key: 0, is_solo: false };
        self.0.range(first(ticks.start)..first(ticks.end.max(ticks.start))).map(|(&id, &note)| (id, note))
    }

    pub fn get_mut(&mut self, id: NoteId) -> Option<&mut DetectedNote> {
        self.0.get_mut(&id)
    }

    pub fn insert(&mut self, id: NoteId, note: DetectedNote) {
        if self.0.len() < MOST_NOTES {
            self.0.insert(id, note);
        }
    }

    pub fn remove(&mut self, id: NoteId) {
        self.0.remove(&id);
    }

    /// Replaces the notes whose onsets are within some `ticks` with `others`.
    pub fn replace(&mut self, ticks: Range<u32>, others: impl IntoIterator<Item = (NoteId, DetectedNote)>) {
        Vec::from_iter(self.beginning_in(ticks)).into_iter().for_each(|(id, _)| self.remove(id));
        others.into_iter().for_each(|(id, note)| self.insert(id, note));
    }

    /// Base64 of four LEB128 numbers for each note: the ticks since the last onset, the key with its
    /// [`SOLO_BIT`], the length in ticks, and the velocity with its lowest bit replaced by `is_clear`.
    pub fn to_text(&self) -> String {
        let mut last = 0;
        varint::to_text(self.0.iter().flat_map(|(&NoteId { onset, key, is_solo }, note)| {
            let key = if is_solo { key | SOLO_BIT } else { key };
            let gap = onset - std::mem::replace(&mut last, onset);
            [gap, key.into(), note.length, u32::from(note.velocity & !1 | u8::from(note.is_clear))]
        }))
    }

    pub fn from_text(text: &str) -> Option<Self> {
        let numbers = varint::from_text(text)?;
        let ((rows, []), mut notes, mut onset) = (numbers.as_chunks(), Self::default(), 0_u32) else {
            return None;
        };
        for &[gap, key, length, strength] in rows {
            onset = onset.checked_add(gap)?;
            let key = u8::try_from(key).ok().filter(|key| KEYS.contains(&(key & !SOLO_BIT)))?;
            let strength = u8::try_from(strength).ok().filter(|&strength| strength < 0x80)?;
            notes.insert(
                NoteId { onset, key: key & !SOLO_BIT, is_solo: key & SOLO_BIT != 0 },
                DetectedNote { length, velocity: strength & !1, is_clear: strength & 1 == 1 },
            );
        }
        Some(notes)
    }
}

#[cfg(test)]
mod tests {
    use base64::Engine as _;
    use base64::engine::general_purpose::STANDARD as BASE64;

    use super::*;

    #[test]
    fn an_hour_of_ten_notes_a_second_comes_back_from_200_kilobytes() {
        let (mut random, mut notes) = (fastrand::Rng::with_seed(1), Notes::default());
        for _ in 0..36_000 {
            let note = DetectedNote {
                length: random.u32(1..140),
                velocity: 2 * random.u8(..64),
                is_clear: random.bool(),
            };
            notes.insert(
                NoteId {
                    onset: random.u32(3_600_000..3_960_000),
                    key: random.u8(KEYS),
                    is_solo: random.u8(..20) == 0,
                },
                note,
            );
        }
        let text = notes.to_text();
        assert!(text.len() < 200_000, "{} bytes", text.len());
        assert_eq!(Notes::from_text(&text), Some(notes));
    }

    #[test]
    fn damaged_notes_are_refused() {
        let overflow = [0xff, 0xff, 0xff, 0xff, 0x7f, 60, 1, 1];
        for bytes in [&[1, 60, 1][..], &[1, 5, 1, 1], &[1, 60, 1, 0x81], &[1, 60, 1, 0x80, 1], &overflow] {
            assert_eq!(Notes::from_text(&BASE64.encode(bytes)), None, "{bytes:?}");
        }
        assert_eq!(Notes::from_text("?"), None);
    }
}

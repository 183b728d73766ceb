//! Advice for a score or a MIDI file that does not fit its recording because it is in another key.

use crate::model::NoteEvent;

/// The `notes`, higher by `semitones`.
pub fn transposed(notes: &[NoteEvent], semitones: i8) -> Vec<NoteEvent> {
    notes.iter().map(|note| NoteEvent { key: note.key.saturating_add_signed(semitones), ..*note }).collect()
}

/// What to tell the user if the file `fits` once it is transposed by one of some `intervals`, which are in semitones.
pub fn transposition_advice(intervals: &[i8], fits: impl Fn(i8) -> bool) -> Option<String> {
    let semitones = intervals.iter().copied().find(|&semitones| fits(semitones))?;
    Some(format!("it would if transposed by {semitones:+} semitones; do that, or set --tuning"))
}

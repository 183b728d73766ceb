//! Any bytes give a score that can be followed and compared, or a one-line refusal.

#![no_main]

use unbraid::internals::fuzz::{AlignedScore, NoteEvent, parse_score};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let score = match parse_score(bytes) {
        Ok((score, _)) => score,
        Err(refusal) => return assert!(!refusal.contains(char::is_control)),
    };
    let written = score.bars.iter().flat_map(|bar| &bar.notes).cycle().take(60).zip(0_u8..);
    let found =
        Vec::from_iter(written.map(|(note, at)| NoteEvent::supplied(note.key, 0.1 * f32::from(at), 64)));
    if let Ok(aligned) = AlignedScore::of(&score, &found) {
        let mut notes = aligned.compare(&found).0.into_iter().flat_map(|track| track.notes);
        assert!(notes.all(|note| note.onset_seconds.is_finite() && note.end_seconds.is_finite()));
    }
});

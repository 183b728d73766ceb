//! Any bytes give notes that run forwards and can be laid over a recording, or a refusal.

#![no_main]

use unbraid::internals::fuzz::{Performance, parse_midi};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(midi) = parse_midi(bytes) else { return };
    let told = Performance::supplied(&midi.tracks);
    assert!(
        told.notes.iter().all(|note| 0.0 <= note.onset_seconds && note.onset_seconds <= note.end_seconds)
    );
    if let Ok((placed, _)) = told.aligned_with(&told.notes, 60.0) {
        assert!(placed.notes.is_sorted_by_key(|note| note.onset_seconds));
    }
});

//! Any bytes give strokes that run forwards and can be laid over a recording, or a refusal.

#![no_main]

use unbraid::internals::fuzz::{Performance, parse_midi};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(midi) = parse_midi(bytes) else { return };
    let told = Performance::told(&midi.tracks);
    assert!(
        told.strokes
            .iter()
            .all(|stroke| 0.0 <= stroke.onset_seconds && stroke.onset_seconds <= stroke.end_seconds)
    );
    if let Ok((placed, _)) = told.laid_over(&told.strokes, 60.0) {
        assert!(placed.strokes.is_sorted_by_key(|stroke| stroke.onset_seconds));
    }
});

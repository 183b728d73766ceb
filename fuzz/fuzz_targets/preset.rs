//! Any bytes give settings that are in range, or a one-line refusal.

#![no_main]

use unbraid::Recording;
use unbraid::internals::fuzz::{Preset, decode_text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Preset::parse("fuzz", &decode_text(bytes)) {
        Ok(preset) => {
            assert!(Recording::from_samples(&[], 1, 8000).unwrap().with_settings(preset.settings).is_ok())
        }
        Err(refusal) => assert!(refusal.starts_with("line ") && !refusal.contains(char::is_control)),
    }
});

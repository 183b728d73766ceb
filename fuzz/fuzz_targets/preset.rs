//! Any bytes give settings that are in range, or a one-line refusal.

#![no_main]

use unbraid::internals::files::{Preset, decode_text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Preset::parse("fuzz", &decode_text(bytes)) {
        Ok(preset) => assert_eq!(preset.settings.check(), Ok(())),
        Err(refusal) => assert!(refusal.starts_with("line ") && !refusal.contains(char::is_control)),
    }
});

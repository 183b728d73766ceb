//! Any bytes give regions that run forwards, or a one-line refusal.

#![no_main]

use unbraid::internals::fuzz::{decode_text, parse_regions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match parse_regions(&decode_text(bytes)) {
        Ok(regions) => {
            for region in regions {
                assert!(0.0 <= region.seconds.start && region.seconds.start <= region.seconds.end);
                assert!(region.hz.is_none_or(|hz| 0.0 <= hz.start && hz.start < hz.end));
            }
        }
        Err(refusal) => assert!(refusal.starts_with("line ") && !refusal.contains(char::is_control)),
    }
});

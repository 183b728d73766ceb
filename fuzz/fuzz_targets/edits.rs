//! Any bytes give gains that can be applied, or a one-line refusal.

#![no_main]

use unbraid::internals::fuzz::{Contents, NoteEvent, Performance, Plan, decode_text};
use unbraid::{Edit, Label};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (labels, performance) =
        ([Label::Note(66), Label::Pedal], Performance::from(vec![NoteEvent::supplied(66, 83.0, 64)]));
    match Edit::parse_lines(&decode_text(bytes)).map_err(|refusal| refusal.to_string()) {
        Ok(edits) => match Plan::of(
            &edits,
            Contents {
                labels: &labels,
                performance: &performance,
                noises: &[],
                review: None,
                seconds: 100.0,
            },
            |_| 1.0,
        ) {
            Ok(plan) => assert!(labels.iter().all(|&label| {
                plan.stays(label.into()).stretches().all(|(_, gain)| (0.0..f32::MAX).contains(&gain))
            })),
            Err((_, refusal)) => assert!(!refusal.contains(char::is_control)),
        },
        Err(refusal) => assert!(refusal.starts_with("line ") && !refusal.contains(char::is_control)),
    }
});

//! What was played, as both the MIDI file and the piano roll show it.

use super::hits::{find_hits, ratio};
use crate::dsp::envelope::highest;
use crate::label::{Kind, Label};
use crate::offline::Summary;

/// From the loudest drum hit to the softest that is kept.
const DYNAMIC_RANGE_DB: f32 = 40.0;
/// The quickest that a drum is hit again, and that a foot changes the pedal.
const APART_SECONDS: [(Kind, f32); 2] = [(Kind::Drum, 0.07), (Kind::Pedal, 0.4)];

/// A stroke of a key, a hit on a drum, or a press of the pedal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub label: Label,
    pub start_seconds: f32,
    pub end_seconds: f32,
    /// From 1 to 127 for the loudest of its kind.
    pub velocity: u8,
}

/// The clear strokes of the keys, and then the hits in each drum's stem and the pedal's.
pub fn events(summary: &Summary) -> Vec<Event> {
    let event = |label, [start, end]: [f32; 2], share_of_loudest: f32| Event {
        label,
        start_seconds: start.max(0.0),
        end_seconds: end.min(summary.spec.seconds() as f32).max(start).max(0.0),
        // Synthesisers make amplitude follow the square of velocity.
        velocity: ((127.0 * share_of_loudest.sqrt()).round() as u8).max(1),
    };
    let strokes = summary.strokes.iter().filter(|stroke| stroke.is_clear());
    let loudest = highest(strokes.clone().map(|stroke| &stroke.velocity));
    let mut events: Vec<Event> = strokes
        .map(|stroke| {
            event(
                Label::Note(stroke.key),
                [stroke.onset_seconds, stroke.end_seconds],
                stroke.velocity / loudest,
            )
        })
        .collect();
    for (kind, apart_seconds) in APART_SECONDS {
        let stems = summary.stems.iter().filter(|stem| stem.label.kind() == kind);
        let loudest = highest(stems.clone().flat_map(|stem| &stem.envelope));
        for stem in stems {
            let hits = find_hits(
                &stem.envelope,
                summary.hop_seconds,
                apart_seconds,
                loudest / ratio(DYNAMIC_RANGE_DB),
            );
            events.extend(hits.iter().map(|hit| {
                event(stem.label, [hit.start_seconds, hit.end_seconds], (hit.power / loudest).sqrt())
            }));
        }
    }
    events
}

//! What was played, as both the MIDI file and the piano roll show it.

use std::ops::Range;

use super::hits::{find_hits, power_ratio};
use crate::dsp::envelope::highest;
use crate::edit::reach;
use crate::label::{Label, Voice};
use crate::model::{NoteEvent, hit_spacing_seconds};
use crate::render::Summary;

/// A drum hit that is more than this far under the loudest one is ignored.
const DYNAMIC_RANGE_DB: f32 = 40.0;
/// A hit's sound is taken to start this long before its detected onset.
pub const HIT_LEAD_SECONDS: f32 = 0.05;

/// A note of a key, a hit on a drum, a press of the pedal, or another noise.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub voice: Voice,
    pub start_seconds: f32,
    pub end_seconds: f32,
    /// The MIDI velocity, from 1 to 127. The loudest drum hit has 127; the loudest note's depends on its absolute
    /// level.
    pub velocity: u8,
    /// The seconds in which its stem is silenced to drop it.
    pub reach: Range<f64>,
}

/// The level of a MIDI `velocity` in dB, relative to 127. Amplitude follows the square of velocity.
pub fn velocity_db(velocity: u8) -> f32 {
    40.0 * (f32::from(velocity.max(1)) / 127.0).log10()
}

/// The inverse of [`velocity_db`], from 1 to 127.
pub fn velocity_of_db(db: f32) -> u8 {
    (127.0 * power_ratio(db / 4.0)).round().clamp(1.0, 127.0) as u8
}

/// The clear notes, then the noise events, and then the hits in each drum's stem. The live engine finds no pedal
/// events, so there the pedal's stem is searched for hits too.
pub fn events(summary: &Summary) -> Vec<Event> {
    let event = |voice, [start, end]: [f32; 2], share_of_loudest: f32, reach| Event {
        voice,
        reach,
        start_seconds: start.max(0.0),
        end_seconds: end.min(summary.spec.seconds() as f32).max(start).max(0.0),
        // Synthesisers make amplitude follow the square of velocity.
        velocity: ((127.0 * share_of_loudest.sqrt()).round() as u8).max(1),
    };
    let notes = summary.notes.iter().enumerate().filter(|(_, note)| note.is_clear());
    let loudest = highest(notes.clone().map(|(_, note)| &note.velocity));
    // A key's stem holds the notes of every track, so the next note of any track ends a note's reach.
    let keyboard = Vec::from_iter(summary.notes.iter().map(|&note| NoteEvent { track: 0, ..note }));
    let struck = notes.map(|(index, note)| {
        let seconds = [note.onset_seconds, note.end_seconds];
        event(note.voice(), seconds, note.midi_share(loudest), reach(&keyboard, index))
    });
    let mut events: Vec<Event> = struck.collect();
    let noises = summary.noises.as_deref().unwrap_or_default();
    let loudest_db = noises.iter().map(|noise| noise.level_db).fold(f32::MIN, f32::max);
    events.extend(noises.iter().map(|noise| {
        let seconds = [noise.onset_seconds, noise.end_seconds].map(|seconds| seconds as f32);
        event(
            noise.label.into(),
            seconds,
            power_ratio(noise.level_db - loudest_db).sqrt(),
            noise.reach.clone(),
        )
    }));
    let has_events = |label: &Label| noises.iter().any(|noise| noise.label == *label);
    for (&label, envelope) in summary.unpitched.iter().filter(|(label, _)| !has_events(label)) {
        let Some(apart_seconds) = hit_spacing_seconds(label) else { continue };
        let alike = summary.unpitched.iter().filter(|(other, _)| other.kind() == label.kind());
        let loudest = highest(alike.flat_map(|(_, envelope)| envelope));
        let hits =
            find_hits(envelope, summary.hop_seconds, apart_seconds, loudest / power_ratio(DYNAMIC_RANGE_DB));
        for (index, hit) in hits.iter().enumerate() {
            let next = hits.get(index + 1).map_or(f32::MAX, |next| next.start_seconds - HIT_LEAD_SECONDS);
            let reach = f64::from(hit.start_seconds - HIT_LEAD_SECONDS)..hit.end_seconds.min(next).into();
            events.push(event(
                label.into(),
                [hit.start_seconds, hit.end_seconds],
                (hit.power / loudest).sqrt(),
                reach,
            ));
        }
    }
    events
}

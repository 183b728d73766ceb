//! Exports the take's notes and drum hits as MIDI, with their edits.

use super::colours::track_of;
use super::item::Item;
use super::sheet;
use crate::label::{Label, Voice};
use crate::plugin::editor::snapshot::Snapshot;
use crate::report::{self, Event};

/// A MIDI file of what the roll shows, without the muted notes, and without the doubtful ones that have no
/// edit.
pub fn midi(snapshot: &Snapshot) -> Vec<u8> {
    let (items, review) = (sheet::items(snapshot, 0.0..f64::MAX), snapshot.review.as_deref());
    // The soloist has no track in a score of the piano alone, but still gets a separate channel.
    let event = |item: &Item| Event {
        voice: Voice {
            label: item.pitch().map_or(item.id.label, |pitch| Label::Note(pitch.round() as u8)),
            track: review.and_then(|review| track_of(item, review)).unwrap_or(0),
            is_solo: item.id.is_solo,
        },
        start_seconds: item.seconds().start as f32,
        end_seconds: item.seconds().end as f32,
        velocity: report::velocity_of_db(item.level_db + item.changes.gain_db),
        reach: item.seconds(),
    };
    let heard = items.iter().filter(|item| item.is_heard() && (!item.is_doubtful || !item.lines.is_empty()));
    let (tracks, beats) = review.map_or((&[][..], &[][..]), |review| (&review.tracks, &review.beats));
    report::midi_of_events(&Vec::from_iter(heard.map(event)), tracks, beats)
}

//! The colours of notes and events: by performer, or with a score, by hand or track.

use egui::Color32;

use super::extent::Extent;
use super::item::{Item, OTHER_NOISES};
use crate::label::Label;
use crate::plugin::editor::theme::{self, COOL, GOOD};
use crate::score::{HANDS, Review, TOGETHER_SECONDS};

pub const PIANO: Color32 = COOL;
pub const SOLOIST: Color32 = Color32::from_rgb(0xff, 0xa9, 0x5c);
/// A score's tracks in turn. The first two are the right hand and the left.
const TRACKS: [Color32; 5] = [
    PIANO,
    Color32::from_rgb(0xb9, 0x8c, 0xf5),
    Color32::from_rgb(0x4f, 0xd6, 0xc4),
    Color32::from_rgb(0xf0, 0x8c, 0xc0),
    Color32::from_rgb(0xc6, 0xd8, 0x62),
];
const NOISES: Color32 = Color32::from_rgb(0xd8, 0x8f, 0xa8);

pub fn of_item(item: &Item, review: Option<&Review>) -> Color32 {
    match (item.id.label, review.and_then(|review| Some((review, track_of(item, review)?)))) {
        _ if item.id.is_added => GOOD,
        _ if item.id.is_solo => SOLOIST,
        (Label::Note(_), Some((review, track))) => of_track(review, track),
        (Label::Note(_), None) => PIANO,
        (label, _) => of_lane(label),
    }
}

pub fn of_lane(label: Label) -> Color32 {
    if label == OTHER_NOISES { NOISES } else { theme::stem_colour(label) }
}

/// The score's track for an `item`: that of the written note nearest in pitch, among those due at about its
/// onset.
pub fn track_of(item: &Item, review: &Review) -> Option<usize> {
    let (key, onset) = (item.id.label.midi()?, item.played.start as f32);
    let due = [2.5 * TOGETHER_SECONDS, 10.0 * TOGETHER_SECONDS].into_iter().find_map(|reach| {
        review.due_in(onset - reach..onset + reach).iter().min_by_key(|due| due.key.abs_diff(key))
    });
    due?.tracks.first().copied()
}

fn of_track(review: &Review, track: usize) -> Color32 {
    let has_hands = review.tracks.iter().any(|name| name == HANDS[0]);
    let hand = HANDS.iter().position(|hand| *hand == review.tracks[track]);
    TRACKS[hand.unwrap_or(if has_hands { track + HANDS.len() } else { track }) % TRACKS.len()]
}

/// The meanings of the notes' colours, if there are several.
pub fn legend(extent: &Extent, review: Option<&Review>) -> Vec<(String, Color32)> {
    let mut meanings = match review {
        Some(review) => {
            let name = |track: usize, name: &String| {
                if name.is_empty() { format!("Track {}", track + 1) } else { name.clone() }
            };
            Vec::from_iter(
                review
                    .tracks
                    .iter()
                    .enumerate()
                    .map(|(track, title)| (name(track, title), of_track(review, track))),
            )
        }
        None => vec![("Piano".into(), PIANO)],
    };
    meanings.extend(extent.has_soloist().then(|| ("Soloist".into(), SOLOIST)));
    if meanings.len() > 1 { meanings } else { Vec::new() }
}

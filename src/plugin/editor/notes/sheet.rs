//! Builds the items in a stretch of the take, from the timeline and the edits file. Only the notes near that
//! stretch are read.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::item::{ADDED_SECONDS, Item, ItemId, OTHER_NOISES, UNSEEN_SECONDS};
use crate::dsp::pitch::KEYS;
use crate::edit::{
    Edit, MOST_HOLD_SECONDS, MOST_SHIFT_SECONDS, Name, Performer, Verb, When, level_and_semitones,
};
use crate::label::Label;
use crate::live::{TICKS_A_SECOND, ticks};
use crate::plugin::editor::snapshot::Snapshot;
use crate::report::velocity_db;

/// As in `remix`, an edit's time names the nearest item whose onset is from the first of these before it to
/// the second after it.
const NAMED_SECONDS: [f64; 2] = [0.25, 0.14];
/// A new analysis may move an onset by this much.
const SAME_SECONDS: f64 = 0.08;

/// The items that are played, or sound after their edits, in some `seconds`, in the order of their onsets.
pub fn items(snapshot: &Snapshot, seconds: Range<f64>) -> Vec<Item> {
    let onsets = seconds.start - MOST_HOLD_SECONDS - MOST_SHIFT_SECONDS..seconds.end + MOST_SHIFT_SECONDS;
    let mut items = as_played(snapshot, onsets.clone());
    let (edits, mut wider) = (snapshot.edits.edits(), Vec::new());
    for (index, edit) in edits.iter().enumerate() {
        let named = edit.patched_seconds().filter(|named| onsets.contains(&named.start));
        let is_near =
            edit.when.seconds().is_none_or(|span| span.start < onsets.end && span.end >= onsets.start);
        match named.and_then(|named| named_by(edit, named, &mut items)) {
            Some(item) => item.take_line(index, edit),
            None if is_near && edit.verb != Verb::Add => wider.push(edit),
            None => {}
        }
    }
    let meets = |span: &Range<f64>| span.start < seconds.end && span.end > seconds.start;
    let mut items =
        Vec::from_iter(items.into_values().filter(|item| meets(&item.played) || meets(&item.seconds())));
    let (mixer, mut is_routed) = (snapshot.mixer(), BTreeMap::new());
    let needs_keeping = edits.iter().any(|edit| edit.verb == Verb::Keep);
    for item in &mut items {
        let label = item.id.label;
        let (level, semitones) = level_and_semitones(
            wider.iter().copied().filter(|edit| covers(edit, item)),
            label,
            needs_keeping,
        );
        item.is_silenced =
            level == 0.0 || !*is_routed.entry(label).or_insert_with(|| mixer.route(label).gain > 0.0);
        item.wider_semitones = semitones;
    }
    items
}

/// Whether an `edit` of many notes or events applies to an `item`.
fn covers(edit: &Edit, item: &Item) -> bool {
    let is_then = match &edit.when {
        When::Always => true,
        When::Bars(_) => false,
        When::At(time) => (item.played.start - NAMED_SECONDS[1]..item.played.end).contains(time),
        When::During(stretch) => stretch.contains(&item.played.start),
    };
    is_then
        && edit.name.matches(item.id.label)
        && edit.performer.is_none_or(|performer| item.id.is_solo == (performer == Performer::Soloist))
}

/// The items with some `ids`, with `is_shared` set so that their lines can be written.
pub fn items_of(snapshot: &Snapshot, ids: &BTreeSet<ItemId>) -> Vec<Item> {
    let Some((first, last)) = ids.first().zip(ids.last()) else { return Vec::new() };
    let about = items(snapshot, first.seconds() - NAMED_SECONDS[0]..last.seconds() + NAMED_SECONDS[0]);
    let sung = Vec::from_iter(about.iter().filter(|item| item.id.is_solo));
    let is_shared = |item: &Item| {
        let is_sounding =
            |span: &Range<f64>| (span.start - NAMED_SECONDS[1]..span.end).contains(&item.played.start);
        sung.iter().any(|other| other.id.label == item.id.label && is_sounding(&other.played))
    };
    let wanted = about.iter().filter(|item| ids.contains(&item.id));
    wanted.map(|item| Item { is_shared: is_shared(item), ..item.clone() }).collect()
}

/// The item with this `id`, or the same one if a new analysis has moved its onset a little.
pub fn item_like(snapshot: &Snapshot, id: ItemId) -> Option<Item> {
    let about = items(snapshot, id.seconds() - SAME_SECONDS..id.seconds() + SAME_SECONDS);
    let is_like = |item: &Item| {
        ItemId { onset: id.onset, ..item.id } == id
            && (item.id.seconds() - id.seconds()).abs() <= SAME_SECONDS
    };
    let nearest = about.into_iter().filter(is_like).min_by_key(|item| item.id.onset.abs_diff(id.onset))?;
    items_of(snapshot, &[nearest.id].into()).pop()
}

/// Whether an item has this very `id`.
pub fn has(snapshot: &Snapshot, id: ItemId) -> bool {
    item_like(snapshot, id).is_some_and(|item| item.id == id)
}

fn as_played(snapshot: &Snapshot, onsets: Range<f64>) -> BTreeMap<ItemId, Item> {
    let heard = &snapshot.instance.session.timeline.memory().heard;
    let notes = heard.notes.beginning_in(ticks(onsets.start)..ticks(onsets.end)).map(|(id, note)| {
        let id = ItemId { is_solo: id.is_solo, ..ItemId::new(Label::Note(id.key), id.seconds()) };
        let item = Item::new(id, f64::from(note.length) / TICKS_A_SECOND, velocity_db(note.velocity));
        Item { is_doubtful: !note.is_clear, ..item }
    });
    let events = heard.events_in(onsets).iter().map(|event| {
        let length = (event.end_seconds - event.onset_seconds).max(1.0 / TICKS_A_SECOND);
        Item::new(ItemId::new(event.label, event.onset_seconds), length, event.level_db)
    });
    notes.chain(events).map(|item| (item.id, item)).collect()
}

/// The one item that an `edit` names by some `seconds`, or `None` if it is an edit of many. An item that the
/// analysis lacks is added to the `items`.
fn named_by<'a>(
    edit: &Edit,
    seconds: Range<f64>,
    items: &'a mut BTreeMap<ItemId, Item>,
) -> Option<&'a mut Item> {
    let (time, is_solo) = (seconds.start, edit.performer == Some(Performer::Soloist));
    let length = |usual: f64| if seconds.is_empty() { usual } else { seconds.end - seconds.start };
    let label = match &edit.name {
        Name::Keys(keys) if keys.start() == keys.end() && KEYS.contains(keys.start()) => {
            Some(Label::Note(*keys.start()))
        }
        name if name.names_noises() => {
            Some(if name.matches(Label::Pedal) { Label::Pedal } else { OTHER_NOISES })
        }
        Name::Keys(_) => return None,
        name if name.names_a_drum() || is_solo => None,
        _ => return None,
    };
    let named_id =
        label.map(|label| ItemId { is_solo, is_added: edit.verb == Verb::Add, ..ItemId::new(label, time) });
    if let Some(id) = named_id.filter(|id| id.is_added) {
        return Some(items.entry(id).or_insert_with(|| Item::unseen(id, length(ADDED_SECONDS))));
    }
    let is_stretch = matches!(edit.when, When::During(_));
    if is_stretch && !edit.name.names_noises() && !edit.name.names_a_drum() {
        return None;
    }
    let is_named = |item: &&Item| {
        label.map_or(edit.name.matches(item.id.label), |label| label == item.id.label)
            && !item.id.is_added
            && (edit.performer.is_none() || item.id.is_solo == is_solo)
    };
    let end = ItemId::new(Label::Note(0), time + NAMED_SECONDS[1]);
    let earlier = || items.range(..end).rev().map(|(_, item)| item);
    let begun =
        |within: f64| earlier().take_while(move |item| item.played.start >= time - within).filter(is_named);
    let nearest =
        begun(NAMED_SECONDS[0]).min_by_key(|item| (item.id.onset.abs_diff(ticks(time)), item.id.is_solo));
    let sounding = || begun(MOST_HOLD_SECONDS).next().filter(|item| !is_stretch && time < item.played.end);
    let [first, last] = [seconds.start, seconds.end].map(|time| ItemId::new(Label::Note(0), time));
    let id = match Vec::from_iter(items.range(first..last).map(|(_, item)| item).filter(is_named))[..] {
        [] => nearest.or_else(sounding).map(|item| item.id).or(named_id)?,
        [only] => only.id,
        _ => return None,
    };
    Some(items.entry(id).or_insert_with(|| Item::unseen(id, length(UNSEEN_SECONDS))))
}

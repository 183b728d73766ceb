//! The one rule for which note an edit means, on a file and in the plugin.
//!
//! A key and a time mean the latest note of that key that has begun by then, or is about to, provided that it is still
//! audible. A doubtful note in the decay of another counts as a swell of the earlier one. The user has heard the note
//! that they name, so where no clear note was detected, the best candidate there is [confirmed](Performance::confirm)
//! first.

use std::ops::Range;

use super::performance::Performance;
use super::request::EARLY_SECONDS;
use crate::dsp::pitch::pitch_hz;
use crate::label::Label;
use crate::model::{NoteEvent, Sought};
use crate::score::TOGETHER_SECONDS;
use crate::time::format_time;

/// A note's sound is taken from this long before its onset, which may be found a little late.
const LEAD_SECONDS: f32 = 0.007;
/// The lead is longer by this many periods of the note's fundamental, since a low note is detected later.
const LEAD_PERIODS: f32 = 1.5;
/// How long the room's reverberation lasts after a note has faded.
const ROOM_SECONDS: f32 = 2.0;
/// A doubtful note is a swell in the decay of the one before, unless it comes after that one's end
/// and has this share of its velocity.
const AGAIN_SHARE: f32 = 0.5;
/// A time that was read off a ruler may be this far after a note has faded.
const LATE_SECONDS: f32 = 0.3;
/// The attack of a note that is only assumed is taken to last this long.
const ASSUMED_SECONDS: f32 = 0.2;

impl Performance {
    /// Takes the user's word that the `sought` note was played. Unless a clear note already matches it, this adds the
    /// most salient match among the `found` notes, provided that is not just a swell of the note before.
    pub fn confirm(&mut self, sought: &Sought, found: &[NoteEvent]) {
        let matching = NoteEvent::beginning_in(found, sought.seconds.clone())
            .iter()
            .filter(|note| sought.matches(note) && !note.is_solo);
        let Some(best) = matching.max_by(|a, b| a.salience.total_cmp(&b.salience)) else { return };
        let mut known = NoteEvent::beginning_in(&self.notes, sought.seconds.clone()).iter();
        if self.is_swell(best, found) || known.any(|note| note.is_clear() && sought.matches(note)) {
            return;
        }
        let place = self.notes.partition_point(|note| note.onset_seconds < best.onset_seconds);
        let confirmed = NoteEvent { salience: 1.0, ..*best };
        let mut together =
            self.notes[place..].iter_mut().take_while(|note| note.onset_seconds == best.onset_seconds);
        match together.find(|note| note.key == best.key) {
            Some(known) => *known = NoteEvent { track: known.track, ..confirmed },
            None => self
                .notes
                .insert(place, NoteEvent { track: confirmed.nearest_track(&self.notes), ..confirmed }),
        }
    }

    /// Whether `later`, one of the `found` notes, is only a swell in the decay of an earlier note on its key.
    pub fn is_swell(&self, later: &NoteEvent, found: &[NoteEvent]) -> bool {
        let place = self.notes.partition_point(|note| note.onset_seconds < later.onset_seconds);
        // The length of an assumed note is a guess, so no later note is taken for its swell.
        let counts = |note: &NoteEvent| note.key == later.key && !note.is_faint() && !is_assumed(note);
        let last_clear = self.notes[..place].iter().rposition(|note| counts(note) && note.is_clear());
        let earlier = self.notes[last_clear.unwrap_or(0)..place].iter().filter(|note| counts(note));
        let earlier = Vec::from_iter(earlier.map(|&note| NoteEvent {
            track: later.track,
            is_solo: later.is_solo,
            ..note
        }));
        sounding(&earlier, later.onset_seconds, is_brushed(later, found))
            .is_some_and(|before| !is_again(&earlier[before], later))
    }

    /// Which of one voice's `notes` is sounding at a time.
    pub(super) fn meant(&self, notes: &[NoteEvent], seconds: f32) -> Option<usize> {
        let named = NoteEvent { onset_seconds: seconds, ..*notes.first()? };
        sounding(notes, seconds, is_brushed(&named, &self.notes))
    }

    /// The clear notes nearest to a time among those that `counts` accepts, in words.
    pub(super) fn nearest(&self, seconds: f32, counts: impl Fn(&NoteEvent) -> bool) -> Vec<String> {
        const LISTED: usize = 4;
        let mut near: Vec<&NoteEvent> =
            self.notes.iter().filter(|note| note.is_clear() && counts(note)).collect();
        near.sort_by(|a, b| (a.onset_seconds - seconds).abs().total_cmp(&(b.onset_seconds - seconds).abs()));
        near.dedup_by_key(|note| typed(note));
        near.truncate(LISTED);
        near.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        near.into_iter().map(typed).collect()
    }

    /// The nearest clear notes of any key that begin within a second of a time, in words.
    pub(super) fn played_about(&self, seconds: f32) -> Vec<String> {
        self.nearest(seconds, |note| (note.onset_seconds - seconds).abs() < 1.0)
    }
}

/// The index of the note that is sounding at a time, among one voice's `notes`. A swell in a note's decay shows that it
/// is still sounding. If the time may name a `brushed` key, a note that has ended is not meant, even while it is
/// audible.
fn sounding(notes: &[NoteEvent], seconds: f32, brushed: bool) -> Option<usize> {
    let begun = notes.partition_point(|note| note.onset_seconds <= seconds);
    // Notes before the last clear one have been cut off by it.
    let first = notes[..begun].iter().rposition(NoteEvent::is_clear).unwrap_or(0);
    let (mut latest, mut audible_until, mut reached) = (None::<usize>, f32::MIN, f64::MIN);
    for (index, note) in notes.iter().enumerate().skip(first) {
        let nearest =
            latest.map_or(EARLY_SECONDS, |latest| (seconds - notes[latest].onset_seconds).min(EARLY_SECONDS));
        if note.onset_seconds - seconds > nearest {
            break;
        }
        if f64::from(note.onset_seconds) >= reached {
            (latest, audible_until, reached) = (Some(index), f32::MIN, reach(notes, index).end);
        }
        let until = if brushed && seconds > note.onset_seconds + LATE_SECONDS {
            note.end_seconds
        } else {
            faded_seconds(note) + LATE_SECONDS
        };
        audible_until = audible_until.max(until);
    }
    latest.filter(|_| seconds < audible_until && f64::from(seconds) < reached + f64::from(EARLY_SECONDS))
}

/// Whether a key a semitone from `note` is struck together with it among `others`, as when a finger catches two keys.
fn is_brushed(note: &NoteEvent, others: &[NoteEvent]) -> bool {
    let mut company = note.neighbours(others, TOGETHER_SECONDS).iter();
    company.any(|other| other.is_clear() && other.key.abs_diff(note.key) == 1)
}

/// A note as an edit names it.
pub fn typed(note: &NoteEvent) -> String {
    note_name(note.key, note.is_solo, note.onset_seconds.into())
}

pub fn note_name(key: u8, is_solo: bool, onset_seconds: f64) -> String {
    format!("{}{}@{}", if is_solo { "soloist:" } else { "" }, Label::Note(key), format_time(onset_seconds))
}

/// The seconds in which the note at `index` and its decay make up its voice's sound. The next note of the voice ends
/// them.
pub fn reach(notes: &[NoteEvent], index: usize) -> Range<f64> {
    let note = &notes[index];
    let faded = faded_seconds(note) + ROOM_SECONDS;
    let mut later = notes[index + 1..].iter().take_while(|later| later.onset_seconds < faded);
    let next = later.find(|later| later.voice() == note.voice() && is_again(note, later));
    taken_from(note)..next.map_or(faded.into(), taken_from)
}

/// Whether a `later` note on the same key is a new stroke, and not a swell in the decay of `note`.
fn is_again(note: &NoteEvent, later: &NoteEvent) -> bool {
    let is_strong = !later.is_faint() && (is_assumed(later) || later.velocity > AGAIN_SHARE * note.velocity);
    later.is_clear() || is_strong && later.onset_seconds >= note.end_seconds
}

/// The time from which an edit takes a note's sound, which is a little before its onset.
fn taken_from(note: &NoteEvent) -> f64 {
    (note.onset_seconds - LEAD_SECONDS - LEAD_PERIODS / pitch_hz(note.key.into())).into()
}

/// The seconds in which a note is known to sound.
pub(super) fn heard(note: &NoteEvent) -> Range<f64> {
    let end = if is_assumed(note) { note.onset_seconds + ASSUMED_SECONDS } else { note.end_seconds };
    note.onset_seconds.into()..end.into()
}

/// Whether a note was named by the user but not detected. Such a note has no velocity.
fn is_assumed(note: &NoteEvent) -> bool {
    note.velocity == 0.0
}

/// When a note becomes inaudible. Its fade after its end is taken to be as long as the note itself.
fn faded_seconds(note: &NoteEvent) -> f32 {
    2.0 * note.end_seconds - note.onset_seconds
}

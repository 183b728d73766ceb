//! One note: a key, and the time for which it sounds.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::label::{Label, Voice};
use crate::model::odds::{ODDS_EXPONENT, chance_at};
use crate::model::scales::{ONSET_SECONDS, QUIET_SHARE};

/// No key rings for longer than this.
pub const LONGEST_SECONDS: f32 = 30.0;
/// An onset this salient is as likely played as not. Most under it are swells, or other keys' partials.
pub const CLEAR_SALIENCE: f32 = 0.13;
/// A rise with less salience than this is not even a doubtful note, unless a note is sought there.
pub const DOUBTFUL_SALIENCE: f32 = 0.55 * CLEAR_SALIENCE;
/// A note whose magnitudes sum to this gets the top MIDI velocity. In a quieter recording the loudest note's velocity
/// falls with the cube root of its level, not the square root, since a low level is partly just a low gain.
const FORTISSIMO: f32 = 1.8;
/// However quiet the recording, its loudest note gets at least this share of the top velocity.
const LEAST_TOP_SHARE: f32 = 0.35;

/// One note, and how long it rings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NoteEvent {
    /// MIDI number.
    pub key: u8,
    pub onset_seconds: f32,
    /// When it has died away, or the key is played again.
    pub end_seconds: f32,
    /// How hard it was played: its peak magnitude, on the same scale throughout a recording.
    pub velocity: f32,
    /// How clear its onset is: its rise in level, divided by whatever else could have caused a rise (`onsets.rs`).
    pub salience: f32,
    /// How likely its source is to hold its notes, and not to strike them, from 0 to 1.
    pub held: f32,
    /// The track of a MIDI file that plays it, or 0.
    pub track: usize,
    /// Whether the soloist plays it.
    pub is_solo: bool,
}

impl NoteEvent {
    /// A note from a MIDI file. It rings for the longest time until the caller gives it an end.
    pub fn supplied(key: u8, onset_seconds: f32, midi_velocity: u8) -> Self {
        let velocity = (f32::from(midi_velocity) / 127.0).powi(2);
        Self {
            key,
            onset_seconds,
            end_seconds: onset_seconds + LONGEST_SECONDS,
            velocity,
            salience: 1.0,
            ..Self::default()
        }
    }

    /// A note from the live engine, which records only whether it was clear or doubtful.
    pub fn heard(key: u8, seconds: Range<f32>, midi_velocity: u8, is_clear: bool) -> Self {
        let salience = if is_clear { 1.0 } else { 0.9 * CLEAR_SALIENCE };
        Self { end_seconds: seconds.end, salience, ..Self::supplied(key, seconds.start, midi_velocity) }
    }

    pub fn voice(&self) -> Voice {
        Voice { label: Label::Note(self.key), track: self.track, is_solo: self.is_solo }
    }

    /// Those of `notes`, which are in order, that begin in some `seconds`.
    pub fn beginning_in(notes: &[Self], seconds: Range<f32>) -> &[Self] {
        let before = |seconds: f32| notes.partition_point(|note| note.onset_seconds < seconds);
        &notes[before(seconds.start)..before(seconds.end.max(seconds.start))]
    }

    /// Those of `notes`, which are in order, that may be heard during `seconds`.
    pub fn sounding(notes: &[Self], seconds: Range<f32>) -> &[Self] {
        Self::beginning_in(notes, seconds.start - LONGEST_SECONDS..seconds.end)
    }

    /// Those of `notes`, which are in order, that begin within `seconds` of this one.
    pub fn neighbours<'a>(&self, notes: &'a [Self], seconds: f32) -> &'a [Self] {
        Self::beginning_in(notes, self.onset_seconds - seconds..self.onset_seconds + seconds)
    }

    /// The nearest of `notes`, which are in order, that has its key and begins together with it.
    pub fn match_among<'a>(&self, notes: &'a [Self]) -> Option<&'a Self> {
        let distance = |other: &Self| (other.onset_seconds - self.onset_seconds).abs();
        let near = self.neighbours(notes, ONSET_SECONDS).iter().filter(|other| other.key == self.key);
        near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The same note, later by `seconds`.
    pub fn delayed(&self, seconds: f32) -> Self {
        Self { onset_seconds: self.onset_seconds + seconds, end_seconds: self.end_seconds + seconds, ..*self }
    }

    /// The track of the nearest of `others`, which are in order. A second counts as much as an octave.
    pub fn nearest_track(&self, others: &[Self]) -> usize {
        const NEIGHBOURS: usize = 32;
        let place = others.partition_point(|other| other.onset_seconds < self.onset_seconds);
        let distance = |other: &Self| {
            f32::from(other.key.abs_diff(self.key)) / 12.0 + (other.onset_seconds - self.onset_seconds).abs()
        };
        let near = &others[place.saturating_sub(NEIGHBOURS)..others.len().min(place + NEIGHBOURS)];
        near.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map_or(0, |other| other.track)
    }

    /// `(MIDI velocity / 127)²`, given the `velocity` of the `loudest` note nearby.
    pub fn midi_share(&self, loudest: f32) -> f32 {
        (loudest / FORTISSIMO).cbrt().clamp(LEAST_TOP_SHARE, 1.0).powi(2) * self.velocity / loudest
    }

    /// Whether the note-event fit gives it combs as well as a struck key. The bar is low, since needless combs cost
    /// only time.
    pub fn may_be_held(&self) -> bool {
        self.held > QUIET_SHARE
    }

    /// How likely it is to have been played, from 0 to 1.
    pub fn chance(&self) -> f32 {
        chance_at((CLEAR_SALIENCE / self.salience).powi(ODDS_EXPONENT))
    }

    /// Whether it is known to have been played, and not only detected: a file or the user gave it, or a hammer was
    /// heard under the soloist.
    pub fn is_certain(&self) -> bool {
        self.salience >= 1.0
    }

    /// Whether it is there only because it was sought.
    pub fn is_faint(&self) -> bool {
        self.salience < DOUBTFUL_SALIENCE
    }

    /// Whether it is listed, and written to MIDI. A doubtful note is not, but still gets its share of the sound: a
    /// false note costs a mask little, and a missed one costs much.
    pub fn is_clear(&self) -> bool {
        self.salience >= CLEAR_SALIENCE
    }
}

/// A note that is said to be played: its key, and the seconds within which it begins. It is looked for there,
/// however soft it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Sought {
    pub key: u8,
    pub seconds: Range<f32>,
}

impl Sought {
    /// The distinct keys of some `notes`, from low to high.
    pub fn keys(notes: &[Self]) -> Vec<u8> {
        Vec::from_iter(BTreeSet::from_iter(notes.iter().map(|note| note.key)))
    }

    /// The same note, later by `seconds`.
    pub fn delayed(&self, seconds: f32) -> Self {
        Self { key: self.key, seconds: self.seconds.start + seconds..self.seconds.end + seconds }
    }

    /// Whether a found `note` has its key, and begins within its seconds.
    pub fn matches(&self, note: &NoteEvent) -> bool {
        note.key == self.key && self.seconds.contains(&note.onset_seconds)
    }

    /// The frames in which it may begin, and those for `more_seconds` after, among so many `frames`.
    pub fn frames(&self, more_seconds: f32, frame_seconds: f32, frames: usize) -> Range<usize> {
        let frame = |seconds: f32| ((seconds / frame_seconds).ceil() as usize).min(frames);
        frame(self.seconds.start)..frame(self.seconds.end + more_seconds)
    }
}

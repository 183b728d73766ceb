//! The notes of a recording, and which of a MIDI file's tracks played each.

use std::collections::{BTreeMap, BTreeSet};

use super::name::{Name, folded};
use crate::dsp::pitch::KEYS;
use crate::label::{Label, Voice};
use crate::model::{Alignment, Line, NoteEvent, Player};
use crate::score::{Track, transposed, transposition_advice};
use crate::time::format_time;

/// Notes of one key that are closer than this are in unison.
pub(super) const UNISON_SECONDS: f32 = 0.03;
/// A MIDI file whose agreement with the recording is under this is refused. By chance, each share is about a fifth.
pub(super) const FITTING: Agreement = Agreement { supplied_found: 0.5, found_supplied: 0.35 };
/// A file whose agreement is under this gets a warning.
pub(super) const FITTING_WELL: Agreement = Agreement { supplied_found: 0.6, found_supplied: 0.65 };
/// A file gets a warning if this many clear notes are found over a second before the first supplied one, or after the last.
const UNCOVERED_NOTES: usize = 4;
/// The intervals, in semitones, at which a file that does not fit is tried again in order to advise the user.
const TRANSPOSITIONS: [i8; 6] = [-1, 1, -2, 2, -12, 12];
/// A track may keep this name although a stem has it too, and edits then mean the track. Saved edits files name click
/// tracks so.
const SHARED_NAME: &str = "metronome";

/// Thresholds on the share of the supplied notes that are detected, and of the detected notes that are supplied.
pub(super) struct Agreement {
    pub supplied_found: f32,
    pub found_supplied: f32,
}

/// The notes of a recording, whether detected or supplied.
#[derive(Clone, Debug, Default)]
pub struct Performance {
    /// In the order of their onsets.
    pub notes: Vec<NoteEvent>,
    /// The tracks' names, or empty unless the notes were supplied. They are made distinct by [`distinct_names`].
    pub tracks: Vec<String>,
    /// The pitch of the soloist's notes.
    pub line: Line,
}

impl From<Vec<NoteEvent>> for Performance {
    fn from(notes: Vec<NoteEvent>) -> Self {
        Self { notes, ..Self::default() }
    }
}

impl Performance {
    pub fn supplied(tracks: &[Track]) -> Self {
        let mut all: Vec<NoteEvent> = tracks
            .iter()
            .zip(0..)
            .flat_map(|(supplied, track)| {
                supplied.notes.iter().map(move |&note| NoteEvent { track, is_solo: false, ..note })
            })
            .collect();
        all.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        Self {
            notes: one_at_a_time(&all, NoteEvent::voice),
            tracks: distinct_names(&Vec::from_iter(tracks.iter().map(|track| &track.name[..]))),
            line: Line::default(),
        }
    }

    /// Aligns these supplied notes with the notes that were `found` in a recording that is `seconds` long. Returns
    /// those that fall within the recording, in its time, with any warning. The error says why they do not fit.
    pub fn aligned_with(&self, found: &[NoteEvent], seconds: f32) -> Result<(Self, Option<String>), String> {
        let alignment = Alignment::of(&self.notes, found, seconds);
        let reaches = |alignment: Alignment, least: Agreement| {
            alignment.supplied_found >= least.supplied_found
                && alignment.found_supplied >= least.found_supplied
        };
        let agreement = format!(
            "{:.0}% of its notes are heard in the recording, and {:.0}% of the recording's are in it",
            100.0 * alignment.supplied_found,
            100.0 * alignment.found_supplied
        );
        if !reaches(alignment, FITTING) {
            let fits = |semitones: i8| {
                reaches(Alignment::of(&transposed(&self.notes, semitones), found, seconds), FITTING)
            };
            let advice = transposition_advice(&TRANSPOSITIONS, fits).unwrap_or_else(|| {
                "it must be of this very performance, at its speed; give a score with --score".into()
            });
            return Err(format!("it does not fit the recording: at best {agreement}; {advice}"));
        }
        let mut notes = Vec::from_iter(self.notes.iter().map(|note| alignment.place(note)));
        notes.retain(|note| note.end_seconds > 0.0 && note.onset_seconds < seconds);
        for (track, name) in self.tracks.iter().enumerate() {
            let played = notes.iter().filter(|note| note.track == track);
            let held =
                Player::named(name).chance_of_holding(played.filter_map(|note| note.match_among(found)));
            notes.iter_mut().filter(|note| note.track == track).for_each(|note| note.held = held);
        }
        let misfit = uncovered(&notes, found)
            .or((!reaches(alignment, FITTING_WELL)).then(|| format!("it fits only in part: {agreement}")));
        let warning = misfit
            .map(|misfit| format!("{misfit}; the sound of notes that it lacks goes to those that it has"));
        Ok((Self { notes, ..self.clone() }, warning))
    }

    /// The keys that are played, from low to high.
    pub fn keys(&self) -> Vec<u8> {
        KEYS.filter(|&key| self.notes.iter().any(|note| note.key == key)).collect()
    }

    /// The index of the track with this `name`. `track1` and so on name a track by its number.
    pub fn track(&self, name: &str) -> Option<usize> {
        let name = folded(name);
        let named = self.tracks.iter().position(|track| folded(track) == name);
        named.or((0..self.tracks.len()).find(|track| name == format!("track{}", track + 1)))
    }

    /// The voices of some stems, in order: one for each track that plays a key, and otherwise one.
    pub fn voices(&self, labels: &[Label]) -> Vec<Voice> {
        let played = BTreeSet::from_iter(self.notes.iter().map(NoteEvent::voice));
        let of_stem = |&label: &Label| {
            let voices = Vec::from_iter(played.iter().copied().filter(|voice| voice.label == label));
            if voices.is_empty() { vec![label.into()] } else { voices }
        };
        labels.iter().flat_map(of_stem).collect()
    }

    /// The tracks that are taken to be hands at one keyboard. Each has its own voices, but they share what is learnt
    /// about each string.
    pub fn hands(&self) -> Vec<usize> {
        let is_struck =
            |track: usize| self.notes.iter().any(|note| note.track == track && !note.may_be_held());
        let is_hand = |&track: &usize| match Player::named(&self.tracks[track]) {
            Player::Piano | Player::Hand => true,
            Player::Unknown => is_struck(track),
            Player::Other => false,
        };
        (0..self.tracks.len()).filter(is_hand).collect()
    }

    /// The notes as one keyboard and the soloist would play them, with no two at once on a key.
    pub fn keystrokes(&self) -> Vec<NoteEvent> {
        let line = |note: &NoteEvent| (note.key, note.is_solo);
        if self.tracks.is_empty() { self.notes.clone() } else { one_at_a_time(&self.notes, line) }
    }
}

/// Makes each `line` of the `notes` monophonic: notes in unison are merged, and each note ends when the next begins.
fn one_at_a_time<Line: Ord>(notes: &[NoteEvent], line: impl Fn(&NoteEvent) -> Line) -> Vec<NoteEvent> {
    let (mut kept, mut latest) = (Vec::<NoteEvent>::new(), BTreeMap::<Line, usize>::new());
    for note in notes {
        if let Some(last) = latest.get(&line(note)).map(|&index| &mut kept[index]) {
            if note.onset_seconds < last.onset_seconds + UNISON_SECONDS {
                last.end_seconds = last.end_seconds.max(note.end_seconds);
                continue;
            }
            last.end_seconds = last.end_seconds.min(note.onset_seconds);
        }
        latest.insert(line(note), kept.len());
        kept.push(*note);
    }
    kept
}

/// A warning, if the recording has music before the first `supplied` note or after the last.
fn uncovered(supplied: &[NoteEvent], found: &[NoteEvent]) -> Option<String> {
    let [first, last] = [supplied.first()?, supplied.last()?].map(|note| note.onset_seconds.max(0.0));
    let outside = found
        .iter()
        .filter(|note| note.is_clear() && !(first - 1.0..last + 1.0).contains(&note.onset_seconds))
        .count();
    let [first, last] = [first, last].map(|seconds| format_time(seconds.into()));
    (outside >= UNCOVERED_NOTES).then(|| {
        format!("its notes are played from {first} to {last}, but {outside} more are heard outside that")
    })
}

/// Names for some `tracks` by which an edit can mean each one alone: no two are alike once [`folded`], and none but
/// [`SHARED_NAME`] is the name of a stem.
pub(super) fn distinct_names(tracks: &[&str]) -> Vec<String> {
    let mut names = Vec::<String>::new();
    for (&name, number) in tracks.iter().zip(1..) {
        let namesakes = tracks.iter().filter(|other| folded(other) == folded(name)).count();
        let mut name = match folded(name).parse() {
            Err(_) => format!("Track {number}"),
            Ok(Name::Track(_)) if namesakes == 1 => name.into(),
            Ok(Name::Label(word)) if namesakes == 1 && word.starts_with(SHARED_NAME) => name.into(),
            Ok(_) => format!("{name} (track {number})"),
        };
        while names.iter().any(|earlier| folded(earlier) == folded(&name)) {
            name += &format!(" ({number})");
        }
        names.push(name);
    }
    names
}

//! The notes of a recording, and which of a MIDI file's tracks played each.

use std::ops::Range;

use super::name::{Name, folded};
use crate::dsp::Automation;
use crate::dsp::pitch::{KEYS, pitch_hz};
use crate::label::Label;
use crate::model::{Alignment, NoteEvent, Sought};
use crate::score::Track;
use crate::time::format_time;

/// Supplied notes of one key that are closer than this are one, which their tracks share.
const UNISON_SECONDS: f32 = 0.03;
/// A note's sound is taken from this long before its onset, which may be found a little late.
const LEAD_SECONDS: f32 = 0.007;
/// A note's sound is taken from so many of its periods earlier still, since a low note is slow to show.
const LEAD_PERIODS: f32 = 1.5;
/// After it has faded, the room rings for this long more.
const ROOM_SECONDS: f32 = 2.0;
/// A doubtful note is a swell in the decay of the one before, unless it comes after that one's end
/// and has this share of its velocity.
const AGAIN_SHARE: f32 = 0.5;
/// A time that was read off a ruler may be this far before a note.
const EARLY_SECONDS: f32 = 0.05;
/// A time that was read off a ruler may be this far after a note has faded.
const LATE_SECONDS: f32 = 0.3;
/// A file that agrees less than this is refused. Chance gives each share about a fifth.
const FITTING: Agreement = Agreement { supplied_found: 0.5, found_supplied: 0.35 };
/// One that agrees less than this gets a warning.
const FITTING_WELL: Agreement = Agreement { supplied_found: 0.6, found_supplied: 0.65 };
/// A file gets a warning if this many clear notes are found over a second before the first supplied one, or after the last.
const UNCOVERED_NOTES: usize = 4;
/// A file that does not fit is tried at these many semitones from where it is.
const TRANSPOSITIONS: [i8; 6] = [-1, 1, -2, 2, -12, 12];

/// The least shares of the supplied notes that are found, and of the found ones that are supplied.
struct Agreement {
    supplied_found: f32,
    found_supplied: f32,
}

#[derive(Clone, Debug, Default)]
pub struct Performance {
    /// In the order of their onsets.
    pub notes: Vec<NoteEvent>,
    /// No two fold alike, and none is the name of a stem.
    pub tracks: Vec<String>,
    /// For each note, the tracks that have it; empty if they were not supplied.
    players: Vec<Vec<usize>>,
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
            .flat_map(|(own, track)| own.notes.iter().map(move |&note| NoteEvent { track, ..note }))
            .collect();
        all.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        let (mut supplied, mut latest) =
            (Self { tracks: distinct_names(tracks), ..Self::default() }, [None::<usize>; 256]);
        for note in all {
            if let Some(index) = latest[usize::from(note.key)] {
                let last = &mut supplied.notes[index];
                if note.onset_seconds < last.onset_seconds + UNISON_SECONDS {
                    last.end_seconds = last.end_seconds.max(note.end_seconds);
                    supplied.players[index].push(note.track);
                    continue;
                }
                last.end_seconds = last.end_seconds.min(note.onset_seconds);
            }
            latest[usize::from(note.key)] = Some(supplied.notes.len());
            supplied.notes.push(note);
            supplied.players.push(vec![note.track]);
        }
        supplied
    }

    /// What is heard of it in a recording of so many `seconds`, in that recording's time, and any
    /// warning. Or else why it does not fit the notes that were `found` there.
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
            let fits_moved = |&semitones: &i8| {
                let moved =
                    |note: &NoteEvent| NoteEvent { key: note.key.saturating_add_signed(semitones), ..*note };
                reaches(Alignment::of(&Vec::from_iter(self.notes.iter().map(moved)), found, seconds), FITTING)
            };
            let advice = match TRANSPOSITIONS.into_iter().find(fits_moved) {
                Some(semitones) => {
                    format!("it would if transposed by {semitones:+} semitones; do that, or set --tuning")
                }
                None => "it must be of this very performance, at its speed; give a score with --score".into(),
            };
            return Err(format!("it does not fit the recording: at best {agreement}; {advice}"));
        }
        let placed = self
            .notes
            .iter()
            .map(|note| alignment.place(note).held_as(found))
            .zip(self.players.iter().cloned());
        let (notes, players): (Vec<NoteEvent>, _) =
            placed.filter(|(note, _)| note.end_seconds > 0.0 && note.onset_seconds < seconds).unzip();
        let misfit = uncovered(&notes, found)
            .or((!reaches(alignment, FITTING_WELL)).then(|| format!("it fits only in part: {agreement}")));
        let warning = misfit
            .map(|misfit| format!("{misfit}; the sound of notes that it lacks goes to those that it has"));
        Ok((Self { notes, tracks: self.tracks.clone(), players }, warning))
    }

    /// Takes the user's word that a note was played. If it has none that is clear there, it gains the best of those
    /// that were `found`, unless that is only a swell of the note before.
    pub fn confirm(&mut self, sought: &Sought, found: &[NoteEvent]) {
        let own = found.iter().filter(|note| sought.matches(note));
        let Some(best) = own.max_by(|a, b| a.salience.total_cmp(&b.salience)) else { return };
        let place = self.notes.partition_point(|note| note.onset_seconds < best.onset_seconds);
        let is_clear = |note: &&NoteEvent| note.key == sought.key && note.is_clear();
        let earlier = self.notes[..place].iter().filter(|note| note.key == sought.key && !note.is_faint());
        let is_swell = sounding(
            &Vec::from_iter(earlier.copied()),
            sought.key,
            best.onset_seconds,
            is_brushed(best, found),
        )
        .is_some_and(|before| !is_again(&before.1, best));
        if is_swell || self.notes.iter().filter(is_clear).any(|note| sought.matches(note)) {
            return;
        }
        let confirmed = NoteEvent { salience: 1.0, ..*best };
        if let Some(known) = self.notes[place..]
            .iter_mut()
            .take_while(|note| note.onset_seconds == best.onset_seconds)
            .find(|note| note.key == best.key)
        {
            *known = NoteEvent { track: known.track, ..confirmed };
        } else {
            let track = confirmed.nearest_track(&self.notes);
            self.notes.insert(place, NoteEvent { track, ..confirmed });
            if !self.players.is_empty() {
                self.players.insert(place, vec![track]);
            }
        }
    }

    /// The keys that are played, from low to high.
    pub fn keys(&self) -> Vec<u8> {
        KEYS.filter(|&key| self.notes.iter().any(|note| note.key == key)).collect()
    }

    /// By its name, or as `track1` and so on.
    pub(super) fn track(&self, name: &str) -> Option<usize> {
        let name = folded(name);
        let named = self.tracks.iter().position(|own| folded(own) == name);
        named.or((0..self.tracks.len()).find(|track| name == format!("track{}", track + 1)))
    }

    /// A track's share of a stem: all of it from each of its own notes until another track's.
    pub(super) fn share(&self, track: usize, label: Label) -> Automation {
        let own = self.notes.iter().zip(&self.players).filter(|(note, _)| Label::Note(note.key) == label);
        let mut steps = own.map(|(note, players)| {
            let share =
                players.iter().filter(|&&player| player == track).count() as f32 / players.len() as f32;
            (taken_from(note), share)
        });
        Automation::new(steps.next().map_or(0.0, |first| first.1), steps)
    }

    /// The index of the note of a key that is sounding at a time.
    pub(super) fn sounding(&self, label: Label, seconds: f32) -> Option<usize> {
        let named = NoteEvent { key: label.midi()?, onset_seconds: seconds, ..NoteEvent::default() };
        sounding(&self.notes, named.key, seconds, is_brushed(&named, &self.notes)).map(|own| own.0)
    }

    /// The clear notes nearest to a time among those that `counts` accepts, in words.
    pub(super) fn nearest(&self, seconds: f32, counts: impl Fn(&NoteEvent) -> bool) -> Vec<String> {
        const LISTED: usize = 4;
        let mut near: Vec<&NoteEvent> =
            self.notes.iter().filter(|note| note.is_clear() && counts(note)).collect();
        near.sort_by(|a, b| (a.onset_seconds - seconds).abs().total_cmp(&(b.onset_seconds - seconds).abs()));
        near.truncate(LISTED);
        near.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        near.into_iter().map(typed).collect()
    }

    /// The same for any key, within a second.
    pub(super) fn played_about(&self, seconds: f32) -> Vec<String> {
        self.nearest(seconds, |note| (note.onset_seconds - seconds).abs() < 1.0)
    }
}

/// The one of a key's `notes` that is sounding at a time, with its index. A swell in its decay shows that it still is.
/// Where the key may have been `brushed`, one that has ended is not what is meant, though it may still be heard.
fn sounding(notes: &[NoteEvent], key: u8, seconds: f32, brushed: bool) -> Option<(usize, NoteEvent)> {
    let own = notes.iter().enumerate().filter(|(_, note)| note.key == key);
    let (mut latest, mut audible_until, mut reached) = (None, f32::MIN, f64::MIN);
    for (index, note) in own.take_while(|(_, note)| note.onset_seconds - EARLY_SECONDS <= seconds) {
        if f64::from(note.onset_seconds) >= reached {
            (latest, audible_until, reached) = (Some((index, *note)), f32::MIN, reach(notes, index).end);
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

/// Whether the key beside that of `note` is played with it, among `others`.
fn is_brushed(note: &NoteEvent, others: &[NoteEvent]) -> bool {
    let mut company = note.neighbours(others, 2.0 * EARLY_SECONDS).iter();
    company.any(|other| other.is_clear() && other.key.abs_diff(note.key) == 1)
}

/// A note as an edit names it.
pub fn typed(note: &NoteEvent) -> String {
    format!("{}@{}", Label::Note(note.key), format_time(note.onset_seconds.into()))
}

/// The seconds in which its key's stem is the note at `index` and its decay. The next note ends it.
pub fn reach(notes: &[NoteEvent], index: usize) -> Range<f64> {
    let note = &notes[index];
    let faded = faded_seconds(note) + ROOM_SECONDS;
    let mut later = notes[index + 1..].iter().take_while(|later| later.onset_seconds < faded);
    let next = later.find(|later| later.key == note.key && is_again(note, later));
    taken_from(note)..next.map_or(faded.into(), taken_from)
}

/// Whether a `later` note of its key is a new one, and no swell in the decay of `note`.
fn is_again(note: &NoteEvent, later: &NoteEvent) -> bool {
    let is_strong = !later.is_faint() && later.velocity > AGAIN_SHARE * note.velocity;
    later.is_clear() || is_strong && later.onset_seconds >= note.end_seconds
}

fn taken_from(note: &NoteEvent) -> f64 {
    (note.onset_seconds - LEAD_SECONDS - LEAD_PERIODS / pitch_hz(note.key.into())).into()
}

/// What to say if the recording has music before or after all that is `supplied`.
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

/// When a note has died away: it fades for as long again as it took to end.
fn faded_seconds(note: &NoteEvent) -> f32 {
    2.0 * note.end_seconds - note.onset_seconds
}

fn distinct_names(tracks: &[Track]) -> Vec<String> {
    let mut names = Vec::<String>::new();
    for (Track { name, .. }, number) in tracks.iter().zip(1..) {
        let namesakes = tracks.iter().filter(|other| folded(&other.name) == folded(name)).count();
        let mut name = match folded(name).parse() {
            Err(_) => format!("Track {number}"),
            Ok(Name::Track(_)) if namesakes == 1 => name.clone(),
            // A track of this name comes before the stem.
            Ok(Name::Label(word)) if namesakes == 1 && word.starts_with("metronome") => name.clone(),
            Ok(_) => format!("{name} (track {number})"),
        };
        while names.iter().any(|earlier| folded(earlier) == folded(&name)) {
            name += &format!(" ({number})");
        }
        names.push(name);
    }
    names
}

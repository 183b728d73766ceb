//! The strokes of a recording, and which of a MIDI file's tracks played each.

use std::ops::Range;

use super::name::{Name, folded};
use crate::dsp::Automation;
use crate::dsp::pitch::{KEYS, pitch_hz};
use crate::label::Label;
use crate::model::{Alignment, NoteEvent, Sought};
use crate::score::Track;
use crate::time::format_time;

/// Told strokes of one key that are closer than this are one, which their tracks share.
const UNISON_SECONDS: f32 = 0.03;
/// A note's sound is taken from this long before its onset, which may be found a little late;
const LEAD_SECONDS: f32 = 0.007;
/// and from so many of its periods before that, since a low note is slow to show.
const LEAD_PERIODS: f32 = 1.5;
/// After it has faded, the room rings for this long more.
const ROOM_SECONDS: f32 = 2.0;
/// A doubtful stroke is a swell in the decay of the one before, unless it comes after that one's end
/// and has this share of its velocity.
const AGAIN_SHARE: f32 = 0.5;
/// A time that was read off a ruler may be this far before a stroke, or after it has faded.
const SLACK_SECONDS: [f32; 2] = [0.05, 0.3];
/// The least shares of the told strokes that must be heard, and of the found ones that must be told.
/// Chance gives each about a fifth.
const FITTING: [f32; 2] = [0.5, 0.35];
/// With less than these, the user is warned.
const FITTING_WELL: [f32; 2] = [0.6, 0.65];
/// And so they are if this many clear strokes are found over a second before the first told one, or after the last.
const UNCOVERED_STROKES: usize = 4;
/// A file that does not fit is tried at these many semitones from where it is.
const TRANSPOSITIONS: [i8; 6] = [-1, 1, -2, 2, -12, 12];

#[derive(Clone, Debug, Default)]
pub struct Performance {
    /// In the order of their onsets.
    pub strokes: Vec<NoteEvent>,
    /// No two fold alike, and none is the name of a stem.
    pub tracks: Vec<String>,
    /// For each stroke, the tracks that have it; empty if they were not told.
    players: Vec<Vec<usize>>,
}

impl From<Vec<NoteEvent>> for Performance {
    fn from(strokes: Vec<NoteEvent>) -> Self {
        Self { strokes, ..Self::default() }
    }
}

impl Performance {
    pub fn told(tracks: &[Track]) -> Self {
        let mut all: Vec<NoteEvent> = tracks
            .iter()
            .zip(0..)
            .flat_map(|(own, track)| own.strokes.iter().map(move |&stroke| NoteEvent { track, ..stroke }))
            .collect();
        all.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        let (mut told, mut latest) =
            (Self { tracks: distinct_names(tracks), ..Self::default() }, [None::<usize>; 256]);
        for stroke in all {
            if let Some(index) = latest[usize::from(stroke.key)] {
                let last = &mut told.strokes[index];
                if stroke.onset_seconds < last.onset_seconds + UNISON_SECONDS {
                    last.end_seconds = last.end_seconds.max(stroke.end_seconds);
                    told.players[index].push(stroke.track);
                    continue;
                }
                last.end_seconds = last.end_seconds.min(stroke.onset_seconds);
            }
            latest[usize::from(stroke.key)] = Some(told.strokes.len());
            told.strokes.push(stroke);
            told.players.push(vec![stroke.track]);
        }
        told
    }

    /// What is heard of it in a recording of so many `seconds`, in that recording's time, and any
    /// warning. Or else why it does not fit the strokes that were `found` there.
    pub fn laid_over(&self, found: &[NoteEvent], seconds: f32) -> Result<(Self, Option<String>), String> {
        let alignment = Alignment::of(&self.strokes, found, seconds);
        let reaches = |alignment: Alignment, [heard, told]: [f32; 2]| {
            alignment.heard >= heard && alignment.told >= told
        };
        let agreement = format!(
            "{:.0}% of its notes are heard in the recording, and {:.0}% of the recording's are in it",
            100.0 * alignment.heard,
            100.0 * alignment.told
        );
        if !reaches(alignment, FITTING) {
            let fits_moved = |&semitones: &i8| {
                let moved = |stroke: &NoteEvent| NoteEvent {
                    key: stroke.key.saturating_add_signed(semitones),
                    ..*stroke
                };
                reaches(
                    Alignment::of(&Vec::from_iter(self.strokes.iter().map(moved)), found, seconds),
                    FITTING,
                )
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
            .strokes
            .iter()
            .map(|stroke| alignment.place(stroke).held_as(found))
            .zip(self.players.iter().cloned());
        let (strokes, players): (Vec<NoteEvent>, _) =
            placed.filter(|(stroke, _)| stroke.end_seconds > 0.0 && stroke.onset_seconds < seconds).unzip();
        let misfit = uncovered(&strokes, found)
            .or((!reaches(alignment, FITTING_WELL)).then(|| format!("it fits only in part: {agreement}")));
        let warning = misfit
            .map(|misfit| format!("{misfit}; the sound of notes that it lacks goes to those that it has"));
        Ok((Self { strokes, tracks: self.tracks.clone(), players }, warning))
    }

    /// Takes the user's word that a note was played. If it has none that is clear there, it gains the best of those
    /// that were `found`, unless that is only a swell of the note before.
    pub fn confirm(&mut self, sought: &Sought, found: &[NoteEvent]) {
        let own = found.iter().filter(|note| sought.matches(note));
        let Some(best) = own.max_by(|a, b| a.salience.total_cmp(&b.salience)) else { return };
        let place = self.strokes.partition_point(|note| note.onset_seconds < best.onset_seconds);
        let is_clear = |note: &&NoteEvent| note.key == sought.key && note.is_clear();
        let earlier = self.strokes[..place].iter().filter(|note| note.key == sought.key && !note.is_faint());
        let is_swell = sounding(
            &Vec::from_iter(earlier.copied()),
            sought.key,
            best.onset_seconds,
            is_brushed(best, found),
        )
        .is_some_and(|before| !is_again(&before.1, best));
        if is_swell || self.strokes.iter().filter(is_clear).any(|note| sought.matches(note)) {
            return;
        }
        let confirmed = NoteEvent { salience: 1.0, ..*best };
        if let Some(known) = self.strokes[place..]
            .iter_mut()
            .take_while(|note| note.onset_seconds == best.onset_seconds)
            .find(|note| note.key == best.key)
        {
            *known = NoteEvent { track: known.track, ..confirmed };
        } else {
            let track = confirmed.nearest_track(&self.strokes);
            self.strokes.insert(place, NoteEvent { track, ..confirmed });
            if !self.players.is_empty() {
                self.players.insert(place, vec![track]);
            }
        }
    }

    /// The keys that are struck, from low to high.
    pub fn keys(&self) -> Vec<u8> {
        KEYS.filter(|&key| self.strokes.iter().any(|stroke| stroke.key == key)).collect()
    }

    /// By its name, or as `track1` and so on.
    pub(super) fn track(&self, name: &str) -> Option<usize> {
        let name = folded(name);
        let named = self.tracks.iter().position(|own| folded(own) == name);
        named.or((0..self.tracks.len()).find(|track| name == format!("track{}", track + 1)))
    }

    /// A track's share of a stem: all of it from each of its own strokes until another track's.
    pub(super) fn share(&self, track: usize, label: Label) -> Automation {
        let own =
            self.strokes.iter().zip(&self.players).filter(|(stroke, _)| Label::Note(stroke.key) == label);
        let mut steps = own.map(|(stroke, players)| {
            let share =
                players.iter().filter(|&&player| player == track).count() as f32 / players.len() as f32;
            (taken_from(stroke), share)
        });
        Automation::new(steps.next().map_or(0.0, |first| first.1), steps)
    }

    /// The index of the note of a key that is sounding at a time.
    pub(super) fn sounding(&self, label: Label, seconds: f32) -> Option<usize> {
        let named = NoteEvent { key: label.midi()?, onset_seconds: seconds, ..NoteEvent::default() };
        sounding(&self.strokes, named.key, seconds, is_brushed(&named, &self.strokes)).map(|own| own.0)
    }

    /// The clear strokes nearest to a time among those that `counts` accepts, in words.
    pub(super) fn nearest(&self, seconds: f32, counts: impl Fn(&NoteEvent) -> bool) -> Vec<String> {
        const LISTED: usize = 4;
        let mut near: Vec<&NoteEvent> =
            self.strokes.iter().filter(|stroke| stroke.is_clear() && counts(stroke)).collect();
        near.sort_by(|a, b| (a.onset_seconds - seconds).abs().total_cmp(&(b.onset_seconds - seconds).abs()));
        near.truncate(LISTED);
        near.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        near.into_iter().map(typed).collect()
    }

    /// The same for any key, within a second.
    pub(super) fn struck_about(&self, seconds: f32) -> Vec<String> {
        self.nearest(seconds, |note| (note.onset_seconds - seconds).abs() < 1.0)
    }
}

/// The one of a key's `notes` that is sounding at a time, with its index. A swell in its decay shows that it still is.
/// Where the key may have been `brushed`, one that has ended is not what is meant, though it may still be heard.
fn sounding(notes: &[NoteEvent], key: u8, seconds: f32, brushed: bool) -> Option<(usize, NoteEvent)> {
    let own = notes.iter().enumerate().filter(|(_, note)| note.key == key);
    let (mut latest, mut heard_until, mut reached) = (None, f32::MIN, f64::MIN);
    for (index, note) in own.take_while(|(_, note)| note.onset_seconds - SLACK_SECONDS[0] <= seconds) {
        if f64::from(note.onset_seconds) >= reached {
            (latest, heard_until, reached) = (Some((index, *note)), f32::MIN, reach(notes, index).end);
        }
        let until = if brushed && seconds > note.onset_seconds + SLACK_SECONDS[1] {
            note.end_seconds
        } else {
            faded_seconds(note) + SLACK_SECONDS[1]
        };
        heard_until = heard_until.max(until);
    }
    latest.filter(|_| seconds < heard_until && f64::from(seconds) < reached + f64::from(SLACK_SECONDS[0]))
}

/// Whether the key beside that of `note` is played with it, among `others`.
fn is_brushed(note: &NoteEvent, others: &[NoteEvent]) -> bool {
    let mut company = note.neighbours(others, 2.0 * SLACK_SECONDS[0]).iter();
    company.any(|other| other.is_clear() && other.key.abs_diff(note.key) == 1)
}

/// A note as an edit names it.
pub fn typed(note: &NoteEvent) -> String {
    format!("{}@{}", Label::Note(note.key), format_time(note.onset_seconds.into()))
}

/// The seconds in which its key's stem is the stroke at `index` and its decay. The next stroke ends it.
pub fn reach(strokes: &[NoteEvent], index: usize) -> Range<f64> {
    let stroke = &strokes[index];
    let faded = faded_seconds(stroke) + ROOM_SECONDS;
    let mut later = strokes[index + 1..].iter().take_while(|later| later.onset_seconds < faded);
    let next = later.find(|later| later.key == stroke.key && is_again(stroke, later));
    taken_from(stroke)..next.map_or(faded.into(), taken_from)
}

/// Whether a `later` note of its key is a new one, and no swell in the decay of `note`.
fn is_again(note: &NoteEvent, later: &NoteEvent) -> bool {
    let is_strong = !later.is_faint() && later.velocity > AGAIN_SHARE * note.velocity;
    later.is_clear() || is_strong && later.onset_seconds >= note.end_seconds
}

fn taken_from(note: &NoteEvent) -> f64 {
    (note.onset_seconds - LEAD_SECONDS - LEAD_PERIODS / pitch_hz(note.key.into())).into()
}

/// What to say if the recording has music before or after all that is `told`.
fn uncovered(told: &[NoteEvent], found: &[NoteEvent]) -> Option<String> {
    let [first, last] = [told.first()?, told.last()?].map(|stroke| stroke.onset_seconds.max(0.0));
    let outside = found
        .iter()
        .filter(|stroke| stroke.is_clear() && !(first - 1.0..last + 1.0).contains(&stroke.onset_seconds))
        .count();
    let [first, last] = [first, last].map(|seconds| format_time(seconds.into()));
    (outside >= UNCOVERED_STROKES).then(|| {
        format!("its notes are struck from {first} to {last}, but {outside} more are heard outside that")
    })
}

/// When a stroke has died away: it fades for as long again as it took to end.
fn faded_seconds(stroke: &NoteEvent) -> f32 {
    2.0 * stroke.end_seconds - stroke.onset_seconds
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

//! What an edit's name and time stand for in one recording.

use std::collections::BTreeMap;
use std::ops::Range;

use super::amount::Amount;
use super::meant::reach;
use super::name::{Name, Performer, folded};
use super::performance::{Performance, UNISON_SECONDS};
use super::request::{Edit, Verb};
use super::when::When;
use crate::label::{Label, Voice};
use crate::model::{NoiseEvent, NoteEvent};
use crate::score::Review;

/// The name by which an edit selects a score's top line, unless a track has that name.
const MELODY: &str = "melody";

/// What was found in a recording, as far as edits can refer to it.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    /// The stems, including the residual.
    pub labels: &'a [Label],
    pub performance: &'a Performance,
    pub noises: &'a [NoiseEvent],
    /// The comparison with the score, if there is one.
    pub review: Option<&'a Review>,
    /// The recording's length.
    pub seconds: f64,
}

/// The seconds of one voice that an edit selects.
#[derive(Clone, Debug, PartialEq)]
pub struct Selected {
    pub voice: Voice,
    /// A selection that runs to the end of the recording ends at infinity, so that it does not fade out there.
    pub seconds: Range<f64>,
    /// If the seconds are the reach of one note, its index among the voice's notes.
    pub note: Option<usize>,
}

/// Resolves edits to the voices and seconds that they name. It indexes the notes by voice once, for all edits.
pub struct Selector<'a> {
    pub contents: Contents<'a>,
    /// Every voice, with its notes in order.
    pub voices: BTreeMap<Voice, Vec<NoteEvent>>,
    /// The tracks that share a keyboard.
    pub hands: Vec<usize>,
    melody_track: Option<usize>,
}

impl<'a> Selector<'a> {
    pub fn new(contents: Contents<'a>) -> Self {
        let voices = contents.performance.voices(contents.labels).into_iter();
        let mut voices = BTreeMap::from_iter(voices.map(|voice| (voice, Vec::new())));
        for note in &contents.performance.notes {
            voices.get_mut(&note.voice()).into_iter().for_each(|notes| notes.push(*note));
        }
        Self {
            contents,
            voices,
            hands: contents.performance.hands(),
            melody_track: contents.review.and_then(Review::melody_track),
        }
    }

    pub fn select(&self, edit: &Edit) -> Result<Vec<Selected>, String> {
        edit.check_time(self.contents.seconds)?;
        let track = match (&edit.name, edit.performer) {
            (_, Some(performer)) => self.contents.performance.track(&performer.to_string()),
            (Name::Track(name) | Name::Label(name), _) => self.contents.performance.track(name),
            _ => None,
        };
        let is_melody = track.is_none() && matches!(&edit.name, Name::Track(name) if folded(name) == MELODY);
        let track = if is_melody { self.melody_track } else { track };
        let named = Vec::from_iter(self.voices.keys().copied().filter(|&voice| is_named(voice, edit, track)));
        // A track may be silent throughout an excerpt, and one take may lack a kind of sound that the others have.
        if named.is_empty() && track.is_none() && !matches!(edit.name, Name::Kinds(_)) {
            return Err(self.no_such_stem(edit));
        }
        if edit.verb == Verb::Length
            && named.iter().any(|voice| voice.label.midi().is_none() && voice.label != Label::Hammer)
        {
            return Err(format!("{:?}: only notes have a length", edit.typed));
        }
        let melody = self.contents.review.filter(|_| is_melody);
        let stretches = match &edit.when {
            &When::At(time) if edit.name.names_noises() && track.is_none() => {
                return self.check_shift(edit, self.noise_at(edit, time)?);
            }
            &When::At(time) => {
                return self.check_shift(edit, self.notes_at(&edit.typed, &named, time as f32, melody)?);
            }
            When::Always => Vec::from_iter(Some(f64::MIN..f64::INFINITY)),
            When::During(stretch) if stretch.end < self.contents.seconds => vec![stretch.clone()],
            When::During(stretch) => Vec::from_iter(Some(stretch.start..f64::INFINITY)),
            When::Bars(_) => self.bars(edit)?,
        };
        let takes_notes = is_melody || edit.verb == Verb::Length || matches!(edit.when, When::Bars(_));
        let mut selection = Vec::new();
        for (&voice, seconds) in
            named.iter().flat_map(|voice| stretches.iter().map(move |seconds| (voice, seconds)))
        {
            match takes_notes && voice.label.midi().is_some() {
                true => selection.extend(self.notes_in(voice, seconds, melody)),
                false => selection.extend((edit.verb != Verb::Length).then(|| Selected {
                    voice,
                    seconds: seconds.clone(),
                    note: None,
                })),
            }
        }
        Ok(selection)
    }

    /// The seconds of the bars that an edit names, each time that they are played.
    pub fn bars(&self, edit: &Edit) -> Result<Vec<Range<f64>>, String> {
        let (When::Bars(numbers), Some(review)) = (&edit.when, self.contents.review) else {
            return Err(format!("{:?}: bars need --score", edit.typed));
        };
        let stretches =
            Vec::from_iter(review.seconds_of(numbers).iter().map(|bars| bars.start.into()..bars.end.into()));
        match review.bars.first().zip(review.bars.last()).filter(|_| stretches.is_empty()) {
            Some(((_, first), (_, last))) => Err(format!(
                "{:?} is not played; the recording goes from bar {first} to bar {last}",
                edit.typed
            )),
            None => Ok(stretches),
        }
    }

    /// The notes of a voice that begin in some `seconds`; with a `melody`, only those in its top line. A swell is
    /// selected as part of the note before it.
    fn notes_in(&self, voice: Voice, seconds: &Range<f64>, melody: Option<&Review>) -> Vec<Selected> {
        let (notes, mut reached) = (&self.voices[&voice], f64::MIN);
        let [first, end] = [seconds.start, seconds.end]
            .map(|time| notes.partition_point(|note| f64::from(note.onset_seconds) < time));
        let mut taken = Vec::new();
        for index in (first..end).filter(|&index| is_in(melody, &notes[index])) {
            let seconds = reach(notes, index);
            if seconds.start >= reached && (notes[index].is_clear() || index > first) {
                reached = seconds.end;
                taken.push(Selected { voice, seconds, note: Some(index) });
            }
        }
        taken
    }

    /// Refuses a `selection` that the edit would shift out of the recording.
    fn check_shift(&self, edit: &Edit, selection: Vec<Selected>) -> Result<Vec<Selected>, String> {
        let shift = if let Amount::Seconds(seconds) = edit.amount { seconds } else { 0.0 };
        match selection
            .iter()
            .all(|selected| (0.0..self.contents.seconds).contains(&(selected.seconds.start.max(0.0) + shift)))
        {
            true => Ok(selection),
            false => Err(format!("{:?} would be shifted out of the recording", edit.typed)),
        }
    }

    fn noise_at(&self, edit: &Edit, seconds: f64) -> Result<Vec<Selected>, String> {
        let named = self.contents.noises.iter().filter(|event| edit.name.matches(event.label));
        let event = NoiseEvent::at(named, seconds).ok_or_else(|| {
            format!(
                "no noise can be told from the music at {:?}; noises have times only among notes, so elsewhere give a stretch, as in {}@10-20",
                edit.typed, edit.name
            )
        })?;
        Ok(vec![Selected { voice: event.label.into(), seconds: event.reach.clone(), note: None }])
    }

    /// On each key of the `named` voices, the latest note that is sounding at a time, and any in unison with it.
    fn notes_at(
        &self,
        typed: &str,
        named: &[Voice],
        seconds: f32,
        melody: Option<&Review>,
    ) -> Result<Vec<Selected>, String> {
        if !named.is_empty() && named.iter().all(|voice| voice.label.midi().is_none()) {
            return Err(format!(
                "{typed:?}: only keys, the pedal and other noises have a time; give other stems a stretch, as in kick@10-20"
            ));
        }
        let performance = self.contents.performance;
        let sounding = |voice: &Voice| {
            let notes = &self.voices[voice];
            performance
                .meant(notes, seconds)
                .map(|index| (index, &notes[index]))
                .filter(|(_, note)| is_in(melody, note))
        };
        let sounding = Vec::from_iter(named.iter().filter_map(sounding));
        // In a soloist's line or a melody, only the latest note is meant, though earlier ones may still ring.
        let is_line = |note: &NoteEvent| note.is_solo || melody.is_some();
        let is_latest = |&&(_, note): &&(usize, &NoteEvent)| {
            sounding.iter().all(|&(_, other)| match is_line(note) && is_line(other) {
                true => other.onset_seconds <= note.onset_seconds,
                false => other.key != note.key || other.onset_seconds < note.onset_seconds + UNISON_SECONDS,
            })
        };
        let selected = |&(index, note): &(usize, &NoteEvent)| Selected {
            voice: note.voice(),
            seconds: reach(&self.voices[&note.voice()], index),
            note: Some(index),
        };
        let notes = Vec::from_iter(
            sounding
                .iter()
                .filter(is_latest)
                .map(selected)
                .filter(|selected| selected.seconds.end > selected.seconds.start.max(0.0)),
        );
        if !notes.is_empty() {
            return Ok(notes);
        }
        let nearest =
            performance.nearest(seconds, |note| named.contains(&note.voice()) && is_in(melody, note));
        let others = performance.played_about(seconds);
        let advice = match (nearest.is_empty(), others.is_empty()) {
            (false, _) => format!("the nearest are {}", nearest.join(", ")),
            (true, false) => format!("the notes about then are {}", others.join(", ")),
            (true, true) => "no key is played about then".into(),
        };
        Err(format!("no note is sounding at {typed:?}; {advice}"))
    }

    pub fn no_such_stem(&self, edit: &Edit) -> String {
        let Contents { labels, performance, .. } = self.contents;
        if edit.performer == Some(Performer::Soloist) && performance.notes.iter().all(|note| !note.is_solo) {
            return format!(
                "no soloist was found for {:?}; if there is one, give its notes with --notes",
                edit.typed
            );
        }
        let (found, tracks) = (Vec::from_iter(labels.iter().map(Label::to_string)), &performance.tracks);
        let names: Vec<String> = tracks.iter().map(|track| format!("{} ({track})", folded(track))).collect();
        let tracks = match &edit.name {
            Name::Track(name) if folded(name) == MELODY => {
                return format!("{:?}: the melody needs --score", edit.typed);
            }
            Name::Track(_) if tracks.is_empty() => "; a track's name needs --score or --notes".into(),
            Name::Track(_) => format!("; the tracks are {}", names.join(", ")),
            _ => String::new(),
        };
        format!("no stem matches {:?}; the stems found are {}{tracks}", edit.typed, found.join(", "))
    }
}

/// Whether an edit names a voice. `track` is the track that is named like the edit's target or performer, if any.
fn is_named(voice: Voice, edit: &Edit, track: Option<usize>) -> bool {
    match (track, edit.performer) {
        (Some(track), None) => voice.label.midi().is_some() && voice.track == track,
        (Some(track), Some(_)) => edit.name.matches(voice.label) && voice.track == track,
        // Where the hammers are a stem of their own, they are still the piano's.
        (None, Some(Performer::Piano)) if voice.label == Label::Hammer => {
            matches!(edit.name, Name::Kinds(_)) && edit.verb != Verb::Move
        }
        (None, performer) => {
            edit.name.matches(voice.label)
                && performer.is_none_or(|performer| performer == Performer::of(voice))
        }
    }
}

/// Whether a `note` is in the `melody`'s top line. With no melody, every note is.
fn is_in(melody: Option<&Review>, note: &NoteEvent) -> bool {
    melody.is_none_or(|review| review.is_top_line(note))
}

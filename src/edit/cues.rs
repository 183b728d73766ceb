//! From edits to what the live engine does about them. They mean what they do in `remix`, among the notes that
//! the engine has heard.

use std::collections::BTreeMap;

use super::amount::Amount;
use super::gains::Gains;
use super::name::Name;
use super::performance::{Performance, reach};
use super::request::{Edit, When};
use super::select::Contents;
use crate::dsp::Automation;
use crate::dsp::pitch::KEYS;
use crate::label::{Drum, Label};
use crate::live::{Cue, Cues, NamedNote, Notes};
use crate::model::{CLEAR_SALIENCE, NoteEvent};

/// A named note that has not been detected is taken to begin this long before the time that names it.
pub const ASSUMED_LEAD_SECONDS: f64 = 0.04;
/// The attack of a named note that has not been detected is taken to last this long.
const ASSUMED_SECONDS: f32 = 0.2;
/// A named note that has not been detected is taken to ring as a note of this length would.
const ASSUMED_RING_SECONDS: f32 = 2.0;
/// A note that is further than this from a named time has no bearing on it.
const NEAR_SECONDS: f64 = 10.0;
/// The cues are made again as the notes change, in a time that grows as the square of this.
const MOST_EDITS: usize = 2000;
/// More than the live dictionary has room for.
const NUMBERED_STEMS: u8 = 32;

/// What the live engine can do of some `edits`, whose times are the project's.
pub fn cues(edits: &[Edit], heard: &Notes) -> Cues {
    let (performance, labels) = (performance(&edits[..edits.len().min(MOST_EDITS)], heard), every_label());
    let contents = Contents { labels: &labels, performance: &performance, seconds: f64::INFINITY };
    let (mut kept, mut refusals) = (Vec::new(), Vec::new());
    for (index, edit) in edits.iter().enumerate() {
        match check(index, edit).and_then(|()| contents.select(edit)) {
            Ok(_) => kept.push(Edit { line: Some(index), ..edit.clone() }),
            Err(cause) => refusals.push((index, cause)),
        }
    }
    // Moves of one note may still add up to too much.
    let gains = loop {
        match Gains::of(&kept, contents, |_| 1.0).map_err(|(index, cause)| (kept[index].line, cause)) {
            Ok(gains) => break gains,
            Err((index, cause)) => {
                kept.retain(|edit| edit.line != index);
                refusals.extend(index.map(|index| (index, cause)));
            }
        }
    };
    let stems = labels.iter().map(|&label| (label, cue(label, &gains, &kept, &performance)));
    let is_changed = |cue: &Cue| cue.stays.constant() != Some(1.0) || !cue.notes.is_empty();
    Cues { stems: stems.filter(|(_, cue)| is_changed(cue)).collect(), refusals }
}

fn check(index: usize, edit: &Edit) -> Result<(), String> {
    match (&edit.name, edit.amount) {
        _ if index >= MOST_EDITS => Err(format!("only the command line makes more than {MOST_EDITS} edits")),
        (_, Amount::Seconds(_)) => Err("only the command line can shift a note in time".into()),
        (Name::Track(_), _) => Err("only the command line knows a score's tracks".into()),
        _ => Ok(()),
    }
}

fn cue(label: Label, gains: &Gains, edits: &[Edit], performance: &Performance) -> Cue {
    let [mut moves, mut semitones] = [0.0; 2].map(Automation::from);
    for own in gains.moves.iter().filter(|own| own.label == label) {
        moves = moves.with(&own.gain, |sum, gain| sum + gain);
        semitones = semitones.with(&own.gain, |before, gain| if gain > 0.0 { own.semitones } else { before });
    }
    let named = edits.iter().filter(|edit| edit.name.matches(label)).filter_map(|edit| {
        let When::At(seconds) = edit.when else { return None };
        let index = performance.sounding(label, seconds as f32)?;
        let note = &performance.notes[index];
        // Only an assumed note has no velocity.
        let end = if note.velocity > 0.0 { note.end_seconds } else { note.onset_seconds + ASSUMED_SECONDS };
        let seconds = note.onset_seconds.into()..end.into();
        Some(NamedNote { edit: edit.line?, seconds, reach: reach(&performance.notes, index) })
    });
    let mut notes = Vec::from_iter(named);
    notes.sort_by(|a, b| a.reach.start.total_cmp(&b.reach.start));
    Cue { stays: gains.get(label), moves, semitones, notes }
}

/// The notes about each time at which their key is named. The user has heard each note that is named, so a doubtful one
/// becomes clear, and one that is missing is assumed.
fn performance(edits: &[Edit], heard: &Notes) -> Performance {
    let timed = || edits.iter().filter(|edit| matches!(edit.when, When::At(_)));
    let times = |key: u8| {
        let own = timed().filter(|edit| edit.name.matches(Label::Note(key)));
        Vec::from_iter(own.filter_map(|edit| edit.when.seconds()).map(|seconds| seconds.start))
    };
    let times = BTreeMap::from_iter(KEYS.map(|key| (key, times(key))));
    let own = heard.iter().filter(|(id, seconds, _)| {
        let is_near = |time: &f64| (seconds.start - NEAR_SECONDS..seconds.end + NEAR_SECONDS).contains(time);
        times.get(&id.key).is_some_and(|times| times.iter().any(is_near))
    });
    let mut notes = Vec::from_iter(own.map(|(id, seconds, note)| NoteEvent {
        end_seconds: seconds.end as f32,
        salience: if note.is_clear { 1.0 } else { 0.9 * CLEAR_SALIENCE },
        ..NoteEvent::supplied(id.key, seconds.start as f32, note.velocity.max(1))
    }));
    for edit in timed() {
        let (Some(sought), When::At(seconds)) = (edit.sought(), &edit.when) else { continue };
        let named = NoteEvent::supplied(sought.key, (seconds - ASSUMED_LEAD_SECONDS).max(0.0) as f32, 0);
        let begun = notes.partition_point(|note| note.onset_seconds < sought.seconds.end);
        let distance = |note: &NoteEvent| (note.onset_seconds - *seconds as f32).abs();
        let latest = notes[..begun].iter_mut().rev().filter(|note| note.key == sought.key).take(2);
        // How long an assumed note rings is a guess, so it answers only to the time of its onset.
        let is_meant = |note: &&mut NoteEvent| {
            (sought.matches(note) || note.is_clear() && note.velocity > 0.0)
                && note.end_seconds > named.onset_seconds
        };
        match latest.filter(is_meant).min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(note) => note.salience = 1.0,
            None => {
                let place = notes.partition_point(|note| note.onset_seconds < named.onset_seconds);
                notes.insert(
                    place,
                    NoteEvent { end_seconds: named.onset_seconds + ASSUMED_RING_SECONDS, ..named },
                );
            }
        }
    }
    notes.into()
}

/// Whatever a model may come to hold.
fn every_label() -> Vec<Label> {
    let drums = [Drum::Kick, Drum::Snare, Drum::Hihat, Drum::Metronome].into_iter();
    let drums = drums.chain((1..=NUMBERED_STEMS).map(Drum::Percussion)).map(Label::Drum);
    let others = (1..=NUMBERED_STEMS.into()).map(Label::Other);
    let fixed = [Label::Hammer, Label::Pedal, Label::Noise, Label::Residual];
    KEYS.map(Label::Note).chain(fixed).chain(drums).chain(others).collect()
}

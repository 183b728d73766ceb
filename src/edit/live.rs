//! The plan that the live engine plays. Edits mean what they do in `remix`, among the notes that the engine has heard.

use super::name::Name;
use super::performance::Performance;
use super::plan::Plan;
use super::request::{Edit, Verb};
use super::select::{Contents, Selector};
use super::when::When;
use crate::dsp::pitch::KEYS;
use crate::label::{Drum, Label};
use crate::model::{NoiseEvent, NoteEvent};

/// A named note that has not been detected is taken to begin this long before the time that names it.
const ASSUMED_LEAD_SECONDS: f64 = 0.04;
/// A named note that has not been detected is taken to ring as a note of this length would.
const ASSUMED_RING_SECONDS: f32 = 2.0;
/// The live engine does not detect pedal events. A press that an edit names by its time is assumed to last this long.
const ASSUMED_PRESS_SECONDS: f64 = 0.8;
/// A note that begins further than this from a named time has no bearing on it.
pub const NEAR_SECONDS: f64 = 12.0;
/// The most edits that are played live. The plan is rebuilt whenever the notes change, at a cost that grows with them.
const MOST_EDITS: usize = 2000;
/// How many numbered stems (`Percussion1`, `Other1`) an edit can name. It is more than the live dictionary can hold.
const NUMBERED_STEMS: u8 = 32;

/// The plan for those `edits` that the live engine can make, given the notes that it has `heard` near them. Edits whose
/// index `skip` accepts are ignored. All times are on the take's timeline.
pub fn live_plan(edits: &[Edit], heard: &[NoteEvent], skip: impl Fn(usize) -> bool) -> Plan {
    let (performance, labels) = (performance(&edits[..edits.len().min(MOST_EDITS)], heard), every_label());
    let noises = &Vec::from_iter(edits.iter().take(MOST_EDITS).filter_map(assumed_press));
    let contents =
        Contents { labels: &labels, performance: &performance, noises, review: None, seconds: f64::INFINITY };
    let (selector, mut indices, mut kept, mut refusals) =
        (Selector::new(contents), Vec::new(), Vec::new(), Vec::new());
    for (index, edit) in edits.iter().enumerate().filter(|&(index, _)| !skip(index)) {
        match check(index, edit).and_then(|()| selector.select(edit)) {
            Ok(_) => {
                indices.push(index);
                kept.push(edit.clone());
            }
            Err(cause) => refusals.push((index, cause)),
        }
    }
    // Moves of one note may still add up to too much.
    let mut plan = loop {
        match Plan::of(&kept, contents, |_| 1.0) {
            Ok(plan) => break Plan { refusals, ..plan },
            Err((place, cause)) => {
                kept.remove(place);
                refusals.push((indices.remove(place), cause));
            }
        }
    };
    plan.cues.retain(|_, cue| cue.stays.constant() != Some(1.0) || !cue.notes.is_empty());
    plan.cues.values_mut().flat_map(|cue| &mut cue.notes).for_each(|note| note.edit = indices[note.edit]);
    plan
}

/// Says why the live mask cannot make the edit at `index`, if it cannot.
fn check(index: usize, edit: &Edit) -> Result<(), String> {
    let needs_take = matches!(edit.verb, Verb::Shift | Verb::Add | Verb::Length) || edit.performer.is_some();
    match &edit.name {
        _ if index >= MOST_EDITS => Err(format!("only the command line makes more than {MOST_EDITS} edits")),
        Name::Track(_) => Err("only the command line knows a score's tracks".into()),
        _ if matches!(edit.when, When::Bars(_)) => Err("only the command line knows a score's bars".into()),
        _ if needs_take && edit.patched_seconds().is_none() => {
            Err("only the command line can do this to more than 30 s at once".into())
        }
        _ if needs_take
            || edit.name.names_noises()
                && !edit.name.matches(Label::Pedal)
                && matches!(edit.when, When::At(_)) =>
        {
            Err("it is made from the take: play it once, with Keep take on".into())
        }
        _ => Ok(()),
    }
}

/// The `heard` notes, with one for each key and time that the `edits` name. Offline, the audio is searched again for a
/// named note. The live engine has no audio to search, so it marks the nearest heard note as clear, or else assumes
/// one.
fn performance(edits: &[Edit], heard: &[NoteEvent]) -> Performance {
    let timed = edits
        .iter()
        .filter_map(|edit| if let When::At(at) = edit.when { Some((edit.sought()?, at)) } else { None });
    let mut performance = Performance::from(heard.to_vec());
    for (sought, seconds) in timed {
        let distance = |note: &NoteEvent| (note.onset_seconds - seconds as f32).abs();
        let [first, end] = [sought.seconds.start, sought.seconds.end]
            .map(|time| performance.notes.partition_point(|note| note.onset_seconds < time));
        let matching = performance.notes[first..end].iter_mut().filter(|note| sought.matches(note));
        match matching.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(note) => note.salience = 1.0,
            None => {
                let onset_seconds = (seconds - ASSUMED_LEAD_SECONDS).max(0.0) as f32;
                let assumed = NoteEvent::heard(
                    sought.key,
                    onset_seconds..onset_seconds + ASSUMED_RING_SECONDS,
                    0,
                    false,
                );
                performance.confirm(&sought, &[assumed]);
            }
        }
    }
    performance
}

fn assumed_press(edit: &Edit) -> Option<NoiseEvent> {
    let When::At(time) = edit.when else { return None };
    let seconds = time - ASSUMED_LEAD_SECONDS..time + ASSUMED_PRESS_SECONDS;
    edit.name.matches(Label::Pedal).then(|| NoiseEvent::assumed(Label::Pedal, seconds))
}

/// Every label that a live model could have.
fn every_label() -> Vec<Label> {
    let drums = [Drum::Kick, Drum::Snare, Drum::Hihat, Drum::Metronome].into_iter();
    let drums = drums.chain((1..=NUMBERED_STEMS).map(Drum::Percussion)).map(Label::Drum);
    let others = (1..=NUMBERED_STEMS.into()).map(Label::Other);
    let fixed = [Label::Hammer, Label::Pedal, Label::Noise, Label::Residual];
    KEYS.map(Label::Note).chain(fixed).chain(drums).chain(others).collect()
}

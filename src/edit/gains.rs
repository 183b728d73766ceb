//! From edits to the gain of each stem at each moment.

use std::collections::BTreeMap;

use super::name::{Name, folded};
use super::performance::{Performance, reach};
use super::request::{Edit, Verb, When};
use crate::dsp::Automation;
use crate::label::Label;
use crate::offline::Title;
use crate::time::format_time;

/// What an edit means in one recording: how much it takes of each stem, from 0 to 1.
type Selection = Vec<(Label, Automation)>;

/// Gains multiply, up to this: 60 dB.
const MOST_GAIN: f32 = 1000.0;

pub struct Gains(BTreeMap<Label, Automation>);

impl Gains {
    /// The `edits` apply over what `fader` gives each of `labels`. Dropping wins over keeping, and
    /// gains multiply. A refusal comes with the edit at fault.
    pub fn of<'a>(
        edits: &'a [Edit],
        labels: &[Label],
        performance: &Performance,
        seconds: f64,
        fader: impl Fn(Label) -> f32,
    ) -> Result<Self, (&'a Edit, String)> {
        let select =
            |edit| Ok((edit, select(edit, labels, performance, seconds).map_err(|cause| (edit, cause))?));
        let selections: Vec<(&Edit, Selection)> = edits.iter().map(select).collect::<Result<_, _>>()?;
        let keeps_all = edits.iter().all(|edit| edit.verb != Verb::Keep);
        let gain = |label: Label| {
            let [mut kept, mut dropped, mut turned] =
                [f32::from(keeps_all), 0.0, fader(label)].map(Automation::from);
            for (edit, selection) in &selections {
                let Some((_, share)) = selection.iter().find(|(own, _)| *own == label) else { continue };
                match edit.verb {
                    Verb::Keep => kept = kept.with(share, |kept, share| kept + share),
                    Verb::Drop => dropped = dropped.with(share, |dropped, share| dropped + share),
                    Verb::Gain => {
                        turned = turned.with(share, |gain, share| {
                            (gain * (1.0 - share + share * edit.gain)).min(MOST_GAIN)
                        })
                    }
                }
            }
            kept.with(&dropped, |kept, dropped| kept.min(1.0 - dropped).max(0.0))
                .with(&turned, |left, gain| left * gain)
        };
        Ok(Self(labels.iter().map(|&label| (label, gain(label))).collect()))
    }

    pub fn get(&self, label: Label) -> Automation {
        self.0[&label].clone()
    }

    /// What is changed, in words, with neighbouring keys that fare alike as a range.
    pub fn describe(&self, seconds: f64) -> String {
        let fates: Vec<(Label, Option<String>)> =
            self.0.iter().map(|(&label, gain)| (label, fate(gain, seconds))).collect();
        let runs = fates.chunk_by(|a, b| a.1 == b.1 && b.0.midi().is_some());
        let changes: Vec<String> = runs
            .filter_map(|run| {
                let title = match (run[0].0, run[run.len() - 1].0) {
                    (Label::Note(low), Label::Note(high)) if low < high => Title::Keys(low, high),
                    (label, _) => Title::Stem(label),
                };
                Some(format!("{title} {}", run[0].1.as_ref()?))
            })
            .collect();
        if changes.is_empty() { "nothing changed".into() } else { changes.join(", ") }
    }
}

fn fate(gain: &Automation, seconds: f64) -> Option<String> {
    let amount =
        |gain: f32| if gain == 0.0 { "dropped".into() } else { format!("{:+.1} dB", 20.0 * gain.log10()) };
    let changed: Vec<_> =
        gain.stretches().filter(|(stretch, gain)| *gain != 1.0 && stretch.start < seconds).collect();
    Some(match &changed[..] {
        [] => return None,
        [(stretch, gain)] if stretch.start == 0.0 && stretch.end >= seconds => amount(*gain),
        [(stretch, gain)] => {
            format!(
                "{} at {}-{}",
                amount(*gain),
                format_time(stretch.start),
                format_time(stretch.end.min(seconds))
            )
        }
        _ => format!("changed in {} places", changed.len()),
    })
}

fn select(
    edit: &Edit,
    labels: &[Label],
    performance: &Performance,
    seconds: f64,
) -> Result<Selection, String> {
    let track = if let Name::Track(name) = &edit.name { performance.track(name) } else { None };
    let share = |label: Label| {
        track.map_or(f32::from(edit.name.matches(label)).into(), |track| performance.share(track, label))
    };
    let mut named: Selection = labels.iter().map(|&label| (label, share(label))).collect();
    named.retain(|(_, share)| share.constant() != Some(0.0));
    // A track may be silent throughout an excerpt.
    if named.is_empty() && track.is_none() {
        return Err(no_such_stem(edit, labels, &performance.tracks));
    }
    match edit.when {
        When::Always => Ok(named),
        When::At(start) | When::During(std::ops::Range { start, .. }) if start >= seconds => {
            Err(format!("{:?} is past the end of the recording, at {}", edit.typed, format_time(seconds)))
        }
        When::During(ref stretch) => {
            // One that runs to the end does not fade there.
            let during = Automation::during(
                stretch.start..if stretch.end < seconds { stretch.end } else { f64::INFINITY },
            );
            Ok(named.into_iter().map(|(label, share)| (label, share.with(&during, f32::min))).collect())
        }
        When::At(time) => strokes_at(&edit.typed, &named, performance, time as f32),
    }
}

fn strokes_at(
    typed: &str,
    named: &Selection,
    performance: &Performance,
    seconds: f32,
) -> Result<Selection, String> {
    if !named.is_empty() && named.iter().all(|(label, _)| label.midi().is_none()) {
        return Err(format!(
            "{typed:?}: only keys have strokes; give other stems a stretch, as in pedal@10-20"
        ));
    }
    let stroke = |(label, share): &(Label, Automation)| {
        let reach = reach(&performance.strokes, performance.sounding(*label, seconds)?);
        let share = share.with(&Automation::during(reach), f32::min);
        share.constant().is_none().then_some((*label, share))
    };
    let strokes: Selection = named.iter().filter_map(stroke).collect();
    if !strokes.is_empty() {
        return Ok(strokes);
    }
    let nearest = performance.nearest(seconds, |stroke| {
        named.iter().any(|(label, share)| {
            *label == Label::Note(stroke.key) && share.at(stroke.onset_seconds.into()) > 0.0
        })
    });
    let advice = if nearest.is_empty() {
        "it is never clearly struck; give a stretch, as in C4@10-11, or tell the notes with --notes".into()
    } else {
        format!("the nearest are {}", nearest.join(", "))
    };
    Err(format!("no stroke is sounding at {typed:?}; {advice}"))
}

fn no_such_stem(edit: &Edit, labels: &[Label], tracks: &[String]) -> String {
    let found: Vec<String> = labels.iter().map(Label::to_string).collect();
    let names: Vec<String> = tracks.iter().map(|track| format!("{} ({track})", folded(track))).collect();
    let tracks = match edit.name {
        Name::Track(_) if tracks.is_empty() => "; a track's name needs --notes".into(),
        Name::Track(_) => format!("; the tracks are {}", names.join(", ")),
        _ => String::new(),
    };
    format!("no stem matches {:?}; the stems found are {}{tracks}", edit.typed, found.join(", "))
}

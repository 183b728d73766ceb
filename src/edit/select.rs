//! What an edit's name and time stand for in one recording.

use std::ops::Range;

use super::amount::Amount;
use super::name::{Name, folded};
use super::performance::{Performance, reach};
use super::request::{Edit, When};
use crate::dsp::Automation;
use crate::label::Label;

/// How much an edit takes of each stem, from 0 to 1.
pub type Selection = Vec<(Label, Automation)>;

/// What edits are made in.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    /// With the residual.
    pub labels: &'a [Label],
    pub performance: &'a Performance,
    pub seconds: f64,
}

impl Contents<'_> {
    pub(super) fn select(&self, edit: &Edit) -> Result<Selection, String> {
        edit.check_time(self.seconds)?;
        let track = match &edit.name {
            Name::Track(name) | Name::Label(name) => self.performance.track(name),
            _ => None,
        };
        let share = |label: Label| match track {
            Some(track) => self.performance.share(track, label),
            None => f32::from(edit.name.matches(label)).into(),
        };
        let mut named: Selection = self.labels.iter().map(|&label| (label, share(label))).collect();
        named.retain(|(_, share)| share.constant() != Some(0.0));
        // A track may be silent throughout an excerpt.
        if named.is_empty() && track.is_none() {
            return Err(self.no_such_stem(edit));
        }
        match edit.when {
            When::Always => Ok(named),
            When::During(ref stretch) => {
                // One that runs to the end does not fade there.
                let end = if stretch.end < self.seconds { stretch.end } else { f64::INFINITY };
                let during = Automation::during(stretch.start..end);
                Ok(named.into_iter().map(|(label, share)| (label, share.with(&during, f32::min))).collect())
            }
            When::At(time) => {
                let notes = self.notes_at(&edit.typed, &named, time as f32)?;
                let shift = if let Amount::Seconds(seconds) = edit.amount { seconds } else { 0.0 };
                let is_lost = |(stretch, share): (Range<f64>, f32)| {
                    share > 0.0 && !(0.0..self.seconds).contains(&(stretch.start + shift))
                };
                if notes.iter().any(|(_, share)| share.stretches().any(is_lost)) {
                    return Err(format!("{:?} would be shifted out of the recording", edit.typed));
                }
                Ok(notes)
            }
        }
    }

    fn notes_at(&self, typed: &str, named: &Selection, seconds: f32) -> Result<Selection, String> {
        if !named.is_empty() && named.iter().all(|(label, _)| label.midi().is_none()) {
            return Err(format!(
                "{typed:?}: only keys have notes; give other stems a stretch, as in pedal@10-20"
            ));
        }
        let performance = self.performance;
        let note = |(label, share): &(Label, Automation)| {
            let reach = reach(&performance.notes, performance.sounding(*label, seconds)?);
            let share = share.with(&Automation::during(reach), f32::min);
            share.constant().is_none().then_some((*label, share))
        };
        let notes: Selection = named.iter().filter_map(note).collect();
        if !notes.is_empty() {
            return Ok(notes);
        }
        let nearest = performance.nearest(seconds, |note| {
            named.iter().any(|(label, share)| {
                *label == Label::Note(note.key) && share.at(note.onset_seconds.into()) > 0.0
            })
        });
        let others = performance.played_about(seconds);
        let advice = match (nearest.is_empty(), others.is_empty()) {
            (false, _) => format!("the nearest are {}", nearest.join(", ")),
            (true, false) => format!("the notes about then are {}", others.join(", ")),
            (true, true) => "no key is played about then".into(),
        };
        Err(format!("no note is sounding at {typed:?}; {advice}"))
    }

    fn no_such_stem(&self, edit: &Edit) -> String {
        let (found, tracks) =
            (Vec::from_iter(self.labels.iter().map(Label::to_string)), &self.performance.tracks);
        let names: Vec<String> = tracks.iter().map(|track| format!("{} ({track})", folded(track))).collect();
        let tracks = match edit.name {
            Name::Track(_) if tracks.is_empty() => "; a track's name needs --score or --notes".into(),
            Name::Track(_) => format!("; the tracks are {}", names.join(", ")),
            _ => String::new(),
        };
        format!("no stem matches {:?}; the stems found are {}{tracks}", edit.typed, found.join(", "))
    }
}

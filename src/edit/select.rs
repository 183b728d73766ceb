//! What an edit's name and time stand for in one recording.

use std::ops::Range;

use super::amount::Amount;
use super::meant::reach;
use super::name::{Name, Performer, folded};
use super::performance::Performance;
use super::request::{Edit, Verb, When};
use crate::dsp::Automation;
use crate::label::{Label, Voice};
use crate::model::NoiseEvent;

/// What an edit takes of one voice.
pub struct Selected {
    pub voice: Voice,
    /// 1 while it holds, and otherwise 0.
    pub share: Automation,
    /// The index of the note that it means, if it names one.
    pub note: Option<usize>,
}

/// What edits are made in.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    /// With the residual.
    pub labels: &'a [Label],
    pub performance: &'a Performance,
    pub noises: &'a [NoiseEvent],
    pub seconds: f64,
}

impl Contents<'_> {
    /// What an edit takes of the recording's `voices`.
    pub(super) fn select(&self, edit: &Edit, voices: &[Voice]) -> Result<Vec<Selected>, String> {
        edit.check_time(self.seconds)?;
        let track = match (&edit.name, edit.performer) {
            (_, Some(performer)) => self.performance.track(&performer.to_string()),
            (Name::Track(name) | Name::Label(name), _) => self.performance.track(name),
            _ => None,
        };
        let is_named = |voice: &Voice| match (track, edit.performer) {
            (Some(track), None) => voice.label.midi().is_some() && voice.track == track,
            (Some(track), Some(_)) => edit.name.matches(voice.label) && voice.track == track,
            // Where the hammers are a stem of their own, they are still the piano's.
            (None, Some(Performer::Piano)) if voice.label == Label::Hammer => {
                matches!(edit.name, Name::Kinds(_)) && edit.verb != Verb::Move
            }
            (None, performer) => {
                edit.name.matches(voice.label) && performer.is_none_or(|own| own == Performer::of(*voice))
            }
        };
        let named = Vec::from_iter(voices.iter().copied().filter(is_named));
        // A track may be silent throughout an excerpt, and one take may lack a kind of sound that the others have.
        if named.is_empty() && track.is_none() && !matches!(edit.name, Name::Kinds(_)) {
            return Err(self.no_such_stem(edit));
        }
        let all = |share: Automation| {
            named.iter().map(|&voice| Selected { voice, share: share.clone(), note: None }).collect()
        };
        match edit.when {
            When::Always => Ok(all(1.0.into())),
            When::During(ref stretch) => {
                // One that runs to the end does not fade there.
                let end = if stretch.end < self.seconds { stretch.end } else { f64::INFINITY };
                Ok(all(Automation::during(stretch.start..end)))
            }
            When::At(time) => {
                let is_noise = edit.name.names_noises() && track.is_none();
                let meant = if is_noise {
                    self.noise_at(edit, time)?
                } else {
                    self.notes_at(&edit.typed, &named, time as f32)?
                };
                let shift = if let Amount::Seconds(seconds) = edit.amount { seconds } else { 0.0 };
                let is_lost = |(stretch, share): (Range<f64>, f32)| {
                    share > 0.0 && !(0.0..self.seconds).contains(&(stretch.start + shift))
                };
                if meant.iter().any(|own| own.share.stretches().any(is_lost)) {
                    return Err(format!("{:?} would be shifted out of the recording", edit.typed));
                }
                Ok(meant)
            }
        }
    }

    fn noise_at(&self, edit: &Edit, seconds: f64) -> Result<Vec<Selected>, String> {
        let named = self.noises.iter().filter(|event| edit.name.matches(event.label));
        let event = NoiseEvent::at(named, seconds).ok_or_else(|| {
            format!(
                "no noise can be told from the music at {:?}; noises have times only among notes, so elsewhere give a stretch, as in {}@10-20",
                edit.typed, edit.name
            )
        })?;
        Ok(vec![Selected {
            voice: event.label.into(),
            share: Automation::during(event.reach.clone()),
            note: None,
        }])
    }

    fn notes_at(&self, typed: &str, named: &[Voice], seconds: f32) -> Result<Vec<Selected>, String> {
        if !named.is_empty() && named.iter().all(|voice| voice.label.midi().is_none()) {
            return Err(format!(
                "{typed:?}: only keys, the pedal and other noises have a time; give other stems a stretch, as in kick@10-20"
            ));
        }
        let performance = self.performance;
        let selected = |note: usize| {
            let share = Automation::during(reach(&performance.notes, note));
            Selected { voice: performance.notes[note].voice(), share, note: Some(note) }
        };
        let mut meant = Vec::from_iter(
            named.chunk_by(|a, b| a.label == b.label).flat_map(|key| performance.meant(key, seconds)),
        );
        // The soloist's earlier notes only ring in the room.
        let latest = meant.iter().copied().filter(|&note| performance.notes[note].is_solo).max();
        meant.retain(|&note| !performance.notes[note].is_solo || Some(note) == latest);
        let notes = Vec::from_iter(
            meant.into_iter().map(selected).filter(|selected| selected.share.constant().is_none()),
        );
        if !notes.is_empty() {
            return Ok(notes);
        }
        let nearest = performance.nearest(seconds, |note| named.contains(&note.voice()));
        let others = performance.played_about(seconds);
        let advice = match (nearest.is_empty(), others.is_empty()) {
            (false, _) => format!("the nearest are {}", nearest.join(", ")),
            (true, false) => format!("the notes about then are {}", others.join(", ")),
            (true, true) => "no key is played about then".into(),
        };
        Err(format!("no note is sounding at {typed:?}; {advice}"))
    }

    pub(super) fn no_such_stem(&self, edit: &Edit) -> String {
        if edit.performer == Some(Performer::Soloist)
            && self.performance.notes.iter().all(|note| !note.is_solo)
        {
            return format!(
                "no soloist was found for {:?}; if there is one, give its notes with --notes",
                edit.typed
            );
        }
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

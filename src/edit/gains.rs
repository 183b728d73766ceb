//! From edits to the gain of each stem at each moment, and the notes that move.

use std::collections::BTreeMap;
use std::ops::Range;

use super::amount::Amount;
use super::moves::{Displacement, in_words};
use super::request::{Edit, Verb};
use super::select::{Contents, Selection};
use crate::dsp::Automation;
use crate::label::Label;
use crate::offline::{Move, Title};
use crate::time::format_time;

/// Gains multiply, up to this: 60 dB.
const MOST_GAIN: f32 = 1000.0;

pub struct Gains {
    /// Before anything has moved, and of what then stays where it is.
    levels: BTreeMap<Label, Automation>,
    left: BTreeMap<Label, Automation>,
    pub moves: Vec<Move>,
}

impl Gains {
    /// The `edits` apply over what `fader` gives each stem. Dropping wins over keeping, gains multiply, and a note
    /// moves at the level that they leave it. A refusal comes with the index of the edit at fault.
    pub fn of(
        edits: &[Edit],
        contents: Contents,
        fader: impl Fn(Label) -> f32,
    ) -> Result<Self, (usize, String)> {
        let select = |(index, edit)| contents.select(edit).map_err(|cause| (index, cause));
        let selections: Vec<Selection> = edits.iter().enumerate().map(select).collect::<Result<_, _>>()?;
        let keeps_all = edits.iter().all(|edit| edit.verb != Verb::Keep);
        let mut gains = Self { levels: BTreeMap::new(), left: BTreeMap::new(), moves: Vec::new() };
        for &label in contents.labels {
            let [mut kept, mut dropped, mut turned] =
                [f32::from(keeps_all), 0.0, fader(label)].map(Automation::from);
            let mut displacement = Displacement::new(label);
            for (index, (edit, selection)) in edits.iter().zip(&selections).enumerate() {
                let Some((_, share)) = selection.iter().find(|(own, _)| *own == label) else { continue };
                match (edit.verb, edit.amount) {
                    (Verb::Keep, _) => kept = kept.with(share, |kept, share| kept + share),
                    (Verb::Drop, _) => dropped = dropped.with(share, |dropped, share| dropped + share),
                    (_, Amount::Gain(factor)) => {
                        turned = turned
                            .with(share, |gain, share| (gain * (1.0 - share + share * factor)).min(MOST_GAIN))
                    }
                    _ => displacement.add(edit, share).map_err(|cause| (index, cause))?,
                }
            }
            let mut gain = kept
                .with(&dropped, |kept, dropped| kept.min(1.0 - dropped).max(0.0))
                .with(&turned, |left, gain| left * gain);
            gains.levels.insert(label, gain.clone());
            gains.moves.extend(displacement.take_from(&mut gain));
            gains.left.insert(label, gain);
        }
        Ok(gains)
    }

    /// Of what stays where it is.
    pub fn get(&self, label: Label) -> Automation {
        self.left[&label].clone()
    }

    /// The seconds in which the sound is changed, with those that notes are shifted to.
    pub fn changes(&self) -> impl Iterator<Item = Range<f64>> {
        let shifted = |own: &Move| {
            let stretches = own.gain.stretches().filter(|&(_, gain)| gain != 0.0);
            Vec::from_iter(
                stretches.map(|(stretch, _)| stretch.start + own.seconds..stretch.end + own.seconds),
            )
        };
        let turned = self.left.values().flat_map(Automation::stretches).filter(|&(_, gain)| gain != 1.0);
        turned.map(|(stretch, _)| stretch).chain(self.moves.iter().flat_map(shifted))
    }

    /// What is changed, in words, with neighbouring keys that fare alike as a range.
    pub fn describe(&self, seconds: f64) -> String {
        let level = |gain: f32| {
            if gain == 0.0 { "dropped".into() } else { format!("{:+.1} dB", 20.0 * gain.log10()) }
        };
        let mut fates =
            Vec::from_iter(self.levels.iter().map(|(&label, gain)| (label, fate(gain, 1.0, level, seconds))));
        fates.push((Label::Residual, None));
        for own in &self.moves {
            let wherever = own.gain.with(&0.0.into(), |gain, _| f32::from(gain != 0.0));
            fates.push((own.label, fate(&wherever, 0.0, |_| in_words(own), seconds)));
        }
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

/// Where a `gain` is not its `usual` one, and the `words` for what it is there.
fn fate(gain: &Automation, usual: f32, words: impl Fn(f32) -> String, seconds: f64) -> Option<String> {
    let changed =
        Vec::from_iter(gain.stretches().filter(|(stretch, gain)| *gain != usual && stretch.start < seconds));
    let (stretch, gain) = changed.first()?;
    Some(match changed.len() {
        1 if stretch.start == 0.0 && stretch.end >= seconds => words(*gain),
        1 => format!(
            "{} at {}-{}",
            words(*gain),
            format_time(stretch.start),
            format_time(stretch.end.min(seconds))
        ),
        count if changed.iter().all(|other| other.1 == *gain) => {
            format!("{} in {count} places", words(*gain))
        }
        count => format!("changed in {count} places"),
    })
}

//! From edits to the plan that both schedules play: the gain of each voice at each moment, and the notes that move.

use std::collections::BTreeMap;
use std::ops::Range;

use super::amount::Amount;
use super::cue::{Cue, Move, NamedNote};
use super::meant::{heard, reach};
use super::moves::Displacement;
use super::name::Name;
use super::request::{Edit, Verb};
use super::select::{Contents, Selected};
use crate::dsp::{Automation, FADE_SECONDS};
use crate::label::{Label, Voice};
use crate::model::NoiseEvent;

/// Gains multiply, up to this: 60 dB.
const MOST_GAIN: f32 = 1000.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// A voice that has none is left as it is.
    pub cues: BTreeMap<Voice, Cue>,
    /// The edits that the live engine leaves out, each by its index and with the reason.
    pub refusals: Vec<(usize, String)>,
    /// The names of the voices' tracks, if they were supplied.
    pub(super) tracks: Vec<String>,
    /// For each edit, the voices that it names, and when.
    pub(super) targets: Vec<Vec<(Voice, Automation)>>,
    /// The noises whose level it changes.
    pub(super) noises: Vec<NoiseEvent>,
}

impl Plan {
    /// The `edits` apply over what `fader` gives each voice. Dropping wins over keeping, gains multiply, and a note
    /// moves at the level that they leave it. A refusal comes with the index of the edit at fault.
    pub fn of(
        edits: &[Edit],
        contents: Contents,
        fader: impl Fn(Voice) -> f32,
    ) -> Result<Self, (usize, String)> {
        let voices = contents.performance.voices(contents.labels);
        let mut chosen =
            BTreeMap::from_iter(voices.iter().map(|&voice| (voice, Vec::<(usize, Selected)>::new())));
        let mut plan = Self { tracks: contents.performance.tracks.clone(), ..Self::default() };
        for (index, edit) in edits.iter().enumerate() {
            let selection = contents.select(edit, &voices).map_err(|cause| (index, cause))?;
            plan.targets.push(selection.iter().map(|own| (own.voice, own.share.clone())).collect());
            selection.into_iter().for_each(|own| chosen.entry(own.voice).or_default().push((index, own)));
        }
        let keeping = Vec::from_iter((0..edits.len()).filter(|&index| edits[index].verb == Verb::Keep));
        let is_absent =
            |&index: &usize| plan.targets[index].is_empty() && matches!(edits[index].name, Name::Kinds(_));
        if let Some(&first) = keeping.first().filter(|_| keeping.iter().all(is_absent)) {
            return Err((first, contents.no_such_stem(&edits[first])));
        }
        for (voice, chosen) in chosen {
            let [mut kept, mut dropped, mut turned] =
                [f32::from(keeping.is_empty()), 0.0, fader(voice)].map(Automation::from);
            let (mut displacement, mut notes) = (Displacement::new(voice.label), Vec::new());
            for (index, Selected { share, note, .. }) in chosen {
                match (edits[index].verb, edits[index].amount) {
                    (Verb::Keep, _) => kept = kept.with(&share, |kept, share| kept + share),
                    (Verb::Drop, _) => dropped = dropped.with(&share, |dropped, share| dropped + share),
                    (_, Amount::Gain(factor)) => {
                        turned = turned.with(&share, |gain, share| {
                            (gain * (1.0 - share + share * factor)).min(MOST_GAIN)
                        })
                    }
                    _ => displacement.add(&edits[index], &share).map_err(|cause| (index, cause))?,
                }
                let all = &contents.performance.notes;
                notes.extend(note.map(|note| NamedNote {
                    edit: index,
                    seconds: heard(&all[note]),
                    reach: reach(all, note),
                }));
            }
            notes.sort_by(|a, b| a.reach.start.total_cmp(&b.reach.start));
            let left = kept.with(&dropped, |kept, dropped| kept.min(1.0 - dropped).max(0.0));
            let level = left.with(&turned, |left, gain| left * gain);
            let mut stays = level.clone();
            plan.cues.insert(voice, Cue { moves: displacement.take_from(&mut stays), level, stays, notes });
        }
        let is_changed = |event: &&NoiseEvent| {
            let change = plan.cue(event.label).map(|cue| cue.level.with(&1.0.into(), |gain, one| gain - one));
            change.is_some_and(|own| {
                !own.is_silent(event.onset_seconds + FADE_SECONDS..event.end_seconds - FADE_SECONDS)
            })
        };
        Ok(Self { noises: contents.noises.iter().filter(is_changed).cloned().collect(), ..plan })
    }

    /// The gain of what stays where it is.
    pub fn stays(&self, voice: Voice) -> Automation {
        self.cues.get(&voice).map_or(1.0.into(), |cue| cue.stays.clone())
    }

    /// The cue of a stem that has one voice, as each of the live engine's has.
    pub fn cue(&self, label: Label) -> Option<&Cue> {
        self.cues.get(&label.into())
    }

    /// The named notes of such a key.
    pub fn notes(&self, key: u8) -> &[NamedNote] {
        self.cue(Label::Note(key)).map_or(&[], |cue| &cue.notes)
    }

    /// The same gains and moves, later by `seconds`.
    pub fn delayed(&self, seconds: f64) -> Self {
        let mut plan = self.clone();
        for Cue { stays, moves, .. } in plan.cues.values_mut() {
            let gains = moves.iter_mut().map(|one| &mut one.gain).chain([stays]);
            gains.for_each(|gain| *gain = gain.delayed(seconds));
        }
        plan
    }

    /// The seconds in which the sound is changed, with those that notes are shifted to.
    pub fn changes(&self) -> impl Iterator<Item = Range<f64>> {
        let shifted = |Move { gain, seconds, .. }: &Move| {
            let stretches = gain.stretches().filter(|&(_, gain)| gain != 0.0);
            Vec::from_iter(stretches.map(|(stretch, _)| stretch.start + seconds..stretch.end + seconds))
        };
        let turned =
            self.cues.values().flat_map(|cue| cue.stays.stretches()).filter(|&(_, gain)| gain != 1.0);
        turned
            .map(|(stretch, _)| stretch)
            .chain(self.cues.values().flat_map(|cue| &cue.moves).flat_map(shifted))
    }
}

//! A held note of an ensemble: bowed, blown or sung.
//!
//! - **Spectra:** harmonic combs across its semitone, under its player's timbre. A wide vibrato adds more (`vibrato.rs`).
//! - **In time:** free until it ends.
//! - **Evidence:** its key's (`struck.rs`). What tells it from a struck note is the share that pruning gives to the combs.
//! - **Events:** notes.

use std::collections::BTreeSet;

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::kind::{Events, Listening, Scope, SourceKind, Start};
use super::struck::STRUCK;
use super::vibrato::follow_pitch;
use crate::dsp::kernels::raised;
use crate::dsp::pitch::KEYS;
use crate::label::{Label, Voice};
use crate::model::dictionary::{Component, EXPONENT, Part, Role, Templates, combs};
use crate::model::fit::{AgedTemplates, Layer, PASSING_HOPS, Spectrogram};
use crate::model::notes::{NoteEvent, chance_of_held};
use crate::model::observe::Observation;
use crate::model::odds::ODDS_EXPONENT;
use crate::model::scales::{FAINT_SHARE, QUIET_SHARE};

/// In the note-event fit a held key has this many combs, 20 cents apart.
const COMBS: usize = 4;

pub const HELD: SourceKind = SourceKind {
    owns: |role| role.is_key() && role.part.is_held(),
    spectra,
    stiffness: STRUCK.stiffness,
    reshape: follow_pitch,
    // The other combs are kept in their key's sustain.
    summary: Some(|rows, _, _| rows.iter().filter(|row| row.role.part == Part::Vibrato).cloned().collect()),
    standby_spectra,
    pruning: STRUCK.pruning,
    live_lambda: STRUCK.live_lambda,
    events: Events::Notes(layers),
    ..SourceKind::PLAIN
};

/// Three combs for each key, as bright as the recording.
fn spectra(Observation { learner, tuning, brightness, .. }: &Observation, start: Start) -> Templates {
    let (keys, tuning) = (start.keys(), if let Start::Saved(model) = start { model.tuning } else { *tuning });
    let combs = learner.threads.map(keys.len(), |index| {
        let role = Role::new(Label::Note(keys[index]), Part::Comb);
        combs::about(f32::from(keys[index]) + tuning, learner.bands).map(|comb| (role, comb * brightness))
    });
    combs.into_iter().flatten().collect()
}

/// A key that is not in the model may be on any instrument, so it has a comb. In held music every key has one with a weak
/// fundamental too, since the next player to take that pitch may have one.
fn standby_spectra(&Listening { model, bands, tuning, held }: &Listening) -> Templates {
    let of_key = |key: u8| {
        let (pitch, role) = (f32::from(key) + tuning, Role::new(Label::Note(key), Part::Comb));
        let is_new = !model.is_some_and(|model| model.has(role.label, Part::Sustain));
        let plain = is_new.then(|| combs::comb(pitch, bands));
        let weak = (held > QUIET_SHARE).then(|| combs::across(pitch, 1, bands).sum_axis(Axis(0)));
        plain.into_iter().chain(weak).map(move |comb| (role, comb))
    };
    KEYS.flat_map(of_key).collect()
}

/// How likely a passage is to be held notes and nothing else, from a component for each row of its fit.
pub fn chance_of_held_music(rows: &[Component]) -> f32 {
    let sum = |counts: fn(&Role) -> bool| -> f32 {
        rows.iter().filter(|row| counts(&row.role)).map(|row| row.evidence).sum()
    };
    let [combs, keys, others] = [HELD.owns, Role::is_key, Role::is_unpitched].map(sum);
    if keys > 0.0 { chance_of_held(combs / keys) * (keys / (keys + others)).powi(ODDS_EXPONENT) } else { 0.0 }
}

/// A layer for each voice that has a note which may be held, with a level for each comb while the note lasts.
fn layers(scope: &Scope, notes: &[NoteEvent], observed: &Spectrogram) -> Vec<Layer> {
    let (held, frames) = (notes.iter().filter(|note| note.may_be_held()), observed.frames());
    let frame =
        |seconds: f32, hops: f32| ((seconds / observed.frame_seconds + hops).ceil() as usize).min(frames);
    let layer = |&voice: &Voice| {
        let (mask, pitch) = (scope.mask(voice)?, f32::from(voice.label.midi()?) + scope.model.tuning);
        let mut combs = combs::across(pitch, COMBS, scope.bands);
        if scope.model.has(voice.label, Part::Vibrato) {
            combs.append(Axis(0), combs::beyond(pitch, scope.bands).view()).expect("the bands are the same");
        }
        let mut levels = Array2::zeros((frames, combs.nrows()));
        for note in held.clone().filter(|note| note.voice() == voice) {
            for frame in frame(note.onset_seconds, -PASSING_HOPS)..frame(note.end_seconds, PASSING_HOPS) {
                levels
                    .slice_mut(s![frame, ..])
                    .fill(FAINT_SHARE * (observed.sums[frame] + observed.tiny) * note.held);
            }
        }
        let ages = Array2::from_shape_fn(levels.dim(), |(_, comb)| comb as f32);
        let templates = AgedTemplates::of_combs(raised(combs.view(), observed.exponent / EXPONENT));
        Some(Layer { timbre: Some(voice.track), ages, ..Layer::new(mask, templates, HELD.timing, levels) })
    };
    Vec::from_iter(BTreeSet::from_iter(held.clone().map(NoteEvent::voice)))
        .par_iter()
        .filter_map(layer)
        .collect()
}

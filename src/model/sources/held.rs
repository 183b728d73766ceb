//! A held note of an ensemble: bowed, blown or sung. One such player beside a piano is a soloist (`soloist.rs`).
//!
//! - **Spectra:** harmonic combs across its semitone, under its player's timbre.
//! - **In time:** free until it ends.
//! - **Evidence:** its key's (`struck.rs`). What tells it from a struck note is the share that pruning gives to the combs.
//! - **Events:** notes.

use std::collections::BTreeSet;

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::kind::{Events, Scope, SourceKind, Standby, Start};
use super::struck::STRUCK;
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
    // A model stores a key's combs blended into its sustain, which `struck.rs` does.
    summary: Some(|_, _, _| Vec::new()),
    standby_spectra,
    pruning: STRUCK.pruning,
    live_lambda: STRUCK.live_lambda,
    events: Events::Notes(layers),
    ..SourceKind::PLAIN
};

/// Three combs for each key, as bright as the recording. There are none in a duo of a soloist and a piano, where they
/// would only take from the soloist.
fn spectra(Observation { learner, tuning, brightness, solo, .. }: &Observation, start: Start) -> Templates {
    if solo.as_ref().is_some_and(|solo| !solo.is_among_held) {
        return Vec::new();
    }
    let (keys, tuning) = (start.keys(), if let Start::Saved(model) = start { model.tuning } else { *tuning });
    let combs = learner.threads.map(keys.len(), |index| {
        let role = Role::new(Label::Note(keys[index]), Part::Comb);
        combs::about(f32::from(keys[index]) + tuning, learner.bands).map(|comb| (role, comb * brightness))
    });
    combs.into_iter().flatten().collect()
}

/// A key that the model lacks may first be played on any instrument, so it gets a comb. In held music every key also
/// gets a comb with a weak fundamental, since the next player on that pitch may have one.
fn standby_spectra(&Standby { model, bands, tuning, held }: &Standby) -> Templates {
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
    let (held, frames) = (notes.iter().filter(|note| note.may_be_held() && !note.is_solo), observed.frames());
    let passing = PASSING_HOPS * observed.frame_seconds;
    let layer = |&voice: &Voice| {
        let (mask, pitch) = (scope.mask(voice)?, f32::from(voice.label.midi()?) + scope.model.tuning);
        let combs = combs::across(pitch, COMBS, scope.bands);
        let mut levels = Array2::zeros((frames, combs.nrows()));
        for note in held.clone().filter(|note| note.voice() == voice) {
            for frame in observed.frames_during(note.onset_seconds - passing..note.end_seconds + passing) {
                levels
                    .slice_mut(s![frame, ..])
                    .fill(FAINT_SHARE * (observed.sums[frame] + observed.tiny) * note.held);
            }
        }
        let templates = AgedTemplates::of_combs(raised(combs.view(), observed.exponent / EXPONENT));
        Some(Layer { timbre: Some(voice.track), ..Layer::of_choices(mask, templates, levels) })
    };
    Vec::from_iter(BTreeSet::from_iter(held.clone().map(NoteEvent::voice)))
        .par_iter()
        .filter_map(layer)
        .collect()
}

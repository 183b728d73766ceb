//! A struck key: a piano's, and as near as that comes, a plucked string.
//!
//! - **Spectra:** measured from real pianos, by age. Pruning has two for each key, as it is struck and as it rings.
//! - **In time:** it rises at an onset, and then only decays.
//! - **Evidence:** for each key, its most salient onset; for all together, tonality and their share of the music. Held
//!   notes are in the same groups, since a key is kept or pruned whoever plays it.
//! - **Events:** notes.

use std::ops::Range;

use ndarray::{Array1, Array2, s};
use rayon::prelude::*;

use super::kind::{Events, Pruning, Scope, SourceKind, Standby, Start, Trial};
use crate::airls::{Group, Threads};
use crate::dsp::envelope::mean_near;
use crate::dsp::kernels::raised;
use crate::dsp::pitch::{KEY_COUNT, KEYS, key_index, pitch_hz};
use crate::label::Label;
use crate::model::dictionary::table::AGES;
use crate::model::dictionary::{Component, EXPONENT, Family, Part, Role, Templates, keys, noises};
use crate::model::fit::{AgedTemplates, Fit, Layer, PASSING_HOPS, Spectrogram, Timing};
use crate::model::notes::{CLEAR_SALIENCE, LONGEST_SECONDS, NoteEvent, PARTIALS};
use crate::model::observe::Observation;
use crate::model::odds::odds_against;
use crate::model::scales::{
    BEAT_SECONDS, FAINT_SHARE, LAMBDA, NOTE_SECONDS, ONSET_SECONDS, OUTLIER_RATIO, PHRASE_SECONDS,
    QUIET_SHARE,
};

/// The odds against the keys are even where they have this share of the music.
pub const EVEN_KEYS: f32 = 0.05;
/// A key's λ is multiplied by this around a note that is sought on it.
const SOUGHT_WEIGHT: f32 = 0.5;
/// A fundamental's peak has ended this many semitones below it.
const UNDER_SEMITONES: f32 = 4.0;

pub const STRUCK: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Keys && !role.part.is_held(),
    spectra,
    stiffness: 0.3,
    summary: Some(summary),
    standby_spectra,
    timing: Timing::Decaying,
    revive: revive_attacks,
    penalties,
    pruning: Pruning::Early,
    live_lambda: LAMBDA,
    events: Events::Notes(layers),
    ..SourceKind::PLAIN
};

/// Only a saved model's own templates take the place of the built-in ones.
fn spectra(Observation { learner, tuning, .. }: &Observation, start: Start) -> Templates {
    let saved = if let Start::Saved(model) = start { Some(model) } else { None };
    let tuning = saved.map_or(*tuning, |model| model.tuning);
    keys::piano(&start.keys(), learner.bands, tuning, saved, learner.threads)
}

fn standby_spectra(&Standby { model, bands, tuning, .. }: &Standby) -> Templates {
    let lacking = KEYS.filter(|&key| !model.is_some_and(|model| model.has(Label::Note(key), Part::Attack)));
    keys::piano(&Vec::from_iter(lacking), bands, tuning, None, Threads::Caller)
}

/// A model stores each key's attack, and one sustain: the mean of its sustain and its combs, weighted by their
/// evidence. It also stores one click, for the stem of all the hammers.
fn summary(
    rows: &[Component],
    _: &Fit,
    Observation { learner, spectrogram, .. }: &Observation,
) -> Vec<Component> {
    let mut kept: Vec<Component> = Vec::new();
    for row in rows.iter().filter(|row| row.role.is_key()) {
        let is_sustain = |known: &&mut Component| known.role == row.role.label.into();
        match kept.iter_mut().rfind(is_sustain).filter(|_| row.role.part == Part::Comb) {
            Some(sustain) => *sustain = row.blended_into(sustain, 1.0),
            None => kept.push(row.clone()),
        }
    }
    let attacks = kept.iter().filter(|component| component.role.part == Part::Attack);
    let hammers = attacks.map(|attack| attack.evidence).reduce(|a, b| a + b).map(|evidence| {
        let click = noises::CLICK.template(learner.bands).powf(spectrogram.exponent / EXPONENT);
        Component::new(Label::Hammer.into(), click, evidence)
    });
    kept.into_iter().chain(hammers).collect()
}

/// Lets a key's attack grow again wherever the key rises. Its noise would otherwise go to a key that was ringing
/// already, and pass for an onset there.
fn revive_attacks(fit: &mut Fit, _: &Observation) {
    for rows in fit.dictionary.groups() {
        let Some(attack) = rows.clone().find(|&row| fit.dictionary.roles[row].part == Part::Attack) else {
            continue;
        };
        let level = fit.level(rows);
        for (frame, h) in fit.activations.column_mut(attack).iter_mut().enumerate() {
            let rise = level[(frame + 1).min(level.len() - 1)] - level[frame.saturating_sub(1)];
            *h = h.max(QUIET_SHARE * rise);
        }
    }
}

fn penalties(trial: &Trial) -> Vec<Group> {
    let Observation { atonal, spectrogram, sought, .. } = trial.observation;
    // The family's λ is weighted by the odds alone, so it vanishes when the keys are certain. Each key still has its
    // own penalty.
    let odds = trial.evidence(share).map_or_else(
        || atonal.clone(),
        |shares| atonal + shares.mapv(|share| odds_against(share, EVEN_KEYS)),
    );
    let all =
        trial.group(trial.fit.dictionary.family(Family::Keys), LAMBDA, BEAT_SECONDS).weights(odds.to_vec());
    let saliences = trial.evidence(saliences);
    let key = |(rows, role): (Range<usize>, Role)| {
        let salience =
            role.label.midi().and_then(key_index).zip(saliences.as_ref()).map(|(key, all)| all[key]);
        // Salience varies over a narrow range, so it is squared before it becomes odds.
        let odds = salience.map_or(0.0, |salience| odds_against(salience.powi(2), CLEAR_SALIENCE.powi(2)));
        let (group, mut weights) = (trial.group(rows, LAMBDA * (1.0 + odds), NOTE_SECONDS), Vec::new());
        for note in sought.iter().filter(|note| Label::Note(note.key) == role.label) {
            weights.resize(atonal.len(), 1.0);
            weights[note.frames(2.0 * NOTE_SECONDS, spectrogram.frame_seconds, atonal.len())]
                .fill(SOUGHT_WEIGHT);
        }
        if weights.is_empty() { group } else { group.weights(weights) }
    };
    std::iter::once(all).chain(trial.sounds(Family::Keys).map(key)).collect()
}

/// About each frame, the keys' share of what they and the unpitched sounds explain. If it is small, the keys are only
/// fitting a drum's ring or a vowel.
fn share(fit: &Fit, Observation { spectrogram, loudness, .. }: &Observation) -> Array1<f32> {
    let [keys, others] = [fit.dictionary.family(Family::Keys), fit.dictionary.unpitched()]
        .map(|rows| mean_near((fit.level(rows) / loudness).view(), spectrogram.frames_in(PHRASE_SECONDS)));
    1.0 - &others / (keys + &others + FAINT_SHARE)
}

/// For each key, the salience of its best note. That is discounted where the music is not tonal, and where the note may
/// be a partial of another. A key that the user has named gets 1.
fn saliences(fit: &Fit, observation: &Observation) -> [f32; KEY_COUNT] {
    let (notes, tonal, mut best) = (observation.notes(fit), observation.tonal(), [0.0_f32; KEY_COUNT]);
    observation.learner.named.iter().filter_map(|&key| key_index(key)).for_each(|key| best[key] = 1.0);
    for (note, key) in notes.iter().filter_map(|note| Some((note, key_index(note.key)?))) {
        if note.salience > best[key] {
            let tonal = tonal[observation.spectrogram.frames_in(note.onset_seconds).min(tonal.len() - 1)];
            best[key] = best[key].max(note.salience * tonal * (1.0 - doubling(note, &notes)));
        }
    }
    best
}

/// From 0 to 1: how likely `note` is only a strong partial of a lower key. The sign of that is that the lower key never
/// sounds without it. The result is the square of the chance that they next come together, by Laplace's rule of
/// succession.
fn doubling(note: &NoteEvent, notes: &[NoteEvent]) -> f32 {
    let together = |with: &NoteEvent| with.neighbours(notes, ONSET_SECONDS).iter();
    let chance = |root: &NoteEvent| {
        let played = notes.iter().filter(|other| other.key == root.key && other.is_clear());
        let doubled = played.clone().filter(|played| together(played).any(|other| other.key == note.key));
        doubled.count() as f32 / (played.count() + 1) as f32
    };
    let roots = together(note)
        .filter(|root| root.is_clear() && PARTIALS.contains(&note.key.saturating_sub(root.key)));
    roots.map(chance).fold(0.0, f32::max).powi(2)
}

/// A layer for each voice that has a note. Its templates are the built-in key's at each age, hammer included, times the
/// spectral gain that the model has learnt.
fn layers(scope: &Scope, notes: &[NoteEvent], observed: &Spectrogram) -> Vec<Layer> {
    let &Scope { model, bands, voices, .. } = scope;
    let played = voices
        .iter()
        .enumerate()
        .filter(|(_, voice)| !voice.is_solo && notes.iter().any(|note| note.voice() == **voice));
    let (masks, keys): (Vec<usize>, Vec<u8>) =
        played.filter_map(|(mask, voice)| Some((mask, voice.label.midi()?))).unzip();
    let (aged, gains) = rayon::join(
        || keys::aged(&keys, &Vec::from_iter(0..AGES.len()), bands, model.tuning, Threads::Pool),
        || keys::spectral_gains(model, &keys, bands),
    );
    let (most, exponent) = (OUTLIER_RATIO.powf(2.0 * EXPONENT), observed.exponent / EXPONENT);
    let gains = raised(gains.mapv(|gain| gain.clamp(1.0 / most, most)).view(), exponent);
    let layer = |(index, (&mask, &key)): (usize, (&usize, &u8))| {
        let under_hz = pitch_hz(f32::from(key) + model.tuning - UNDER_SEMITONES);
        let under = bands.centres_hz().partition_point(|&hz| hz < under_hz);
        let templates =
            AgedTemplates::of_key(raised(aged[index].view(), exponent), gains.row(index).to_owned(), under);
        let mut layer = Layer::new(mask, templates, STRUCK.timing, Array2::zeros((observed.frames(), 1)));
        layer.string = scope.shared_string(voices[mask]);
        layer.attack_mask = scope.mask(Label::Hammer.into());
        let is_on_string = |note: &&NoteEvent| {
            note.voice() == voices[mask]
                || note.key == key
                    && !note.is_solo
                    && layer.string.is_some()
                    && scope.hands.contains(&note.track)
        };
        let notes = Vec::from_iter(notes.iter().filter(is_on_string));
        lay_out(&mut layer, &notes, voices[mask].track, observed);
        layer
    };
    masks.par_iter().zip(&keys).enumerate().map(layer).collect()
}

/// Sets a layer's starting levels, ages and decays from a `track`'s notes, among all the `notes` on its string. A note
/// ends at the frame nearest to the string's next onset, whichever hand strikes it, unless the two hands strike
/// together.
fn lay_out(layer: &mut Layer, notes: &[&NoteEvent], track: usize, observed: &Spectrogram) {
    let (frames, hop_seconds) = (observed.frames(), observed.frame_seconds);
    let frame = |hops: f32| (hops.ceil() as usize).min(frames);
    let (mut struck_at, mut ringing_until) = (f32::MIN, f32::MIN);
    for note in notes {
        let onset = note.onset_seconds / hop_seconds;
        let first = frame(onset - if note.onset_seconds <= ringing_until { 0.5 } else { PASSING_HOPS });
        let takes_over = note.track == track || note.onset_seconds > struck_at + ONSET_SECONDS;
        if let Some(last) = layer.decays.last_mut().filter(|_| takes_over) {
            layer.levels.slice_mut(s![first.min(last.end)..last.end, ..]).fill(0.0);
            *last = last.start.min(first)..last.end.min(first);
        }
        if note.track != track {
            continue;
        }
        let level = FAINT_SHARE * (observed.sums[frame(onset + 1.0).min(frames - 1)] + observed.tiny);
        let end = frame(onset + LONGEST_SECONDS / hop_seconds);
        for frame in first..end {
            layer.ages[[frame, 0]] = AgedTemplates::row_at(frame as f32 - onset, hop_seconds);
            layer.levels[[frame, 0]] = level;
        }
        layer.decays.push(frame(onset + PASSING_HOPS)..end);
        (struck_at, ringing_until) = (note.onset_seconds, ringing_until.max(note.end_seconds));
    }
}

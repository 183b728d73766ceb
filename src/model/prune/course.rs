//! Takes a passage through the [rounds](super::rounds).

use std::collections::BTreeSet;
use std::ops::Range;

use ndarray::{Array2, ArrayView1, s};

use super::cost::Cost;
use super::curve::PruningCurve;
use super::rounds::{COUNT, Frames, ITERATIONS, Round, SECOND_LOOK, round};
use super::search::search;
use super::treble::Treble;
use crate::dsp::kernels::{row, row_mut};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{Dictionary, Family, Model, Part, Role};
use crate::model::fit::{Fit, places_by_size};
use crate::model::learner::Learner;
use crate::model::observe::Observation;
use crate::model::scales::{FAINT_SHARE, NEGLIGIBLE_SHARE, NOTE_SECONDS};
use crate::model::sources::{KINDS, Pruning, Start, Terms, kind_of};

/// A shorter passage, such as the live window, is quick to prune anyway, and has no frames to spare for a lean course.
const LONG_SECONDS: f32 = 15.0;
/// A lean course zeroes a key's template in each frame of which it has less than this share, or less with a smaller λ.
/// In a band, such faint keys add up to a guitar.
const LEAST_KEY_SHARE: f32 = 1e-3;

/// The outcome.
pub struct Pruned {
    /// Of the groups that are left.
    pub fit: Fit,
    pub curve: PruningCurve,
    /// Keys that explained some sound, and were pruned for want of an onset.
    pub doubted: Vec<Label>,
}

/// Prunes all that the sources offer from a `start`.
pub fn prune(observation: &Observation, start: Start) -> Result<Pruned> {
    let dictionary = dictionary(observation, start, |_| true);
    let is_lean = is_lean(observation, &dictionary);
    let step = round(0, is_lean).frames.step(&observation.spectrogram);
    run(observation, Fit::new(dictionary, observation.spectrogram.sums.slice(s![..;step])), 0, is_lean)
}

/// The same, and then a search for a soloist beside the survivors. If one is found, the observation gains it, and is pruned again.
pub fn prune_with_soloist(observation: &mut Observation, start: Start) -> Result<Pruned> {
    let first = prune(observation, start)?;
    observation.solo = search(observation, &first.fit)?;
    if observation.solo.is_none() {
        return Ok(first);
    }
    prune(observation, start)
}

/// Goes on from an earlier `fit`, which has left a `model`, now that some notes are sought. A key that was pruned comes back
/// if one is its own.
pub fn prune_further(observation: &Observation, mut fit: Fit, model: &Model) -> Result<Pruned> {
    let Observation { spectrogram, sought, learner, .. } = observation;
    let is_lacking = |key: &u8| fit.dictionary.stem(Label::Note(*key)).is_empty();
    let lacking = Vec::from_iter(BTreeSet::from_iter(sought.iter().map(|note| note.key).filter(is_lacking)));
    let lacking = model.only(|_| false).with_keys(&lacking, learner.bands);
    fit.extend(dictionary(observation, Start::Survivors(&lacking), Role::is_key));
    // Levels that have settled would hold back a soft note, so they go halfway back to an equal split.
    let rows = fit.activations.ncols() as f32;
    for (mut frame, sum) in fit.activations.rows_mut().into_iter().zip(&spectrogram.sums) {
        frame.mapv_inplace(|h| 0.5 * (h + sum / rows));
    }
    for note in sought {
        let rows = fit.dictionary.stem(Label::Note(note.key));
        for frame in note.frames(2.0 * NOTE_SECONDS, spectrogram.frame_seconds, spectrogram.frames()) {
            let activations = &mut row_mut(&mut fit.activations, frame)[rows.clone()];
            activations.iter_mut().for_each(|h| *h = h.max(FAINT_SHARE * spectrogram.sums[frame]));
        }
    }
    let is_lean = is_lean(observation, &fit.dictionary);
    run(observation, fit, SECOND_LOOK, is_lean)
}

/// What the sources offer from a `start`, as far as it is `wanted`.
fn dictionary(observation: &Observation, start: Start, is_wanted: fn(&Role) -> bool) -> Dictionary {
    let offered = KINDS.iter().flat_map(|kind| (kind.spectra)(observation, start));
    let rows = offered.filter(|(role, _)| is_wanted(role)).collect();
    Dictionary::new(rows, observation.learner.bands.len(), observation.spectrogram.exponent)
}

/// Whether the passage is long, is mostly partials that last, and has no metronome, drums or free columns. The lean course is
/// quicker, and its results differ a little.
fn is_lean(Observation { spectrogram, is_clean, .. }: &Observation, dictionary: &Dictionary) -> bool {
    let is_learnt =
        |role: &Role| role.is_unpitched() && role.part != Part::StandIn || role.family() == Family::Metronome;
    *is_clean
        && spectrogram.frames() > spectrogram.frames_in(LONG_SECONDS)
        && !dictionary.roles.iter().any(is_learnt)
}

/// Runs the rounds from the `first` on, with a `fit` to that one's frames.
fn run(whole: &Observation, mut fit: Fit, first: usize, is_lean: bool) -> Result<Pruned> {
    let (learner, rounds) =
        (&whole.learner, Vec::from_iter((first..COUNT).map(|number| round(number, is_lean))));
    let (mut curve, mut doubted, mut done, mut before) =
        (PruningCurve::default(), Vec::new(), 0, rounds[0].frames);
    for stage in rounds.chunk_by(|a, b| a.frames == b.frames) {
        let [last_step, step] = [before, stage[0].frames].map(|frames| frames.step(&whole.spectrogram));
        let thinned = (step > 1).then(|| whole.thinned(step));
        let observation @ Observation { spectrogram, .. } = thinned.as_ref().unwrap_or(whole);
        let summed =
            is_lean.then(|| Treble::new(learner.bands, learner.threads).sum(spectrogram.values.view()));
        if step < last_step {
            fit.interpolate(last_step / step, spectrogram.frames());
            if before == Frames::Coarse {
                KINDS.iter().for_each(|kind| (kind.revive)(&mut fit, observation));
            }
        }
        KINDS.iter().for_each(|kind| (kind.confine)(&mut fit, observation));
        for round in stage {
            if round.terms == Terms::Evidence {
                doubted.extend(
                    fit.dictionary.roles.iter().filter_map(|role| role.is_key().then_some(role.label)),
                );
            }
            fit = play(round, fit, observation, summed.as_ref())?;
            (done, before) = (done + 1, round.frames);
            (learner.progress)(done as f32 / rounds.len() as f32)?;
            let sounds = fit.dictionary.roles.iter().filter(|role| role.family() != Family::Outliers);
            curve.mark(sounds.map(|role| role.label), (first + done) * ITERATIONS);
        }
    }
    doubted.retain(|&label| fit.dictionary.stem(label).is_empty());
    Ok(Pruned { fit, curve, doubted })
}

/// One round, which is lean if the spectrogram's treble has been `summed`. Returns the survivors.
fn play(round: &Round, mut fit: Fit, observation: &Observation, summed: Option<&Array2<f32>>) -> Result<Fit> {
    let cost = Cost::new(observation, &fit, round.terms, round.adapts);
    if summed.is_some() && round.terms != Terms::Families {
        zero_faint(&mut fit, &observation.learner);
    }
    // What this round prunes must have somewhere to go, and an update cannot grow a zero.
    let mut outliers = fit.activations.slice_mut(s![.., -1]);
    outliers.zip_mut_with(&observation.spectrogram.sums, |h, sum| *h = h.max(NEGLIGIBLE_SHARE * sum));
    cost.lower(&mut fit, ITERATIONS, summed)?;
    let groups = match (round.terms, round.frames) {
        (Terms::Families, _) => loudest(&fit, observation.learner.settings.max_components),
        (_, Frames::Coarse) => survivors(&fit, observation, Pruning::Early),
        _ => survivors(&fit, observation, Pruning::Late),
    };
    let rows = Vec::from_iter(groups.into_iter().flatten());
    Ok(if rows.len() < fit.templates.nrows() { fit.select(&rows) } else { fit })
}

/// The groups that are audible in any of the observation's own frames, and those whose kind is pruned later than `now`.
fn survivors(fit: &Fit, observation: &Observation, now: Pruning) -> Vec<Range<usize>> {
    let (Observation { own, loudness, learner, .. }, groups) = (observation, fit.dictionary.groups());
    let kept = learner.threads.map(groups.len(), |group| {
        let rows = groups[group].clone();
        let share =
            |frame: usize| row(&fit.activations, frame)[rows.clone()].iter().sum::<f32>() / loudness[frame];
        let is_spared = kind_of(&fit.dictionary.roles[rows.start]).pruning > now;
        (is_spared || own.clone().any(|frame| share(frame) >= FAINT_SHARE)).then_some(rows)
    });
    kept.into_iter().flatten().collect()
}

/// The loudest groups that there is `room` for, and the outliers.
fn loudest(fit: &Fit, room: usize) -> Vec<Range<usize>> {
    let groups = fit.dictionary.groups();
    if groups.len() <= room + 1 {
        return groups;
    }
    let levels = Vec::from_iter(groups[..groups.len() - 1].iter().map(|rows| fit.level(rows.clone())));
    let places = places_by_size(levels.iter().map(ArrayView1::from)).into_iter().chain([0]);
    groups.into_iter().zip(places).filter(|&(_, place)| place < room).map(|(rows, _)| rows).collect()
}

/// Zeroes the activations that would only fade for many iterations more, but for those of keys that are named.
fn zero_faint(fit: &mut Fit, learner: &Learner) {
    let least_share = LEAST_KEY_SHARE * learner.strength().min(1.0);
    let is_named = |role: &Role| role.label.midi().is_some_and(|key| learner.named.contains(&key));
    let is_pruned = |role: &Role| kind_of(role).pruning == Pruning::Early && !is_named(role);
    let shares =
        Vec::from_iter(fit.dictionary.roles.iter().map(|role| f32::from(is_pruned(role)) * least_share));
    learner.threads.for_chunks(
        fit.activations.as_slice_mut().unwrap_or_default(),
        shares.len(),
        |_, frame| {
            let sum = ArrayView1::from(&*frame).sum();
            frame.iter_mut().zip(&shares).for_each(|(h, share)| *h = if *h > share * sum { *h } else { 0.0 });
        },
    );
}

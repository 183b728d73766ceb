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

/// The shortest passage that takes the lean course. A shorter one, such as the live window, is quick to prune anyway,
/// and has too few frames for coarse rounds.
const LONG_SECONDS: f32 = 15.0;
/// The lean course zeroes a key's activation wherever it is under this share of the frame, or a smaller share if λ is
/// smaller. It is not used on a band's music, where such faint keys together make up a guitar.
const LEAST_KEY_SHARE: f32 = 1e-3;

/// The result of pruning a passage.
pub struct Pruned {
    /// The fit of the groups that survived.
    pub fit: Fit,
    pub curve: PruningCurve,
    /// Keys that explained some sound, and were pruned for want of an onset.
    pub doubted: Vec<Label>,
}

/// Prunes the dictionary that the kinds of source build from a `start`.
pub fn prune(observation: &Observation, start: Start) -> Result<Pruned> {
    let dictionary = dictionary(observation, start, |_| true);
    let is_lean = is_lean(observation, &dictionary);
    let step = round(0, is_lean).frames.step(&observation.spectrogram);
    run(observation, Fit::new(dictionary, observation.spectrogram.sums.slice(s![..;step])), 0, is_lean)
}

/// Prunes, and then searches for a soloist beside the survivors. If one is found, it is recorded in the `observation`,
/// and pruning starts again with it.
pub fn prune_with_soloist(observation: &mut Observation, start: Start) -> Result<Pruned> {
    let first = prune(observation, start)?;
    observation.solo = search(observation, &first.fit)?;
    if observation.solo.is_none() {
        return Ok(first);
    }
    prune(observation, start)
}

/// Continues from an earlier `fit`, whose model was `model`, now that some notes are sought. A pruned key comes back if
/// a sought note is on it.
pub fn prune_further(observation: &Observation, mut fit: Fit, model: &Model) -> Result<Pruned> {
    let Observation { spectrogram, sought, learner, .. } = observation;
    let is_lacking = |key: &u8| fit.dictionary.stem(Label::Note(*key)).is_empty();
    let lacking = Vec::from_iter(BTreeSet::from_iter(sought.iter().map(|note| note.key).filter(is_lacking)));
    let lacking = model.only(|_| false).with_keys(&lacking, learner.bands);
    fit.extend(dictionary(observation, Start::Survivors(&lacking), Role::is_key));
    // Converged activations would hold back a soft note, so they are moved halfway back to an equal split.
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

/// The templates that the kinds of source build from a `start`, keeping only the roles that are wanted.
fn dictionary(observation: &Observation, start: Start, is_wanted: fn(&Role) -> bool) -> Dictionary {
    let offered =
        observation.learner.threads.map(KINDS.len(), |kind| (KINDS[kind].spectra)(observation, start));
    let rows = offered.into_iter().flatten().filter(|(role, _)| is_wanted(role)).collect();
    Dictionary::new(rows, observation.learner.bands.len(), observation.spectrogram.exponent)
}

/// Whether the passage takes the lean course, which is quicker and gives slightly different results. It must be long, be mostly
/// partials that last, and have no metronome or drums. Free columns rule it out too, except beside a soloist.
fn is_lean(Observation { spectrogram, is_clean, solo, .. }: &Observation, dictionary: &Dictionary) -> bool {
    let needs_detail = |role: &Role| match role.family() {
        Family::Metronome | Family::Drums => true,
        Family::Others => role.part != Part::StandIn && solo.is_none(),
        _ => false,
    };
    *is_clean
        && spectrogram.frames() > spectrogram.frames_in(LONG_SECONDS)
        && !dictionary.roles.iter().any(needs_detail)
}

/// Runs the rounds from the `first` on. The `fit` must be to the frames that the first one takes.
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
            fit = run_round(round, fit, observation, summed.as_ref())?;
            (done, before) = (done + 1, round.frames);
            (learner.progress)(done as f32 / rounds.len() as f32)?;
            let sounds = fit.dictionary.roles.iter().filter(|role| role.family() != Family::Outliers);
            curve.mark(sounds.map(|role| role.label), (first + done) * ITERATIONS);
        }
    }
    doubted.retain(|&label| fit.dictionary.stem(label).is_empty());
    Ok(Pruned { fit, curve, doubted })
}

/// Runs one round, and returns the fit of the surviving groups. The round is lean if the spectrogram with its treble
/// `summed` is given.
fn run_round(
    round: &Round,
    mut fit: Fit,
    observation: &Observation,
    summed: Option<&Array2<f32>>,
) -> Result<Fit> {
    let cost = Cost::new(observation, &fit, round.terms, round.adapts);
    if summed.is_some() && round.terms != Terms::Families {
        zero_faint(&mut fit, &observation.learner);
    }
    // The outliers' template must take up whatever this round prunes. A multiplicative update cannot grow a zero, so it
    // gets a small start in every frame.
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

/// The groups that are audible somewhere in the passage, not counting its context, and those whose kind is pruned later
/// than `now`.
fn survivors(fit: &Fit, observation: &Observation, now: Pruning) -> Vec<Range<usize>> {
    let (Observation { core, loudness, learner, .. }, groups) = (observation, fit.dictionary.groups());
    let kept = learner.threads.map(groups.len(), |group| {
        let rows = groups[group].clone();
        let share =
            |frame: usize| row(&fit.activations, frame)[rows.clone()].iter().sum::<f32>() / loudness[frame];
        let is_spared = kind_of(&fit.dictionary.roles[rows.start]).pruning > now;
        (is_spared || core.clone().any(|frame| share(frame) >= FAINT_SHARE)).then_some(rows)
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

/// Zeroes the faint activations of keys, which would otherwise take many iterations to fade. Keys that the user has
/// named are left alone.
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

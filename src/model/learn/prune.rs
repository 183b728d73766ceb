//! The course of pruning: the solver lowers the [`Cost`], whose terms come in one after another.
//!
//! The penalty is not convex, so where it starts matters. From an equal split it would prune keys before the
//! divergence had spoken for them, and templates that adapted from the start would learn each other's notes.

use std::mem::take;
use std::ops::Range;

use ndarray::{Array2, ArrayView1, Axis, s};

use super::cost::Cost;
use super::curve::PruningCurve;
use super::evidence::{BetweenPartials, Evidence};
use super::learner::{Learner, places_by_size};
use super::observation::Observation;
use super::treble::Treble;
use super::vibrato::follow_pitch;
use crate::airls::{Group, GroupFactors, GroupNmf, Threads};
use crate::dsp::kernels::row;
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{Dictionary, Family, Part, Role};
use crate::model::fit::Fit;
use crate::model::notes::{NoteEvent, transcribe};
use crate::model::scales::{FAINT_SHARE, NEGLIGIBLE_SHARE, ONSET_SECONDS, QUIET_SHARE};

/// The iterations of one round. Between rounds the cost gains terms, and what has been pruned is dropped.
const ROUND_ITERATIONS: usize = 5;
/// In a long passage of notes that last, so many of the first rounds are run on frames a window apart, which tell what sounds,
/// though not just when.
const COARSE_ROUNDS: usize = 3;
/// Up to this round, frames are at least half a window apart.
const THINNED_ROUNDS: usize = 4;
/// From this round on the evidence weights λ, and is taken anew for each.
const FIRST_WEIGHTED_ROUND: usize = 4;
/// The first round has only the families' terms, the second each sound's too, and from the third the templates adapt.
const ROUNDS: usize = 8;
/// In a long passage of notes that last, a key's template is pruned between rounds from each frame of which it has less than
/// this share, or less with a smaller λ. In a band, such faint keys add up to a guitar.
const LEAST_KEY_SHARE: f32 = 1e-3;

/// The outcome.
pub struct Pruned {
    /// Of the groups that are left.
    pub fit: Fit,
    pub notes: Vec<NoteEvent>,
    pub curve: PruningCurve,
    /// Keys that explained some sound, and were pruned for want of an onset.
    pub doubted: Vec<Label>,
}

/// One solve.
pub struct Pruner<'a, 'b> {
    pub learner: &'a Learner<'a>,
    pub observation: &'a Observation<'b>,
    /// Whether the whole passage [is sustained](Observation::is_sustained), and so takes the quicker rounds.
    pub is_quick: bool,
}

impl Pruner<'_, '_> {
    pub fn prune(&self, dictionary: Dictionary) -> Result<Pruned> {
        let step = self.observation.spectrogram.frames_in(ONSET_SECONDS);
        let coarseness = if self.is_quick { 2 } else { 1 };
        let ([coarse, thinned], noise) = self.learner.threads.join(
            || [coarseness * step, step].map(|step| self.observation.thinned(step)),
            || BetweenPartials::of(self.observation, self.learner.bands),
        );
        let mut fit = Fit::new(dictionary, &coarse.spectrogram);
        let (mut curve, mut doubted) = (PruningCurve::default(), Vec::new());
        for round in 0..ROUNDS {
            if round == COARSE_ROUNDS && self.is_quick {
                fit.interpolate(coarseness, thinned.spectrogram.frames());
                revive_unpitched(&mut fit, &thinned);
                revive_attacks(&mut fit);
            }
            if round == THINNED_ROUNDS {
                fit.interpolate(step, self.observation.spectrogram.frames());
            }
            if round == FIRST_WEIGHTED_ROUND {
                doubted
                    .extend(fit.dictionary.roles.iter().filter(|role| role.is_key()).map(|role| role.label));
            }
            if round >= FIRST_WEIGHTED_ROUND {
                fit = follow_pitch(fit, self.observation, self.learner.bands);
            }
            let observation = match round {
                _ if round < COARSE_ROUNDS => &coarse,
                _ if round < THINNED_ROUNDS => &thinned,
                _ => self.observation,
            };
            fit = Pruner { observation, ..*self }.round(round, fit, &noise)?;
            let sounds = fit.dictionary.roles.iter().filter(|role| role.family() != Family::Outliers);
            curve.mark(sounds.map(|role| role.label), (round + 1) * ROUND_ITERATIONS);
        }
        doubted.retain(|&label| fit.dictionary.roles.iter().all(|role| role.label != label));
        Ok(Pruned { notes: self.notes(&fit), fit, curve, doubted })
    }

    fn round(&self, round: usize, mut fit: Fit, noise: &BetweenPartials) -> Result<Fit> {
        let (cost, named) = (Cost::new(self.observation, self.learner.strength()), self.learner.named);
        let weigh = || Evidence::of(&fit, || self.notes(&fit), named, cost.tonal(), self.observation, noise);
        let evidence = (round >= FIRST_WEIGHTED_ROUND).then(weigh);
        let mut groups = cost.families(&fit.dictionary, evidence.as_ref());
        if round > 0 {
            groups.extend(cost.sounds(&fit.dictionary, evidence.as_ref()));
        }
        if round > 0 && self.is_quick {
            prune_faint_keys(&mut fit, self.learner);
        }
        // What this round prunes must have somewhere to go, and an update cannot grow a zero.
        let mut outliers = fit.activations.slice_mut(s![.., -1]);
        outliers
            .zip_mut_with(&self.observation.spectrogram.sums, |h, sum| *h = h.max(NEGLIGIBLE_SHARE * sum));
        // On every frame of a long passage, moving the templates takes a second pass over a gradient that has left the
        // cache. They have nearly settled by then, so they rest in every other round.
        let rests = self.is_quick && round >= THINNED_ROUNDS && round % 2 == 1;
        let prior_weights = (round > 1 && !rests).then(|| cost.prior_weights(&fit.dictionary));
        self.solve(&mut fit, &groups, prior_weights.as_deref())?;
        (self.learner.progress)((round + 1) as f32 / ROUNDS as f32)?;
        // A brief sound may fall between coarse frames, so only keys are dropped on their word.
        let spared = if round < COARSE_ROUNDS && self.is_quick { Family::Pedal } else { Family::Floor };
        Ok(if round == 0 { self.loudest(fit) } else { self.survivors(fit, spared) })
    }

    fn solve(&self, fit: &mut Fit, groups: &[Group], prior_weights: Option<&[f32]>) -> Result<()> {
        let Observation { spectrogram, loudness, summed, .. } = self.observation;
        let ceilings =
            Vec::from_iter(fit.dictionary.roles.iter().map(|role| role.ceiling.unwrap_or(f32::INFINITY)));
        let lower = |observed: &Array2<f32>, priors: &Array2<f32>, start: GroupFactors| {
            let mut solver = GroupNmf::new(priors.view(), groups)
                .loudness(loudness.as_slice().unwrap_or_default())
                .ceilings(&ceilings)
                .iterations(ROUND_ITERATIONS);
            if let Some(weights) = prior_weights {
                solver = solver.prior_weights(weights);
            }
            if self.learner.threads == Threads::Caller {
                solver = solver.on_calling_thread();
            }
            solver.refine(observed.view(), start)
        };
        let activations = take(&mut fit.activations);
        if self.is_quick {
            let treble = Treble::new(self.learner.bands, self.learner.threads);
            let observed = summed.get_or_init(|| treble.sum(spectrogram.values.view()));
            let [priors, templates] =
                [&fit.dictionary.templates, &fit.templates].map(|own| treble.sum(own.view()));
            let factors = lower(observed, &priors, GroupFactors { activations, templates })?;
            treble.spread(&factors.templates, &mut fit.templates);
            fit.activations = factors.activations;
        } else {
            let start = GroupFactors { activations, templates: take(&mut fit.templates) };
            let factors = lower(&spectrogram.values, &fit.dictionary.templates, start)?;
            (fit.activations, fit.templates) = (factors.activations, factors.templates);
        }
        Ok(())
    }

    /// The notes up to the end of the observation's own frames.
    fn notes(&self, fit: &Fit) -> Vec<NoteEvent> {
        let Observation { spectrogram, own, .. } = self.observation;
        let levels = fit.key_levels(spectrogram);
        let mut notes = transcribe(&levels, spectrogram.frame_seconds, &self.observation.sought);
        notes.retain(|note| note.onset_seconds < own.end as f32 * spectrogram.frame_seconds);
        notes
    }

    /// Without the groups that are faint everywhere. The families from `spared` on all stay.
    fn survivors(&self, fit: Fit, spared: Family) -> Fit {
        let groups = fit.dictionary.groups();
        let audible = are_audible(&fit.activations, &groups, self.observation);
        let stays = |rows: &Range<usize>| fit.dictionary.roles[rows.start].family() >= spared;
        let kept = groups.into_iter().zip(audible).filter(|(rows, is_audible)| *is_audible || stays(rows));
        let rows = Vec::from_iter(kept.flat_map(|(rows, _)| rows));
        if rows.len() < fit.templates.nrows() { fit.select(&rows) } else { fit }
    }

    /// If the settings have no room for all the groups, the loudest.
    fn loudest(&self, fit: Fit) -> Fit {
        let (mut groups, room) = (fit.dictionary.groups(), self.learner.settings.max_components);
        let outliers = groups.pop().unwrap_or_default();
        if groups.len() <= room {
            return fit;
        }
        let levels = Vec::from_iter(groups.iter().map(|rows| fit.level(rows.clone())));
        let places = places_by_size(levels.iter().map(ArrayView1::from));
        let kept =
            groups.into_iter().zip(places).filter(|&(_, place)| place < room).flat_map(|(rows, _)| rows);
        fit.select(&Vec::from_iter(kept.chain(outliers)))
    }
}

/// Zeroes the activations that would only fade for many iterations more, but for those of keys that are named.
fn prune_faint_keys(fit: &mut Fit, learner: &Learner) {
    let least_share = LEAST_KEY_SHARE * learner.strength().min(1.0);
    let is_pruned = |role: &Role| role.label.midi().is_some_and(|key| !learner.named.contains(&key));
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

/// Lets the sounds without a pitch grow again in each frame, since a hit may have fallen between those that were fitted.
fn revive_unpitched(fit: &mut Fit, observation: &Observation) {
    let rows = fit.dictionary.family(Family::Pedal).end..fit.dictionary.family(Family::Floor).start;
    let least = (FAINT_SHARE * &observation.spectrogram.sums).insert_axis(Axis(1));
    fit.activations.slice_mut(s![.., rows]).zip_mut_with(&least, |h, least| *h = h.max(*least));
}

/// Lets a key's attack grow again wherever the key rises, since it too may have fallen between the frames that were fitted.
/// Its noise would otherwise go to a key that was ringing already, and pass for an onset there.
fn revive_attacks(fit: &mut Fit) {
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

/// Whether each of `groups` has more than a faint share of the loudness in any of the observation's own frames.
fn are_audible(activations: &Array2<f32>, groups: &[Range<usize>], observation: &Observation) -> Vec<bool> {
    let Observation { own, loudness, spectrogram, .. } = observation;
    spectrogram.threads.map(groups.len(), |group| {
        let share = |frame: usize| {
            row(activations, frame)[groups[group].clone()].iter().sum::<f32>() / loudness[frame]
        };
        own.clone().any(|frame| share(frame) >= FAINT_SHARE)
    })
}

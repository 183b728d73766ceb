//! The course of pruning: the solver lowers the [`Cost`], whose terms come in one after another.
//!
//! The penalty is not convex, so where it starts matters. From an equal split it would prune keys before the
//! divergence had spoken for them, and templates that adapted from the start would learn each other's notes.

use std::ops::{ControlFlow, Range};

use ndarray::{Array2, ArrayView1, Axis, s};

use super::cost::Cost;
use super::curve::PruningCurve;
use super::evidence::Evidence;
use super::learner::{Learner, places_by_size};
use super::observation::Observation;
use super::vibrato::follow_pitch;
use crate::airls::{Group, GroupFactors, GroupNmf, Threads};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{Dictionary, Family};
use crate::model::fit::Fit;
use crate::model::notes::{NoteEvent, transcribe};
use crate::model::scales::{FAINT_SHARE, NEGLIGIBLE_SHARE, ONSET_SECONDS};

/// The iterations of one round. Between rounds the cost gains terms, and what has been pruned is dropped.
const ROUND_ITERATIONS: usize = 5;
/// So many rounds are run on frames half a window apart, which tell what sounds, though not just when. The
/// first has only the families' terms, the second each sound's too, and from the third the templates adapt.
const THINNED_ROUNDS: usize = 3;
/// From this round on the evidence weights λ, and is taken anew for each.
const FIRST_WEIGHTED_ROUND: usize = 4;
/// With them all, there are forty iterations.
const ROUNDS: usize = 8;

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
}

impl Pruner<'_, '_> {
    pub fn prune(&self, dictionary: Dictionary) -> Result<Pruned> {
        let step = self.observation.spectrogram.frames_in(ONSET_SECONDS);
        let thinned = Pruner { observation: &self.observation.thinned(step), ..*self };
        let mut fit = Fit::new(dictionary, thinned.observation.spectrogram.values.view());
        let (mut curve, mut doubted) = (PruningCurve::default(), Vec::new());
        for round in 0..ROUNDS {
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
            fit = if round < THINNED_ROUNDS { thinned.round(round, fit)? } else { self.round(round, fit)? };
            let sounds = fit.dictionary.roles.iter().filter(|role| role.family() != Family::Outliers);
            curve.mark(sounds.map(|role| role.label), (round + 1) * ROUND_ITERATIONS);
        }
        doubted.retain(|&label| fit.dictionary.roles.iter().all(|role| role.label != label));
        Ok(Pruned { notes: self.notes(&fit), fit, curve, doubted })
    }

    fn round(&self, round: usize, mut fit: Fit) -> Result<Fit> {
        let (cost, Learner { named, bands, .. }) =
            (Cost::new(self.observation, self.learner.strength()), self.learner);
        let weigh = || Evidence::of(&fit, &self.notes(&fit), named, cost.tonal(), self.observation, bands);
        let evidence = (round >= FIRST_WEIGHTED_ROUND).then(weigh);
        let mut groups = cost.families(&fit.dictionary, evidence.as_ref());
        if round > 0 {
            groups.extend(cost.sounds(&fit.dictionary, evidence.as_ref()));
        }
        // What this round prunes must have somewhere to go, and an update cannot grow a zero.
        let mut outliers = fit.activations.slice_mut(s![.., -1]);
        outliers.zip_mut_with(&self.observation.spectrogram.values.sum_axis(Axis(1)), |h, sum| {
            *h = h.max(NEGLIGIBLE_SHARE * sum)
        });
        let prior_weights = (round > 1).then(|| cost.prior_weights(&fit.dictionary));
        self.solve(&mut fit, &groups, prior_weights.as_deref(), round as f32 / ROUNDS as f32)?;
        Ok(if round == 0 { self.loudest(fit) } else { self.survivors(&fit) })
    }

    /// `done` is the share of all the rounds that lies behind.
    fn solve(&self, fit: &mut Fit, groups: &[Group], prior_weights: Option<&[f32]>, done: f32) -> Result<()> {
        let Observation { spectrogram, loudness, .. } = self.observation;
        let ceilings =
            Vec::from_iter(fit.dictionary.roles.iter().map(|role| role.ceiling.unwrap_or(f32::INFINITY)));
        let go_on = |_: &GroupFactors| match (self.learner.progress)(done) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        };
        let mut solver = GroupNmf::new(fit.dictionary.templates.view(), groups)
            .loudness(loudness.as_slice().unwrap_or_default())
            .ceilings(&ceilings)
            .warm_start(fit.activations.view(), fit.templates.view())
            .iterations(ROUND_ITERATIONS)
            .on_progress(&go_on);
        if let Some(weights) = prior_weights {
            solver = solver.prior_weights(weights);
        }
        if self.learner.threads == Threads::Caller {
            solver = solver.on_calling_thread();
        }
        let factors = solver.solve(spectrogram.values.view())?;
        (fit.activations, fit.templates) = (factors.activations, factors.templates);
        Ok(())
    }

    /// The notes up to the end of the observation's own frames.
    fn notes(&self, fit: &Fit) -> Vec<NoteEvent> {
        let Observation { spectrogram, own, .. } = self.observation;
        let levels = fit.key_levels(spectrogram.exponent, spectrogram.weights.view());
        let mut notes = transcribe(&levels, spectrogram.frame_seconds, &self.observation.sought);
        notes.retain(|note| note.onset_seconds < own.end as f32 * spectrogram.frame_seconds);
        notes
    }

    /// Without the groups that are faint everywhere. The floor and the outliers have no stem to lose.
    fn survivors(&self, fit: &Fit) -> Fit {
        let groups = fit.dictionary.groups();
        let peaks = peak_shares(&fit.activations, &groups, self.observation);
        let stays = |rows: &Range<usize>| fit.dictionary.roles[rows.start].family() >= Family::Floor;
        let kept = groups.into_iter().zip(peaks).filter(|(rows, peak)| *peak >= FAINT_SHARE || stays(rows));
        fit.select(&Vec::from_iter(kept.flat_map(|(rows, _)| rows)))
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

/// For each of `groups`, the largest share of the loudness that it has in the observation's own frames.
fn peak_shares(activations: &Array2<f32>, groups: &[Range<usize>], observation: &Observation) -> Vec<f32> {
    let (own, mut peaks) = (observation.own.clone(), vec![0.0_f32; groups.len()]);
    for (frame, loudness) in
        activations.slice(s![own.clone(), ..]).rows().into_iter().zip(observation.loudness.slice(s![own]))
    {
        let frame = frame.to_slice().unwrap_or_default();
        for (peak, rows) in peaks.iter_mut().zip(groups) {
            *peak = peak.max(frame[rows.clone()].iter().sum::<f32>() / loudness);
        }
    }
    peaks
}

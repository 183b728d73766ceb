//! The conditions that a model is learnt under.

use ndarray::{ArrayView1, ArrayView2, Axis};

use super::findings::Findings;
use crate::airls::{Factors, Threads};
use crate::audio::OnProgress;
use crate::dsp::Bands;
use crate::dsp::kernels::normalise;
use crate::dsp::pitch::semitones;
use crate::model::dictionary::{Component, EXPONENT, Model, Role};
use crate::model::fit::{Fit, Observed, Pruner};
use crate::settings::Settings;

/// Learns a passage in two steps: [`Self::notes`], and then [`Self::free`] on what that leaves.
#[derive(Clone, Copy)]
pub struct Learner<'a> {
    pub bands: &'a Bands,
    pub settings: &'a Settings,
    /// The time between the frames that it is given.
    pub frame_seconds: f32,
    pub threads: Threads,
    /// Whether the keys start as they were last learnt, which suits passages that overlap.
    pub warm: bool,
    /// Told now and then how much of the passage is learnt, and asked whether to go on.
    pub progress: OnProgress<'a>,
}

impl Learner<'_> {
    pub(super) fn pruner(&self) -> Pruner<'_> {
        Pruner { settings: self.settings, threads: self.threads, progress: self.progress }
    }

    pub(super) fn observe(&self, power: ArrayView2<f32>, exponent: f32) -> Observed {
        Observed::new(power, exponent, self.frame_seconds, self.threads)
    }

    /// The templates describe power raised to this. Unrefined, they are as pruning leaves them.
    pub(super) fn exponent(&self) -> f32 {
        if self.settings.refine && self.settings.group { EXPONENT } else { self.settings.compression }
    }

    /// The findings of a passage that has nothing in it.
    pub fn nothing(&self) -> Findings {
        let tuning = semitones(self.settings.tuning_hz);
        let model =
            Model::new(Vec::new(), self.bands.edges_hz(), self.exponent(), tuning, self.settings.attacks);
        Findings { model, pruning: Vec::new(), doubted: Vec::new() }
    }

    pub(super) fn findings(&self, fit: &Fit, pruning: Vec<usize>) -> Findings {
        let evidence = fit.activations.sum_axis(Axis(0)) * self.frame_seconds;
        let components =
            fit.roles.iter().zip(fit.templates.rows()).zip(evidence).map(|((&role, template), evidence)| {
                Component { role, template: template.to_owned(), evidence, trust: 1.0 }
            });
        let components = components.filter(|component| component.template.sum() > 0.0).collect();
        Findings { model: self.nothing().model.with_components(components), pruning, doubted: Vec::new() }
    }
}

/// For each of some components' `activations`, how many of them are larger.
pub fn places_by_size<'a>(activations: impl Iterator<Item = ArrayView1<'a, f32>>) -> Vec<usize> {
    let sizes: Vec<f32> = activations.map(|levels| levels.dot(&levels)).collect();
    let ahead = |of: usize| (0..sizes.len()).filter(|&other| (sizes[other], of) > (sizes[of], other)).count();
    (0..sizes.len()).map(ahead).collect()
}

/// The components as pruning left them.
pub fn unrefined(factors: &Factors, roles: Vec<Role>) -> Fit {
    let mut templates = factors.v.t().as_standard_layout().into_owned();
    let activations = &factors.u * &templates.sum_axis(Axis(1));
    normalise(&mut templates);
    Fit { roles, priors: templates.clone(), templates, activations }
}

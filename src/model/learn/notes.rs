//! The keys of a passage, with their hammers and pedal: tune, prune, adapt, and find the strokes.

use ndarray::{Array2, ArrayView2, Axis};

use super::findings::Findings;
use super::learner::{Learner, places_by_size, unrefined};
use super::remainder::Remainder;
use crate::dsp::envelope::frames_in;
use crate::dsp::pitch::{KEYS, semitones};
use crate::dsp::{Bands, Steadiness};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{EXPONENT, Model, Role, floor, keys, noises};
use crate::model::fit::{Fit, Observed, Pruner};
use crate::model::strokes::strokes_in;

/// Updates of the activations alone, which give pruning its start.
const STARTING_ITERATIONS: usize = 8;
/// Frames overlap so far that one in this many seconds tells what sounds, though not just when.
const SPACING_SECONDS: f32 = 0.046;
/// Updates of the survivors on those frames, then on all, and then of the keys that were struck.
const ITERATIONS: [usize; 3] = [14, 3, 4];
/// In place of the first, if they start from an earlier model.
const WARM_ITERATIONS: usize = 3;
/// Refit after refit, those come to rest, and need a firmer pull to keep the pedal out of the keys.
const WARM_PULL: f32 = 2.0;
/// The share of the time that has passed when pruning starts, and when the strokes are looked for.
const DONE_SHARES: [f32; 2] = [0.45, 0.8];

impl Learner<'_> {
    /// Learns the keys in `power`, which has a row for each frame. They are named as in `earlier`,
    /// which matters for a piano that is tuned halfway between two keys. Also returns the power of
    /// whatever else there is, in the frames that have any.
    pub fn notes(&self, power: ArrayView2<f32>, earlier: Option<&Model>) -> Result<(Findings, Array2<f32>)> {
        self.threads.enter(|| {
            let mut observed = self.observe(power, EXPONENT);
            let steadiness = observed.keep_pitched(self.bands);
            if !self.settings.group || !steadiness.pitched.contains(&true) {
                return Ok((self.nothing(), power.to_owned()));
            }
            let tuning = self.tuning(&steadiness, earlier);
            let earlier = earlier.filter(|model| self.warm && model.is_tuned_to(tuning));
            let step = frames_in(SPACING_SECONDS, self.frame_seconds);
            let thinned = observed.thinned(step);
            let start = self.dictionary(power, &thinned, tuning, earlier);
            let progress = &|_| (self.progress)(DONE_SHARES[0]);
            let factors = Pruner { progress, ..self.pruner() }.dictionary(&start, &thinned)?;

            // The noises stay for now, to keep what is no key out of the keys.
            let mut fit =
                start.select(|index| factors.origins.contains(&index) || !start.roles[index].is_key());
            let pull = if self.warm { WARM_PULL } else { 1.0 };
            fit.adapt(&thinned, if earlier.is_some() { WARM_ITERATIONS } else { ITERATIONS[0] }, pull);
            fit.spread(step, observed.frames());
            fit.adapt(&observed, ITERATIONS[1], pull);
            (self.progress)(DONE_SHARES[1])?;
            let strokes = strokes_in(&fit, &observed);
            let mut doubted: Vec<Label> =
                fit.roles.iter().filter(|role| role.is_key()).map(|role| role.label).collect();
            doubted.retain(|&label| {
                !strokes.iter().any(|stroke| label == Label::Note(stroke.key) && stroke.proves_key())
            });
            fit = fit.select(|index| !doubted.contains(&fit.roles[index].label));
            if !fit.roles.iter().any(Role::is_key) {
                return Ok((Findings { doubted, ..self.nothing() }, power.to_owned()));
            }
            // A warm start is always held to the built-in sounds, or it would drift from refit to refit.
            if !self.warm {
                fit.priors.assign(&fit.templates);
            }
            fit.adapt(&observed, ITERATIONS[2], pull);

            let remainder = Remainder::of(power, &fit, &observed, self.bands);
            if !self.settings.refine {
                fit = unrefined(
                    &factors,
                    factors.origins.iter().map(|&index| start.roles[index].label.into()).collect(),
                );
            }
            // Real drums are learnt from the remainder, in free columns.
            fit = fit.select(|index| match fit.roles[index].label {
                Label::Drum(_) => false,
                Label::Pedal => remainder.low_noise.is_some(),
                label => !doubted.contains(&label),
            });
            for role in fit.roles.iter_mut().filter(|role| role.label == Label::Pedal) {
                role.label = remainder.low_noise.unwrap_or(role.label);
            }
            let mut findings = self.findings(&fit, factors.rank_history);
            (findings.model.tuning, findings.doubted) = (tuning, doubted);
            Ok((findings, remainder.power))
        })
    }

    fn tuning(&self, steadiness: &Steadiness, earlier: Option<&Model>) -> f32 {
        let earlier = earlier.filter(|model| model.has_notes());
        steadiness.tuning(earlier.map_or(semitones(self.settings.tuning_hz), |model| model.tuning))
    }

    /// Everything that could be there, roughly fitted. If there is not room for all, the loudest.
    fn dictionary(
        &self,
        power: ArrayView2<f32>,
        observed: &Observed,
        tuning: f32,
        earlier: Option<&Model>,
    ) -> Fit {
        let mut roles: Vec<Role> = KEYS.map(|key| Label::Note(key).into()).collect();
        let (mut templates, steady) = self.threads.join(
            || keys::ringing(&Vec::from_iter(KEYS), self.bands, tuning, self.threads),
            || floor::find(power, self.bands.centres_hz(), self.frame_seconds),
        );
        for (role, template) in
            noises::all(self.bands).map(|(label, template)| (label.into(), template)).chain(steady)
        {
            roles.push(role);
            templates.push_row(template.view()).expect("the bands are the same");
        }
        let mut fit = Fit::new(roles, templates, observed);
        earlier.inspect(|earlier| earlier.lend_templates(self.bands, &mut fit));
        fit.activate(observed, STARTING_ITERATIONS);
        let places = places_by_size(fit.activations.axis_iter(Axis(1)));
        fit.select(|index| places[index] < self.settings.max_components)
    }
}

impl Model {
    /// Gives each built-in sound in `fit` the template that this model has for it.
    fn lend_templates(&self, bands: &Bands, fit: &mut Fit) {
        let (model, mut first) = (self.on(bands, EXPONENT), 0);
        for roles in fit.roles.chunk_by(|a, b| a == b) {
            let learnt = model.stem(roles[0].label);
            if roles[0].label.is_piano() && learnt.len() == roles.len() {
                for (row, component) in (first..).zip(learnt) {
                    fit.templates.row_mut(row).assign(&component.template);
                }
            }
            first += roles.len();
        }
    }
}

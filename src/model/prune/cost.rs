//! The cost that decides what is in a passage.
//!
//! ```text
//! Σ_t KL(v_t | h_t W) / ℓ_t  +  Σ_g Σ_τ λ_g(τ) ‖s_g in window τ‖^½  +  Σ_k κ_k KL(w⁰_k | w_k)
//! ```
//!
//! [`GroupNmf`] lowers it. Each kind of source gives its groups `g`, with their λ and their windows, and the weights κ of
//! its templates' priors. What else is known enters as a weight, as in the adaptive lasso (Zou, 2006): λ is multiplied by
//! the odds against the sound, which change smoothly with its evidence.
//!
//! The cost can only choose among the templates that it is offered, and it sees one passage. These are decided outside it:
//!
//! | when | what | where |
//! |---|---|---|
//! | Before | A pulse whose odds are overwhelming gets no metronome's template | `observe/pulse.rs` |
//! | Before | A built-in drum that is faint in the hits is not offered | `learn/free.rs` |
//! | Before | Columns that rise and fall together are one stem; in a kit alone, each is a drum's | `learn/grouping.rs` |
//! | Before | Live, a remainder gets drums and free columns only once it has lasted | `learn/refit.rs` |
//! | Before | The soloist is offered only along one line, without the notes that die away; beside it, keys have combs only in an ensemble | `search.rs` |
//! | Before | Whether the passage takes the lean course, which zeroes a key in each frame where it is faint | `course.rs` |
//! | During | With too little room in the settings, only the loudest groups go on | `course.rs` |
//! | During | A group that the cost has left faint everywhere is dropped | `course.rs` |
//! | After | Drums and free columns stay silent where pruning left none; a faint room is residual | `learn/section.rs`, `sources/room.rs` |
//! | After | Among notes, a sound without a pitch that is over within a phrase gets neither drums nor free columns | `learn/section.rs` |
//! | After | Each event of the pedal, and each other noise, is kept or pruned after the note-event fit | `noises/` |
//! | After | A note that begins in a noise, and does not stand over it, is dropped | `analysis/fitting.rs` |
//! | After | A key that has no note gets no stem, since the note-event fit would leave it silent | `analysis/prior.rs` |
//! | After | Live, a stem leaves the model when its trust runs out, and a pause leaves the model as it was | `learn/refit.rs` |
//! | After | Live, only the loudest stems of a frame get masks | `frame/masker.rs` |

use std::mem::take;

use ndarray::Array2;

use super::treble::Treble;
use crate::airls::{Group, GroupFactors, GroupNmf, Threads};
use crate::error::Result;
use crate::model::fit::Fit;
use crate::model::observe::Observation;
use crate::model::sources::{KINDS, Terms, Trial, kind_of};

pub struct Cost<'a, 'b> {
    observation: &'a Observation<'b>,
    groups: Vec<Group>,
    ceilings: Vec<f32>,
    /// κ of each template, unless they are all held still.
    prior_weights: Option<Vec<f32>>,
}

impl<'a, 'b> Cost<'a, 'b> {
    /// The cost for one round. Each kind of source gives the `terms` that the round has, from the `fit` so far. The
    /// templates may move only if the round `adapts`.
    pub fn new(observation: &'a Observation<'b>, fit: &Fit, terms: Terms, adapts: bool) -> Self {
        let trial = Trial { fit, observation, terms };
        let groups = observation.learner.threads.map(KINDS.len(), |kind| (KINDS[kind].penalties)(&trial));
        let weights = fit.dictionary.roles.iter().map(|role| kind_of(role).prior_weight(observation));
        let ceilings =
            fit.dictionary.roles.iter().map(|role| role.ceiling.unwrap_or(f32::INFINITY)).collect();
        Self {
            observation,
            groups: groups.concat(),
            ceilings,
            prior_weights: adapts.then(|| weights.collect()),
        }
    }

    /// Lowers the cost of a `fit` for so many `iterations`. If the spectrogram with its treble `summed` is given, the
    /// solver works on those fewer bands.
    pub fn lower(&self, fit: &mut Fit, iterations: usize, summed: Option<&Array2<f32>>) -> Result<()> {
        let Observation { spectrogram, learner, .. } = self.observation;
        let Some(observed) = summed else { return self.lower_on(&spectrogram.values, fit, iterations) };
        let treble = Treble::new(learner.bands, learner.threads);
        let [priors, templates] =
            [&fit.dictionary.templates, &fit.templates].map(|all| treble.sum(all.view()));
        let start = GroupFactors { activations: take(&mut fit.activations), templates };
        let factors = self.solve(observed, &priors, start, iterations)?;
        if self.prior_weights.is_some() {
            treble.spread(&factors.templates, &mut fit.templates);
        }
        fit.activations = factors.activations;
        Ok(())
    }

    /// Lowers the cost of a `fit` to some `observed` values, which are on the fit's bands.
    pub fn lower_on(&self, observed: &Array2<f32>, fit: &mut Fit, iterations: usize) -> Result<()> {
        let start =
            GroupFactors { activations: take(&mut fit.activations), templates: take(&mut fit.templates) };
        let factors = self.solve(observed, &fit.dictionary.templates, start, iterations)?;
        (fit.activations, fit.templates) = (factors.activations, factors.templates);
        Ok(())
    }

    fn solve(
        &self,
        observed: &Array2<f32>,
        priors: &Array2<f32>,
        start: GroupFactors,
        iterations: usize,
    ) -> Result<GroupFactors> {
        let Observation { loudness, learner, .. } = self.observation;
        let mut solver = GroupNmf::new(priors.view(), &self.groups)
            .loudness(loudness.as_slice().unwrap_or_default())
            .ceilings(&self.ceilings)
            .iterations(iterations);
        if let Some(weights) = &self.prior_weights {
            solver = solver.prior_weights(weights);
        }
        if learner.threads == Threads::Caller {
            solver = solver.on_calling_thread();
        }
        Ok(solver.refine(observed.view(), start)?)
    }
}

//! The templates of drums, speech and whatever else is no key. They are proposed here, and
//! a second pruning decides among them.
//!
//! The hits are learnt by semi-adaptive NMF (Dittmar and Gärtner, 2014): the templates start as the built-in
//! drums, and a prior keeps each near enough to stay that drum. The paper's AIRLS-NMF learns the rest from nothing.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::grouping::{self, Column};
use super::remainder::{HITS, REST, Remainder};
use crate::airls::{Factors, GroupFactors, GroupNmf, Threads};
use crate::dsp::envelope::highest;
use crate::dsp::kernels::{normalise, raised};
use crate::error::Result;
use crate::label::{Drum, Label};
use crate::model::dictionary::{Component, EXPONENT, Model};
use crate::model::fit::{Spectrogram, places_by_size};
use crate::model::learner::Learner;
use crate::model::prune::PruningCurve;
use crate::model::scales::{FAINT_SHARE, NEGLIGIBLE_SHARE};
use crate::model::sources::kit;

/// Templates are adapted under the Kullback-Leibler divergence: so many updates of the activations alone,
/// and twice as many of the templates too.
const SETTLING_ITERATIONS: usize = 10;
/// The prior weight κ of a drum's template is this, times the number of frames, times the share of the power that is
/// not hits. In a band, a template that was free to move would learn the other players.
const DRUM_PRIOR: f32 = 0.1;

/// If the hits have more than this share of all the power, the recording is a kit alone, and the rest is the drums'
/// ring and the cymbals.
const KIT_SHARE: f32 = 0.75;

/// A template that has been learnt, for power raised to the model's exponent.
struct Proposal {
    column: Column,
    template: Array1<f32>,
    /// The sum of its activations.
    sum: f32,
}

impl Learner<'_> {
    /// Learns a `remainder`: finds its templates, and groups and labels them.
    pub fn free(&self, remainder: &Remainder) -> Result<(Model, PruningCurve)> {
        let [hits, rest] = [HITS, REST].map(|layer| remainder.index_axis(Axis(1), layer).to_owned());
        let (whole, mut curve) = (&hits + &rest, PruningCurve::default());
        if whole.iter().all(|&power| power < f32::MIN_POSITIVE) {
            return Ok((self.nothing(), curve));
        }
        let (hit_share, group) = (hits.sum() / whole.sum(), self.settings.group);
        let factors =
            if group { self.few_columns(rest.view(), whole.view())? } else { self.all_columns(rest.view())? };
        let mut proposals = self.free_columns(&factors, rest.view())?;
        let labels = if group {
            proposals.extend(self.kit(hits.view(), whole.view(), hit_share)?);
            let columns = Vec::from_iter(proposals.iter().map(|proposal| &proposal.column));
            grouping::group(&columns, hit_share, hits.sum() / remainder.sum() > KIT_SHARE, self.frame_seconds)
        } else {
            let places = places_by_size(factors.u.axis_iter(Axis(1)));
            places.iter().map(|&place| Label::Other(1 + place as u16)).collect()
        };
        let component = |(label, Proposal { template, sum, .. }): (Label, Proposal)| {
            Component::new(label.into(), template, sum * self.frame_seconds)
        };
        let components = labels
            .into_iter()
            .zip(proposals)
            .filter(|(label, proposal)| *label != Label::Residual && proposal.template.sum() > 0.0);
        curve.free = factors.rank_history;
        Ok((self.nothing().with_components(components.map(component).collect()), curve))
    }

    /// A proposal for each of the `factors`' columns. Unless the settings ask for raw columns, they are first refitted
    /// to `power` under the Kullback-Leibler divergence.
    fn free_columns(&self, factors: &Factors, power: ArrayView2<f32>) -> Result<Vec<Proposal>> {
        let settings = self.settings;
        let start = raised(factors.v.t(), self.nothing().exponent / settings.compression);
        let (templates, sums) = if settings.group && settings.refine && factors.rank() > 0 {
            let observed = self.compress(power, EXPONENT);
            let loudness = observed.values.sum() / observed.frames() as f32 / &observed.weights;
            let fit = self.adapt(start, &observed, &loudness, 0.0)?;
            (fit.templates, fit.activations.sum_axis(Axis(0)))
        } else {
            (start, factors.u.sum_axis(Axis(0)) * factors.v.sum_axis(Axis(0)))
        };
        let proposal = |index: usize| Proposal {
            column: Column::new(factors.u.column(index).to_owned(), factors.v.column(index), None),
            template: templates.row(index).to_owned(),
            sum: sums[index],
        };
        Ok((0..factors.rank()).map(proposal).collect())
    }

    /// Adapts the built-in drums to the `hits`, and proposes those that are not faint beside the `whole` sound.
    fn kit(&self, hits: ArrayView2<f32>, whole: ArrayView2<f32>, hit_share: f32) -> Result<Vec<Proposal>> {
        let (observed, loudness) = (self.compress(hits, EXPONENT), self.compress(whole, EXPONENT).loudness());
        // Bands that the recording lacks are taken out of the starting templates, or a low-passed hi-hat would never
        // fit.
        let peaks = observed.values.map_axis(Axis(0), highest) + observed.tiny;
        let heard = (&peaks / (NEGLIGIBLE_SHARE * highest(&peaks))).mapv(|share| share.min(1.0));
        let (drums, start): (Vec<Drum>, Array2<f32>) = kit(self.bands);
        let prior = (NEGLIGIBLE_SHARE + DRUM_PRIOR * (1.0 - hit_share).max(0.0)) * observed.frames() as f32;
        let fit = self.adapt(start * heard, &observed, &loudness, prior)?;
        let exponent = self.settings.compression / EXPONENT;
        let proposals = drums.into_iter().enumerate().filter_map(|(index, drum)| {
            let (levels, template) = (fit.activations.column(index), fit.templates.row(index));
            ((&levels / &loudness).pow2().mean()?.sqrt() >= FAINT_SHARE).then(|| Proposal {
                column: Column::new(levels.powf(exponent), template.powf(exponent).view(), Some(drum)),
                template: template.to_owned(),
                sum: levels.sum(),
            })
        });
        Ok(proposals.collect())
    }

    /// Fits activations and then templates too. A prior of weight `prior` holds the templates near their `start`.
    fn adapt(
        &self,
        mut start: Array2<f32>,
        observed: &Spectrogram,
        loudness: &Array1<f32>,
        prior: f32,
    ) -> Result<GroupFactors> {
        normalise(&mut start);
        let (loudness, priors) = (loudness.to_vec(), vec![prior; start.nrows()]);
        let mut solver = GroupNmf::new(start.view(), &[]).loudness(&loudness).iterations(SETTLING_ITERATIONS);
        if self.threads == Threads::Caller {
            solver = solver.on_calling_thread();
        }
        let settled = solver.solve(observed.values.view())?;
        let solver =
            solver.warm_start(settled.activations.view(), settled.templates.view()).prior_weights(&priors);
        Ok(solver.iterations(2 * SETTLING_ITERATIONS).solve(observed.values.view())?)
    }
}

//! Free columns, for drums, speech and whatever else is no key. The paper's AIRLS-NMF proposes them, and
//! [`Learner::prune_again`] decides among them.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::curve::PruningCurve;
use super::grouping;
use super::learner::{Learner, places_by_size};
use crate::airls::{Factors, GroupNmf, Threads};
use crate::dsp::kernels::{normalise, raised};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{Component, EXPONENT, Model};

/// Columns are refitted under the Kullback-Leibler divergence: so many updates of the activations alone,
/// and twice as many of the templates too.
const SETTLING_ITERATIONS: usize = 10;

impl Learner<'_> {
    /// Learns `power` from nothing: prunes, groups and labels, and refits.
    pub fn free(&self, power: ArrayView2<f32>) -> Result<(Model, PruningCurve)> {
        let (settings, mut curve) = (self.settings, PruningCurve::default());
        if power.iter().all(|&power| power < f32::MIN_POSITIVE) {
            return Ok((self.nothing(), curve));
        }
        let factors = if settings.group { self.few_columns(power)? } else { self.all_columns(power)? };
        let labels = if settings.group {
            grouping::group(&factors, self.bands.centres_hz(), settings.compression, self.frame_seconds)
        } else {
            places_by_size(factors.u.axis_iter(Axis(1)))
                .iter()
                .map(|&place| Label::Other(1 + place as u16))
                .collect()
        };
        let (mut templates, sums) = if settings.group && settings.refine && factors.rank() > 0 {
            self.refitted(&factors, power)?
        } else {
            let exponent = self.nothing().exponent / settings.compression;
            (raised(factors.v.t(), exponent), factors.u.sum_axis(Axis(0)) * factors.v.sum_axis(Axis(0)))
        };
        normalise(&mut templates);
        let components =
            labels.into_iter().zip(templates.rows()).zip(sums).map(|((label, template), sum)| Component {
                role: label.into(),
                template: template.to_owned(),
                evidence: sum * self.frame_seconds,
                trust: 1.0,
            });
        curve.free = factors.rank_history;
        Ok((
            self.nothing()
                .with_components(components.filter(|component| component.template.sum() > 0.0).collect()),
            curve,
        ))
    }

    /// The templates, and the sum of each one's activations.
    fn refitted(&self, factors: &Factors, power: ArrayView2<f32>) -> Result<(Array2<f32>, Array1<f32>)> {
        let (observed, start) =
            (self.compress(power, EXPONENT), raised(factors.v.t(), EXPONENT / self.settings.compression));
        let scale = observed.values.sum() / observed.frames() as f32;
        let (loudness, no_prior) = ((scale / &observed.weights).to_vec(), vec![0.0; factors.rank()]);
        let mut solver = GroupNmf::new(start.view(), &[]).loudness(&loudness).iterations(SETTLING_ITERATIONS);
        if self.threads == Threads::Caller {
            solver = solver.on_calling_thread();
        }
        let settled = solver.solve(observed.values.view())?;
        let solver =
            solver.warm_start(settled.activations.view(), settled.templates.view()).prior_weights(&no_prior);
        let fit = solver.iterations(2 * SETTLING_ITERATIONS).solve(observed.values.view())?;
        Ok((fit.templates, fit.activations.sum_axis(Axis(0))))
    }
}

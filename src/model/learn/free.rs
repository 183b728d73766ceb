//! Free columns, for drums, speech and whatever else is no key.

use ndarray::{ArrayView2, Axis};

use super::findings::Findings;
use super::grouping;
use super::learner::{Learner, places_by_size, unrefined};
use crate::dsp::kernels::raised;
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{EXPONENT, Role};
use crate::model::fit::Fit;

/// Updates of the activations alone, and then of the templates too.
const ITERATIONS: [usize; 2] = [10, 20];

impl Learner<'_> {
    /// Learns `power` from nothing: prunes, groups and labels, and refines.
    pub fn free(&self, power: ArrayView2<f32>) -> Result<Findings> {
        if power.iter().all(|&power| power < f32::MIN_POSITIVE) {
            return Ok(self.nothing());
        }
        self.threads.enter(|| {
            let settings = self.settings;
            let (factors, labels) = if settings.group {
                let factors = self.pruner().free(power)?;
                let labels = grouping::group(
                    &factors,
                    self.bands.centres_hz(),
                    settings.compression,
                    self.frame_seconds,
                );
                (factors, labels)
            } else {
                let factors = self.pruner().raw(power)?;
                let places = places_by_size(factors.u.axis_iter(Axis(1)));
                (factors, places.iter().map(|&place| Label::Other(1 + place as u16)).collect())
            };
            let mut fit = unrefined(&factors, labels.into_iter().map(Role::from).collect());
            if settings.refine && settings.group {
                let observed = self.observe(power, EXPONENT);
                fit = Fit::new(
                    fit.roles,
                    raised(fit.templates.view(), EXPONENT / settings.compression),
                    &observed,
                );
                fit.activate(&observed, ITERATIONS[0]);
                fit.adapt(&observed, ITERATIONS[1], 0.0);
            }
            Ok(self.findings(&fit, factors.rank_history))
        })
    }
}

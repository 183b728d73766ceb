//! The paper's AIRLS-NMF, as the settings have it, on a spectrogram for which there is no dictionary.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use crate::airls::{self, Airls, Factors, NmfStep, Threads};
use crate::dsp::kernels::raised;
use crate::error::Result;
use crate::model::learner::{Learner, USUAL_LAMBDA};
use crate::model::scales::FAINT_SHARE;
use crate::settings::Solver;

/// Most passages need fewer columns than this, and a solve's cost grows with its start.
const FIRST_START: usize = 48;
/// If more than this share of the starting columns survives, there may be more to find.
const CROWDED_SHARE: f32 = 0.85;
/// Columns that will be grouped into stems get this many times the usual λ, since a few columns group better than many.
const GROUPED_LAMBDA: f32 = 2.0;
/// Columns that are to be grouped are refitted afterwards, so this tolerance is enough for them.
const GROUPED_TOLERANCE: f32 = 1e-3;

impl Learner<'_> {
    /// Factorises `power` into columns that will be grouped into stems. It is only a part of the `whole` sound, so λ is
    /// scaled to make a column cost what it would in the whole: the divergence goes with the square of the data's norm,
    /// and the penalty with its root.
    pub(super) fn few_columns<'a>(
        &self,
        power: ArrayView2<'a, f32>,
        whole: ArrayView2<'a, f32>,
    ) -> Result<Factors> {
        let start = FIRST_START.min(self.settings.max_components);
        let [part, whole] = [power, whole].map(|power| raised(power, self.settings.compression));
        let share = (part.pow2().sum() / whole.pow2().sum()).sqrt().max(FAINT_SHARE);
        self.factorise(start, part.view(), share.powf(-1.5))
    }

    /// Factorises `power` into columns that will each be a stem. If few are pruned, it starts again with twice as many.
    pub(super) fn all_columns(&self, power: ArrayView2<f32>) -> Result<Factors> {
        let (compressed, most) = (raised(power, self.settings.compression), self.settings.max_components);
        let mut start = FIRST_START.min(most);
        loop {
            let factors = self.factorise(start, compressed.view(), 1.0)?;
            if start == most || (factors.rank() as f32) <= CROWDED_SHARE * start as f32 {
                return Ok(factors);
            }
            start = (2 * start).min(most);
        }
    }

    /// `weight` multiplies λ.
    fn factorise(&self, start: usize, compressed: ArrayView2<f32>, weight: f32) -> Result<Factors> {
        let watch = |_: airls::Progress| {
            if (self.progress)(0.0).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let severity = if self.settings.group { GROUPED_LAMBDA } else { 1.0 };
        let lambda = self.settings.lambda.unwrap_or(severity * USUAL_LAMBDA * self.strength());
        let mut solver = Airls::new(start).lambda(weight * lambda).on_progress(&watch);
        if self.settings.group {
            solver = solver.tolerance(GROUPED_TOLERANCE);
        }
        if self.settings.solver == Solver::ProjectedNewton {
            solver = solver.nmf_step(NmfStep::ProjectedNewton);
        }
        if self.threads == Threads::Caller {
            solver = solver.on_calling_thread();
        }
        Ok(solver.nmf(compressed)?)
    }
}

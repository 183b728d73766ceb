//! AIRLS-NMF on the compressed spectrogram: pruning chooses the components.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2};

use super::Lesson;
use crate::airls::{self, Airls, Factors, NmfStep, Threads};
use crate::error::{Error, Result};
use crate::settings::Solver;

/// λ for a spectrogram of unit norm: it keeps components that hold more than about 0.03% of the
/// compressed energy, which is two or three for each note.
const LAMBDA: f32 = 0.0012;
/// Most passages need fewer components than this, and a solve's cost grows with its start.
const FIRST_START: usize = 48;
/// If more than this share of the starting components survives, there may be more to find.
const CROWDED_SHARE: f32 = 0.85;
/// Notes are refined from combs, so the solve can stop once the components have taken shape.
const ROUGH_TOLERANCE: f32 = 2e-2;
/// Drums and mixes are grouped best from few components, which have settled: λ is this many times
/// larger, and the tolerance is this.
const UNPITCHED: (f32, f32) = (2.0, 1e-3);

impl Lesson<'_> {
    /// Factorises `compressed`, starting again with more components while few are pruned.
    pub(super) fn prune(&self, compressed: ArrayView2<f32>) -> Result<Factors> {
        let most = self.settings.max_components;
        let mut start = FIRST_START.min(most);
        loop {
            let factors = self.solve(compressed, start, 1.0, ROUGH_TOLERANCE)?;
            if start == most || (factors.rank() as f32) <= CROWDED_SHARE * start as f32 {
                return Ok(factors);
            }
            start = (2 * start).min(most);
        }
    }

    /// Factorises a passage that has turned out to have no notes.
    pub(super) fn prune_unpitched(&self, compressed: ArrayView2<f32>) -> Result<Factors> {
        self.solve(compressed, FIRST_START.min(self.settings.max_components), UNPITCHED.0, UNPITCHED.1)
    }

    fn solve(
        &self,
        compressed: ArrayView2<f32>,
        rank: usize,
        severity: f32,
        tolerance: f32,
    ) -> Result<Factors> {
        let settings = self.settings;
        let watch = |_: airls::Progress| {
            if (self.progress)(0.0).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let lambda = settings.lambda.unwrap_or(severity * LAMBDA * (-settings.detail).exp2());
        let mut solver = Airls::new(rank).lambda(lambda).on_progress(&watch);
        if settings.solver == Solver::ProjectedNewton {
            solver = solver.nmf_step(NmfStep::ProjectedNewton);
        }
        // Components that are used as they are keep the paper's own tolerance.
        if settings.refine && settings.group {
            solver = solver.tolerance(tolerance);
        }
        if self.threads == Threads::Caller {
            solver = solver.on_calling_thread();
        }
        solver.nmf(compressed.view()).map_err(|error| match error {
            airls::Error::Cancelled => Error::Cancelled,
            error => Error::Invalid(error.to_string()),
        })
    }
}

/// The templates of `factors`, a row for each.
pub fn templates(factors: &Factors) -> Array2<f32> {
    factors.v.t().as_standard_layout().into_owned()
}

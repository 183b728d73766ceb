//! AIRLS-NMF on the compressed spectrogram: pruning chooses the components.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2, Axis};

use super::kl::Fit;
use super::observed::Observed;
use crate::airls::{self, Airls, Factors, NmfStep, Threads};
use crate::audio::OnProgress;
use crate::dsp::envelope::{frames_in, highest, highest_near};
use crate::dsp::kernels::raised;
use crate::error::{JobError, Result};
use crate::settings::{Settings, Solver};

/// λ for a spectrogram of unit norm: it keeps components that hold more than about 0.03% of the
/// compressed energy.
const LAMBDA: f32 = 0.0012;
/// A key needs only one column, and is refitted afterwards: λ is this share, and the tolerance is this.
const DICTIONARY: (f32, f32) = (0.5, 0.03);
/// It starts by explaining this share. From above, the first sweep would zero the keys that it met first.
const START_SHARE: f32 = 0.6;
/// Each frame is measured against the loudest within this long, so that a quiet passage keeps its keys.
const NEARBY_SECONDS: f32 = 1.5;
/// But against no less than this share of the loudest of all.
const LEAST_LEVEL_SHARE: f32 = 0.25;
/// Most passages need fewer free columns than this, and a solve's cost grows with its start.
const FIRST_START: usize = 48;
/// If more than this share of the starting components survives, there may be more to find.
const CROWDED_SHARE: f32 = 0.85;
/// Drums and mixes are grouped best from few components, which have settled: λ is this many times
/// larger, and the tolerance is this.
const FREE: (f32, f32) = (2.0, 1e-3);
/// Components that are used as they are keep the paper's own tolerance.
const RAW_TOLERANCE: f32 = 1e-4;

/// Where a solve begins: at so many of the singular vectors, or at given activations and templates.
enum Start<'a> {
    Cold(usize),
    Warm(&'a Array2<f32>, &'a Array2<f32>),
}

/// AIRLS-NMF as the settings have it.
#[derive(Clone, Copy)]
pub struct Pruner<'a> {
    pub settings: &'a Settings,
    pub threads: Threads,
    /// Asked after each iteration whether to go on.
    pub progress: OnProgress<'a>,
}

impl Pruner<'_> {
    /// Starts from the components of `fit`; the result's origins say which are left.
    pub fn dictionary(&self, fit: &Fit, observed: &Observed) -> Result<Factors> {
        let levels = observed.values.sum_axis(Axis(1)) * ndarray::aview1(&observed.weights);
        let nearby = highest_near(levels.view(), frames_in(NEARBY_SECONDS, observed.frame_seconds));
        let quietest = LEAST_LEVEL_SHARE * highest(&levels);
        let frames: Vec<usize> = (0..levels.len()).filter(|&frame| levels[frame] > 0.0).collect();
        let gains = Array2::from_shape_fn((frames.len(), 1), |(row, _)| {
            observed.weights[frames[row]] / nearby[frames[row]].max(quietest)
        });
        let exponent = self.settings.compression / observed.exponent;
        let [y, u] = [&observed.values, &fit.activations]
            .map(|all| raised((all.select(Axis(0), &frames) * &gains).view(), exponent));
        let v = raised(fit.templates.t(), exponent);
        let u = &u
            * (START_SHARE * y.sum() / u.sum_axis(Axis(0)).dot(&v.sum_axis(Axis(0))).max(f32::MIN_POSITIVE));
        self.solve(y.view(), Start::Warm(&u, &v), DICTIONARY.0, DICTIONARY.1)
    }

    /// Free columns for sound that the dictionary does not explain.
    pub fn free(&self, power: ArrayView2<f32>) -> Result<Factors> {
        let start = Start::Cold(FIRST_START.min(self.settings.max_components));
        self.solve(raised(power, self.settings.compression).view(), start, FREE.0, FREE.1)
    }

    /// Free columns for everything, starting again with more while few are pruned.
    pub fn raw(&self, power: ArrayView2<f32>) -> Result<Factors> {
        let (compressed, most) = (raised(power, self.settings.compression), self.settings.max_components);
        let mut start = FIRST_START.min(most);
        loop {
            let factors = self.solve(compressed.view(), Start::Cold(start), 1.0, RAW_TOLERANCE)?;
            if start == most || (factors.rank() as f32) <= CROWDED_SHARE * start as f32 {
                return Ok(factors);
            }
            start = (2 * start).min(most);
        }
    }

    fn solve(
        &self,
        compressed: ArrayView2<f32>,
        start: Start,
        severity: f32,
        tolerance: f32,
    ) -> Result<Factors> {
        let settings = self.settings;
        let watch = |_: airls::Progress| {
            if (self.progress)(0.0).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let lambda = settings.lambda.unwrap_or(severity * LAMBDA * (-settings.detail).exp2());
        let solver = match start {
            Start::Cold(rank) => Airls::new(rank),
            Start::Warm(u, v) => Airls::new(u.ncols()).warm_start(u.view(), v.view()),
        };
        let mut solver = solver.lambda(lambda).tolerance(tolerance).on_progress(&watch);
        if settings.solver == Solver::ProjectedNewton {
            solver = solver.nmf_step(NmfStep::ProjectedNewton);
        }
        if self.threads == Threads::Caller {
            solver = solver.on_calling_thread();
        }
        solver.nmf(compressed.view()).map_err(|error| match error {
            airls::Error::Cancelled => JobError::Cancelled,
            error => JobError::Invalid(error.to_string()),
        })
    }
}

//! The options of a solve, and its course from start to stop.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2};

use super::alternation::{Alternation, UpdateRule};
use super::data::Data;
use super::panels::Panels;
use super::svd::Svd;
use super::threads::Threads;
use super::{Error, Factors, Progress, lambda, start};

/// Passes of subspace iteration: enough for a start, and enough to tell singular values from noise.
const START_PASSES: usize = 2;
const NOISE_PASSES: usize = 4;
/// While far from met, the stopping rule is tried only this often, as it can cost a third of an iteration.
const ITERATIONS_PER_CHECK: usize = 4;
/// The refit keeps this share of λ, so that its Hessians stay invertible.
const REFIT_LAMBDA_SHARE: f64 = 1e-3;

/// The inner step of [`Airls::nmf`]. Both lower the same cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NmfStep {
    /// Coordinate descent with momentum. It is the faster, and more so at a higher rank.
    #[default]
    CoordinateDescent,
    /// The paper's Algorithm 3.
    ProjectedNewton,
}

#[derive(Clone, Copy)]
enum Strength {
    Automatic,
    Lambda(f32),
    Cutoff(f32),
}

/// A solver and its options. The same input gives the same result, at any number of threads.
#[derive(Clone, Copy)]
#[must_use]
pub struct Airls<'a> {
    starting_rank: usize,
    strength: Strength,
    tolerance: f32,
    max_iterations: usize,
    refit_iterations: usize,
    nmf_step: NmfStep,
    warm_start: Option<[ArrayView2<'a, f32>; 2]>,
    progress: Option<&'a (dyn Fn(Progress) -> ControlFlow<()> + Sync)>,
    threads: Threads,
}

impl<'a> Airls<'a> {
    /// Prunes down from `starting_rank` components, with λ set just above the noise found in the data.
    pub fn new(starting_rank: usize) -> Self {
        Self {
            starting_rank,
            strength: Strength::Automatic,
            tolerance: 1e-4,
            max_iterations: 500,
            refit_iterations: 0,
            nmf_step: NmfStep::default(),
            warm_start: None,
            progress: None,
            threads: Threads::Pool,
        }
    }

    /// Sets λ, for `Y` scaled to unit norm. In the paper's units that is λ / ‖Y‖^1.5.
    pub fn lambda(self, lambda: f32) -> Self {
        Self { strength: Strength::Lambda(lambda), ..self }
    }

    /// Sets λ so that singular values below `cutoff`, in the units of `Y`, are pruned.
    pub fn cutoff(self, cutoff: f32) -> Self {
        Self { strength: Strength::Cutoff(cutoff), ..self }
    }

    /// Stops once an iteration changes `U Vᵀ` by less than this share of its norm. The default is 10⁻⁴.
    pub fn tolerance(self, tolerance: f32) -> Self {
        Self { tolerance, ..self }
    }

    /// Stops after this many iterations at the latest. The default is 500.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Ends with up to this many more iterations with λ near zero, which undo the penalty's shrinkage.
    pub fn debias(self, iterations: usize) -> Self {
        Self { refit_iterations: iterations, ..self }
    }

    /// Chooses the inner step of NMF.
    pub fn nmf_step(self, nmf_step: NmfStep) -> Self {
        Self { nmf_step, ..self }
    }

    /// Starts from `Y ≈ u vᵀ`, with all of its columns, in place of the singular vectors.
    /// A pair that is zero, or far smaller than what it could explain, is pruned.
    pub fn warm_start(self, u: ArrayView2<'a, f32>, v: ArrayView2<'a, f32>) -> Self {
        Self { warm_start: Some([u, v]), ..self }
    }

    /// Calls `progress` after each iteration. A `Break` ends the solve with [`Error::Cancelled`].
    pub fn on_progress(self, progress: &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync)) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Does all the work on the calling thread, and leaves rayon's pool alone.
    pub fn on_calling_thread(self) -> Self {
        Self { threads: Threads::Caller, ..self }
    }

    /// Algorithm 1, AIRLS: a low-rank approximation of `y`.
    pub fn denoise(&self, y: ArrayView2<f32>) -> Result<Factors, Error> {
        self.solve(y, None, UpdateRule::LeastSquares)
    }

    /// Algorithm 2, AIRLS-MC: a low-rank fit to the entries of `y` that are `observed`.
    /// A row or column with none of them tends to zero.
    pub fn complete(&self, y: ArrayView2<f32>, observed: ArrayView2<bool>) -> Result<Factors, Error> {
        self.solve(y, Some(observed), UpdateRule::LeastSquares)
    }

    /// AIRLS-NMF: non-negative factors. `y` itself may have negative entries, as noise gives.
    pub fn nmf(&self, y: ArrayView2<f32>) -> Result<Factors, Error> {
        self.solve(y, None, self.non_negative_step())
    }

    /// AIRLS-NMF on the entries of `y` that are `observed`.
    pub fn masked_nmf(&self, y: ArrayView2<f32>, observed: ArrayView2<bool>) -> Result<Factors, Error> {
        self.solve(y, Some(observed), self.non_negative_step())
    }

    fn non_negative_step(&self) -> UpdateRule {
        match self.nmf_step {
            NmfStep::CoordinateDescent => UpdateRule::CoordinateDescent,
            NmfStep::ProjectedNewton => UpdateRule::ProjectedNewton,
        }
    }

    fn solve(
        &self,
        y: ArrayView2<f32>,
        observed: Option<ArrayView2<bool>>,
        step: UpdateRule,
    ) -> Result<Factors, Error> {
        self.check()?;
        self.threads.enter(|| {
            let data = Data::new(y, observed, self.threads)?;
            if data.norm == 0.0 {
                let [u, v] = [y.nrows(), y.ncols()].map(|rows| Array2::zeros((rows, 0)));
                return Ok(Factors { u, v, lambda: 0.0, rank_history: vec![0], converged: true });
            }
            let (start, lambda) = self.start(&data, step)?;
            let (scale, mut rank_history) = (data.norm.sqrt() as f32, vec![start[0].columns()]);
            rank_history.reserve(self.max_iterations.saturating_add(self.refit_iterations).min(1 << 16));

            let mut alternation = Alternation::new(data, start, step, lambda, self.threads);
            let converged = self.converge(&mut alternation, self.max_iterations, &mut rank_history)?;
            alternation.scale_lambda(REFIT_LAMBDA_SHARE);
            self.converge(&mut alternation, self.refit_iterations, &mut rank_history)?;

            let [u, v] = alternation.into_factors().map(|factor| factor.to_array() * scale);
            Ok(Factors { u, v, lambda, rank_history, converged })
        })
    }

    fn check(&self) -> Result<(), Error> {
        let in_range = |value: f32| value.is_finite() && value >= 0.0;
        match self.strength {
            Strength::Lambda(lambda) if !in_range(lambda) => Err(Error::OutOfRange("lambda")),
            Strength::Cutoff(cutoff) if !in_range(cutoff) => Err(Error::OutOfRange("the cut-off")),
            _ if !in_range(self.tolerance) => Err(Error::OutOfRange("the tolerance")),
            _ if self.starting_rank == 0 => Err(Error::OutOfRange("the starting rank")),
            _ => Ok(()),
        }
    }

    /// The first factors, and λ.
    fn start(&self, data: &Data, step: UpdateRule) -> Result<([Panels; 2], f32), Error> {
        let shape = (data.y.rows, data.transposed.rows);
        let svd = |passes| Svd::new(data, self.starting_rank.min(shape.0).min(shape.1), passes, self.threads);
        let (mut known, share) = (None, data.observed_share);
        let lambda = match self.strength {
            Strength::Lambda(lambda) => lambda,
            Strength::Cutoff(cutoff) => lambda::for_cutoff(f64::from(cutoff) / data.norm, share),
            Strength::Automatic => {
                let cutoff =
                    lambda::noise_cutoff(&known.insert(svd(NOISE_PASSES)).values, data.y.energy(), shape);
                lambda::for_cutoff(cutoff / f64::from(share), share)
            }
        };
        let mut factors = match self.warm_start {
            Some(given) => start::warm(given, data)?,
            None => known.unwrap_or_else(|| svd(START_PASSES)).factors,
        };
        match (step, self.warm_start) {
            (UpdateRule::LeastSquares, _) => {}
            (_, Some(_)) => factors.iter_mut().for_each(start::drop_negatives),
            (_, None) => start::keep_larger_signs(&mut factors),
        }
        Ok((factors, lambda.min(f32::MAX)))
    }

    /// Iterates until the stopping rule is met, and says whether it was.
    fn converge(
        &self,
        alternation: &mut Alternation,
        most: usize,
        ranks: &mut Vec<usize>,
    ) -> Result<bool, Error> {
        let (tolerance, mut change) = (f64::from(self.tolerance), 0.0);
        for iteration in 0..most {
            if alternation.rank() == 0 {
                return Ok(true);
            }
            alternation.iterate();
            if change < 2.0 * tolerance || iteration % ITERATIONS_PER_CHECK == 0 {
                change = alternation.relative_change();
            }
            alternation.prune_and_balance();
            let state =
                Progress { iteration: ranks.len(), rank: alternation.rank(), cost: alternation.cost() };
            ranks.push(state.rank);
            if self.progress.is_some_and(|progress| progress(state).is_break()) {
                return Err(Error::Cancelled);
            }
            if change < tolerance {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

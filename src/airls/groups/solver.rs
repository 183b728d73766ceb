//! The options of a solve on groups, and its course from start to stop.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2, Axis};

use super::iteration::Iteration;
use super::penalty::Group;
use super::problem::Problem;
use crate::airls::Error;
use crate::airls::threads::Threads;

/// AIRLS-NMF on groups: explains a spectrogram `V ≈ H W` with a dictionary `W`, and prunes the sounds
/// that are not in it.
///
/// `V` has a row for each frame, `W` a row for each template, which sums to one, and `H` the activation of
/// each template in each frame. Every iteration lowers
///
/// ```text
/// Σ_t KL(v_t | h_t W) / ℓ_t  +  Σ_g Σ_τ λ_g(τ) ‖s_g in window τ‖^½  +  Σ_k κ_k KL(w⁰_k | w_k)
/// ```
///
/// - `KL(v | x) = Σ v log(v / x) − v + x` is the Kullback-Leibler divergence.
/// - `ℓ_t` is the [loudness](Self::loudness) about frame t, so that one λ suits loud and soft.
/// - `s_g(t)` is the sum of the activations of [`Group`] g, over `ℓ_t`, and ‖·‖ is its root mean square.
/// - `w⁰_k` is template k as it was given, and `κ_k` the [weight of that prior](Self::prior_weights).
///
/// The middle term is the penalty of Giampouras, Rontogiannis and Koutroumbas: once their two factors are
/// balanced, `√(‖u‖² + ‖v‖²)` is proportional to `‖h‖^½`. As in their algorithms it is majorised by a
/// reweighted quadratic, here followed by a multiplicative update. A group that is zero in a window costs
/// no time there. The result is the same at any number of threads.
///
/// ```
/// use ndarray::{Array2, array};
/// use unbraid::airls::{Group, GroupNmf};
///
/// // Three sounds, of which the last could pass for the other two together. It is never played.
/// let dictionary = array![[0.5, 0.5, 0.0, 0.0], [0.0, 0.0, 0.5, 0.5], [0.25, 0.25, 0.25, 0.25]];
/// let played = Array2::from_shape_fn((30, 3), |(t, k)| f32::from([t < 16, t >= 14, false][k]));
/// let groups = [0..1, 1..2, 2..3].map(|templates| Group::new(templates, 0.1));
/// let fit = GroupNmf::new(dictionary.view(), &groups).solve(played.dot(&dictionary).view())?;
/// assert_eq!(groups.map(|group| fit.keeps(&group)), [true, true, false]);
/// # Ok::<(), unbraid::airls::Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct GroupNmf<'a> {
    dictionary: ArrayView2<'a, f32>,
    groups: &'a [Group],
    loudness: Option<&'a [f32]>,
    prior_weights: Option<&'a [f32]>,
    ceilings: Option<&'a [f32]>,
    warm_start: Option<[ArrayView2<'a, f32>; 2]>,
    iterations: usize,
    progress: Option<Watcher<'a>>,
    threads: Threads,
}

type Watcher<'a> = &'a (dyn Fn(&GroupFactors) -> ControlFlow<()> + Sync);

/// The result of a solve on groups: `V ≈ activations · templates`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupFactors {
    /// `H`: a row for each frame, and a column for each template. What was pruned is exactly zero.
    pub activations: Array2<f32>,
    /// `W`: a row for each template, which sums to one.
    pub templates: Array2<f32>,
}

impl GroupFactors {
    /// Whether any of a group's templates is active in any frame.
    pub fn keeps(&self, group: &Group) -> bool {
        let is_active_member =
            |(index, &activation): (usize, &f32)| activation > 0.0 && group.templates.contains(&index);
        self.activations.rows().into_iter().any(|frame| frame.iter().enumerate().any(is_active_member))
    }
}

impl<'a> GroupNmf<'a> {
    /// `dictionary` has a row for each template. One that is in none of the `groups` has no penalty.
    pub fn new(dictionary: ArrayView2<'a, f32>, groups: &'a [Group]) -> Self {
        Self {
            dictionary,
            groups,
            loudness: None,
            prior_weights: None,
            ceilings: None,
            warm_start: None,
            iterations: 50,
            progress: None,
            threads: Threads::Pool,
        }
    }

    /// Sets `ℓ` for each frame, in the units of a row's sum. By default it is the mean of those sums.
    pub fn loudness(self, loudness: &'a [f32]) -> Self {
        Self { loudness: Some(loudness), ..self }
    }

    /// Lets the templates adapt. Each is held to the dictionary as hard as by `κ` frames in which it
    /// sounds alone: 0 leaves it free, and infinity fixes it, which is the default.
    pub fn prior_weights(self, weights: &'a [f32]) -> Self {
        Self { prior_weights: Some(weights), ..self }
    }

    /// Bounds each template's activation, as suits a steady noise.
    pub fn ceilings(self, ceilings: &'a [f32]) -> Self {
        Self { ceilings: Some(ceilings), ..self }
    }

    /// Goes on from these factors. By default each frame starts shared equally among the dictionary's
    /// templates. An activation that is zero stays so.
    pub fn warm_start(self, activations: ArrayView2<'a, f32>, templates: ArrayView2<'a, f32>) -> Self {
        Self { warm_start: Some([activations, templates]), ..self }
    }

    /// Runs so many iterations. The default is 50.
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Calls `progress` after each iteration. A `Break` ends the solve with [`Error::Cancelled`].
    pub fn on_progress(self, progress: &'a (dyn Fn(&GroupFactors) -> ControlFlow<()> + Sync)) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Does all the work on the calling thread, and leaves rayon's pool alone.
    pub fn on_calling_thread(self) -> Self {
        Self { threads: Threads::Caller, ..self }
    }

    /// Factorises `v`, which has no negative entry.
    pub fn solve(&self, v: ArrayView2<f32>) -> Result<GroupFactors, Error> {
        self.check(v)?;
        let priors = normalised(self.dictionary);
        self.with_problem(v, priors.view(), |problem| self.iterate(problem, self.start(problem)))
    }

    /// Goes on from `fit`, with no copies and no checks. All the templates must sum to one, and all shapes agree.
    pub(crate) fn refine(&self, v: ArrayView2<f32>, fit: GroupFactors) -> Result<GroupFactors, Error> {
        self.with_problem(v, self.dictionary, |problem| self.iterate(problem, fit))
    }

    /// The cost of `fit` as an explanation of `v`.
    pub fn cost(&self, v: ArrayView2<f32>, fit: &GroupFactors) -> Result<f64, Error> {
        let (activations, templates) = (fit.activations.as_standard_layout(), fit.templates.view());
        let solver = GroupNmf { dictionary: self.dictionary.reborrow(), warm_start: None, ..*self };
        let solver = solver.warm_start(activations.view(), templates.reborrow());
        solver.check(v)?;
        let priors = normalised(self.dictionary);
        solver.with_problem(v, priors.view(), |problem| Ok(problem.cost(activations.view(), templates)))
    }

    fn iterate(&self, problem: &Problem, mut fit: GroupFactors) -> Result<GroupFactors, Error> {
        let mut iteration = Iteration::new(problem, fit.activations.view(), fit.templates.view());
        for _ in 0..self.iterations {
            iteration.lower();
            if let Some(progress) = self.progress {
                iteration.read(&mut fit.activations, &mut fit.templates);
                if progress(&fit).is_break() {
                    return Err(Error::Cancelled);
                }
            }
        }
        iteration.read(&mut fit.activations, &mut fit.templates);
        Ok(fit)
    }

    fn with_problem<T: Send>(
        &self,
        v: ArrayView2<f32>,
        priors: ArrayView2<f32>,
        work: impl FnOnce(&Problem) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let observed = v.as_standard_layout();
        let mean_sum = || vec![(v.sum() / v.nrows() as f32).max(f32::MIN_POSITIVE); v.nrows()];
        let loudness = self.loudness.map_or_else(mean_sum, <[f32]>::to_vec);
        let fixed = vec![f32::INFINITY; priors.nrows()];
        let problem = Problem {
            observed: observed.view(),
            loudness: &loudness,
            groups: self.groups,
            priors: priors.view(),
            prior_weights: self.prior_weights.unwrap_or(&fixed),
            ceilings: self.ceilings,
            threads: self.threads,
        };
        self.threads.enter(|| work(&problem))
    }

    fn start(&self, problem: &Problem) -> GroupFactors {
        let mut fit = match self.warm_start {
            Some([activations, templates]) => GroupFactors {
                activations: &activations.as_standard_layout() * &templates.sum_axis(Axis(1)),
                templates: normalised(templates),
            },
            None => {
                let (count, sums) = (problem.priors.nrows(), problem.observed.sum_axis(Axis(1)));
                let share = |(frame, _)| sums[frame] / count as f32;
                let activations = Array2::from_shape_fn((sums.len(), count), share);
                GroupFactors { activations, templates: problem.priors.to_owned() }
            }
        };
        for mut frame in fit.activations.rows_mut() {
            frame.iter_mut().zip(self.ceilings.unwrap_or_default()).for_each(|(h, &most)| *h = h.min(most));
        }
        fit
    }

    fn check(&self, v: ArrayView2<f32>) -> Result<(), Error> {
        let ((frames, bands), count) = (v.dim(), self.dictionary.nrows());
        if v.is_empty() || count == 0 {
            return Err(Error::Empty);
        }
        check_matrix("the matrix", v, (frames, bands))?;
        check_matrix("the dictionary", self.dictionary, (count, bands))?;
        if let Some([activations, templates]) = self.warm_start {
            check_matrix("the warm start", activations, (frames, count))?;
            check_matrix("the warm start", templates, (count, bands))?;
        }
        check_list("the loudness", self.loudness, frames, f32::MIN_POSITIVE..=f32::MAX)?;
        check_list("the prior weights", self.prior_weights, count, 0.0..=f32::INFINITY)?;
        check_list("the ceilings", self.ceilings, count, 0.0..=f32::INFINITY)?;
        self.groups.iter().try_for_each(|group| {
            if group.templates.start > group.templates.end || group.templates.end > count {
                return Err(Error::Shape("a group"));
            }
            check_list("lambda", Some(&[group.lambda]), 1, 0.0..=f32::MAX)?;
            check_list("a group's weights", group.weights.as_deref(), frames, 0.0..=f32::MAX)
        })
    }
}

fn check_matrix(name: &'static str, values: ArrayView2<f32>, shape: (usize, usize)) -> Result<(), Error> {
    if values.dim() != shape {
        Err(Error::Shape(name))
    } else if values.fold(true, |all, &value| all & (value >= 0.0) & value.is_finite()) {
        Ok(())
    } else if values.iter().all(|value| value.is_finite()) {
        Err(Error::OutOfRange(name))
    } else {
        Err(Error::NotFinite(name))
    }
}

fn check_list(
    name: &'static str,
    values: Option<&[f32]>,
    length: usize,
    range: std::ops::RangeInclusive<f32>,
) -> Result<(), Error> {
    match values {
        Some(values) if values.len() != length => Err(Error::Shape(name)),
        Some(values) if !values.iter().all(|value| range.contains(value)) => Err(Error::OutOfRange(name)),
        _ => Ok(()),
    }
}

/// Each row scaled to sum to one, unless it is all zero.
fn normalised(rows: ArrayView2<f32>) -> Array2<f32> {
    let mut rows = rows.as_standard_layout().into_owned();
    rows.rows_mut().into_iter().for_each(|mut row| row /= row.sum().max(f32::MIN_POSITIVE));
    rows
}

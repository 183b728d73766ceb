//! What the algorithms share: the weights, the two half steps, pruning and the stopping rule.

use super::algorithm3::Newton;
use super::data::Data;
use super::factor::{Factor, pair_norm};
use super::panels::Panels;
use super::square::Square;
use super::threads::Threads;
use super::{algorithm1, algorithm2, coordinate_descent, lambda};

/// A component below this share of λ's cut-off can only go on shrinking, and is pruned.
const PRUNED_SHARE: f64 = 1e-3;
/// Whatever λ is, a component this small beside `Y` is f32 rounding.
const NEGLIGIBLE: f64 = 1e-7;
/// Momentum starts at a half, grows slowly while it lowers the cost, and is cut back when it does not.
const FIRST_MOMENTUM: f32 = 0.5;
const MOMENTUM_GROWTH: f32 = 1.05;
const MOMENTUM_CUT: f32 = 1.5;
const MOST_MOMENTUM: f32 = 0.95;

/// How a factor is moved on the reweighted quadratic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UpdateRule {
    LeastSquares,
    CoordinateDescent,
    ProjectedNewton,
}

pub struct Alternation {
    data: Data,
    /// `U` and `V`.
    factors: [Factor; 2],
    step: UpdateRule,
    /// For `U` and `V`, if the step is Algorithm 3.
    newton: Option<[Newton; 2]>,
    lambda: f64,
    /// The cost after the last iteration; infinite before the first.
    cost: f64,
    /// The extrapolation factor. It is zero for the update rules that run exactly as the paper has them.
    momentum: f32,
    threads: Threads,
    scratch: [Square; 2],
    /// The columns that outlive an iteration, each with the factor that balances it.
    kept: Vec<(usize, f32)>,
}

impl Alternation {
    pub fn new(data: Data, start: [Panels; 2], step: UpdateRule, lambda: f32, threads: Threads) -> Self {
        let rank = start[0].columns();
        let slow = step == UpdateRule::CoordinateDescent
            || (step == UpdateRule::LeastSquares && data.observed_share < 1.0);
        let mut alternation = Self {
            data,
            newton: (step == UpdateRule::ProjectedNewton)
                .then(|| start.each_ref().map(|of| Newton::new(of, threads))),
            factors: start.map(|values| Factor::new(values, threads)),
            step,
            lambda: f64::from(lambda),
            cost: f64::INFINITY,
            momentum: if slow { FIRST_MOMENTUM } else { 0.0 },
            threads,
            scratch: [Square::zeros(rank), Square::zeros(rank)],
            kept: Vec::with_capacity(rank),
        };
        alternation.prune_and_balance();
        alternation
    }

    pub fn rank(&self) -> usize {
        self.factors[0].values.columns()
    }

    pub fn cost(&self) -> f64 {
        self.cost
    }

    pub fn into_factors(self) -> [Panels; 2] {
        self.factors.map(|factor| factor.values)
    }

    pub fn scale_lambda(&mut self, factor: f64) {
        self.lambda *= factor;
        self.cost = f64::INFINITY;
    }

    /// Updates `U`, then `V`. If momentum has raised the cost, that is undone and done again without.
    pub fn iterate(&mut self) {
        self.factors.iter_mut().for_each(Factor::remember);
        let momentum = if self.cost.is_finite() { self.momentum } else { 0.0 };
        let mut cost = self.update_both(momentum);
        if momentum > 0.0 && cost > self.cost {
            self.factors.iter_mut().for_each(Factor::undo);
            self.momentum /= MOMENTUM_CUT;
            cost = self.update_both(0.0);
        } else {
            self.momentum = (self.momentum * MOMENTUM_GROWTH).min(MOST_MOMENTUM);
        }
        self.cost = cost;
    }

    /// Returns the cost, from ‖Y − U Vᵀ‖² = ‖Y‖² − 2⟨V, YᵀU⟩ + ⟨UᵀU, VᵀV⟩.
    fn update_both(&mut self, momentum: f32) -> f64 {
        // `V` gets its momentum at the start of the next iteration, so that each iteration ends with the `V` that fits
        // its `U`.
        self.push(1, momentum);
        self.update(0);
        self.push(0, momentum);
        self.update(1);
        self.factors[1].update_gram(self.threads);
        let [u, v] = &self.factors;
        let overstated =
            algorithm2::fill_missing(&mut self.data.transposed, &v.values, &u.values, self.threads);
        0.5 * (1.0 - overstated + u.gram.inner(&v.gram)) - v.values.inner(&v.target) + self.penalty()
    }

    /// Half an iteration, on `U` (0) or `V` (1).
    fn update(&mut self, which: usize) {
        let ([u, v], hessian, threads) = (&mut self.factors, &mut self.scratch[0], self.threads);
        let (factor, other, y) =
            if which == 0 { (u, &*v, &mut self.data.y) } else { (v, &*u, &mut self.data.transposed) };

        algorithm2::fill_missing(y, &factor.values, &other.values, threads);
        y.times(&other.values, &mut factor.target, threads);
        hessian.copy_from(&other.gram);
        for column in 0..hessian.size() {
            let weight = self.lambda / pair_norm(factor.squared_norm(column), other.squared_norm(column));
            *hessian.diagonal_mut(column) += weight as f32;
        }
        if let Some(newton) = &mut self.newton {
            newton[which].update(factor, other, hessian, self.lambda, threads);
        } else if self.step == UpdateRule::CoordinateDescent {
            coordinate_descent::update(factor, hessian, other.values.rows(), threads);
        } else {
            algorithm1::update(factor, hessian, threads);
        }
    }

    /// Adds momentum to `U` (0) or `V` (1), and brings its Gram matrix up to date.
    fn push(&mut self, which: usize, momentum: f32) {
        let (factor, floor) =
            (&mut self.factors[which], if self.step == UpdateRule::LeastSquares { f32::MIN } else { 0.0 });
        factor.push(momentum, floor);
        if momentum > 0.0 || which == 0 {
            factor.update_gram(self.threads);
        }
    }

    fn penalty(&self) -> f64 {
        let [u, v] = &self.factors;
        self.lambda * (0..self.rank()).map(|i| pair_norm(u.squared_norm(i), v.squared_norm(i))).sum::<f64>()
    }

    /// The paper's stopping figure ‖U₁V₁ᵀ − U₀V₀ᵀ‖ / ‖U₀V₀ᵀ‖ for the last iteration, before pruning.
    /// The difference is written as ΔU V₁ᵀ + U₀ ΔVᵀ, whose norm loses no digits in f32.
    pub fn relative_change(&mut self) -> f64 {
        let ([u, v], [left, right], threads) = (&mut self.factors, &mut self.scratch, self.threads);
        u.target.set_difference(&u.values, &u.before);
        v.target.set_difference(&v.values, &v.before);
        let (u_step, v_step) = (&u.target, &v.target);
        u_step.transposed_times(u_step, left, threads);
        v_step.transposed_times(v_step, right, threads);
        let squares = left.inner(&v.gram) + right.inner(&u.gram_before);
        u_step.transposed_times(&u.before, left, threads);
        v.values.transposed_times(v_step, right, threads);
        ((squares + 2.0 * left.inner(right)).max(0.0) / u.gram_before.inner(&v.gram_before)).sqrt()
    }

    /// Drops the vanished columns, and rescales the others to ‖uᵢ‖ = ‖vᵢ‖, which lowers the penalty for free.
    pub fn prune_and_balance(&mut self) {
        let penalty_before = self.penalty();
        let smallest = NEGLIGIBLE.max(PRUNED_SHARE * lambda::cutoff(self.lambda));
        let [u, v] = &mut self.factors;
        self.kept.clear();
        for column in 0..u.values.columns() {
            let (u_norm, v_norm) = (u.squared_norm(column).sqrt(), v.squared_norm(column).sqrt());
            if u_norm * v_norm > smallest {
                self.kept.push((column, (v_norm / u_norm).sqrt() as f32));
            }
        }
        u.keep_columns(&self.kept);
        self.kept.iter_mut().for_each(|(_, factor)| *factor = factor.recip());
        v.keep_columns(&self.kept);
        self.cost += self.penalty() - penalty_before;
    }
}

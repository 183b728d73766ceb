//! Algorithm 3, AIRLS-NMF: a projected Newton step, with active sets and the Armijo rule.
//!
//! The paper's loop is misprinted: the step shrinks *until* the rule holds.

use pulp::Simd;

use super::factor::{Factor, pair_norm};
use super::lane::{Lane, vectorised, weighted_sum};
use super::panels::Panels;
use super::square::{SMALLEST_PIVOT, Square};
use super::threads::Threads;

/// The paper's ε: an entry this near to zero, and pushed towards it, is an active constraint.
const NEAR_ZERO: f32 = 1e-6;
/// The paper's β, by which the step shrinks.
const SHRINK: f32 = 0.1;
/// The paper's σ: the share of the promised decrease that a step must deliver.
const SUFFICIENT_SHARE: f64 = 0.01;
/// A step that has shrunk this often is lost in f32 rounding, and is not taken.
const MOST_SHRINKS: i32 = 7;

/// Room for the steps of one factor.
pub struct Newton {
    gradient: Panels,
    direction: Panels,
    step: Panels,
    step_gram: Square,
    /// One for each thread.
    solvers: Vec<RowSolver>,
}

impl Newton {
    pub fn new(factor: &Panels, threads: Threads) -> Self {
        let (panels, size) = (factor.panels().len(), factor.columns());
        let solver = |_| RowSolver {
            triangle: vec![Lane::ZERO; size * (size + 1) / 2],
            free: vec![Lane::ZERO; size],
            directions: vec![Lane::ZERO; panels.div_ceil(threads.count()) * size],
        };
        let [gradient, direction, step] = [(); 3].map(|()| factor.clone());
        let solvers = (0..threads.count()).map(solver).collect();
        Self { gradient, direction, step, step_gram: Square::zeros(size), solvers }
    }

    /// One step on `factor`. `hessian` is `other`'s Gram matrix plus `λD`.
    pub fn update(
        &mut self,
        factor: &mut Factor,
        other: &Factor,
        hessian: &Square,
        lambda: f64,
        threads: Threads,
    ) {
        self.find_gradient(factor, hessian, threads);
        self.find_direction(&factor.values, hessian, threads);
        for shrinks in 0..MOST_SHRINKS {
            let promised = self.project_step(&factor.values, SHRINK.powi(shrinks));
            if self.decrease(factor, other, lambda, threads) >= SUFFICIENT_SHARE * promised {
                for (value, step) in factor.values.lanes_mut().iter_mut().zip(self.step.lanes()) {
                    *value += *step;
                }
                return;
            }
        }
    }

    fn find_gradient(&mut self, factor: &Factor, hessian: &Square, threads: Threads) {
        self.gradient.set_columns(hessian.size());
        self.gradient.update(threads, |index, gradient| {
            let (values, target) = (factor.values.panel(index), factor.target.panel(index));
            vectorised!(|simd| for (column, gradient) in gradient.iter_mut().enumerate() {
                *gradient = weighted_sum(simd, hessian.row(column), values) - target[column];
            });
        });
    }

    fn find_direction(&mut self, values: &Panels, hessian: &Square, threads: Threads) {
        let (panels, size) = (values.panels().len(), hessian.size());
        let share = panels.div_ceil(self.solvers.len());
        threads.for_chunks(&mut self.solvers, 1, |thread, solver| {
            for (slot, index) in (thread * share..panels).take(share).enumerate() {
                let (values, gradient) = (values.panel(index), self.gradient.panel(index));
                vectorised!(|simd| solver[0].solve(simd, hessian, values, gradient, slot));
            }
        });
        self.direction.set_columns(size);
        for (lanes, solver) in self.direction.lanes_mut().chunks_mut(share * size).zip(&self.solvers) {
            lanes.copy_from_slice(&solver.directions[..lanes.len()]);
        }
    }

    /// Sets the step to `[U − α · direction]₊ − U`, and returns the sum in the Armijo rule's braces.
    fn project_step(&mut self, values: &Panels, alpha: f32) -> f64 {
        self.step.set_columns(values.columns());
        let mut promised = 0.0;
        for (index, step) in self.step.lanes_mut().iter_mut().enumerate() {
            let [value, gradient, direction] =
                [values, &self.gradient, &self.direction].map(|of| of.lanes()[index]);
            *step = (value - direction * alpha).at_least(0.0) - value;
            for (row, &slope) in gradient.0.iter().enumerate() {
                let distance =
                    if is_active(value.0[row], slope) { -step.0[row] } else { alpha * direction.0[row] };
                promised += f64::from(slope * distance);
            }
        }
        promised
    }

    /// How far the step lowers the cost itself, summed from differences so that no digits cancel.
    fn decrease(&mut self, factor: &Factor, other: &Factor, lambda: f64, threads: Threads) -> f64 {
        self.step.transposed_times(&self.step, &mut self.step_gram, threads);
        let mut increase = self.step.inner(&self.gradient) + 0.5 * self.step_gram.inner(&other.gram);
        for column in 0..self.step.columns() {
            let pairs = self.step.panels().zip(factor.values.panels());
            let products = pairs.flat_map(|(step, values)| step[column].zip(values[column], |a, b| a * b).0);
            let along: f64 = products.map(f64::from).sum();
            let growth = 2.0 * along + f64::from(self.step_gram.diagonal(column));
            let (moving, fixed) = (factor.squared_norm(column), other.squared_norm(column));
            let (before, after) = (pair_norm(moving, fixed), pair_norm((moving + growth).max(0.0), fixed));
            // The gradient has already counted the penalty's linear part.
            increase += lambda * (growth / (before + after) - along / before);
        }
        -increase
    }
}

#[inline(always)]
fn is_active(value: f32, gradient: f32) -> bool {
    value <= NEAR_ZERO && gradient > 0.0
}

/// Every row has its own active set, and so its own Hessian. This solves sixteen of them side by side.
struct RowSolver {
    /// The Cholesky factors, row after row, with reciprocals on the diagonal.
    triangle: Vec<Lane>,
    /// One where an entry is free, and zero where it is active.
    free: Vec<Lane>,
    /// The results for this thread's panels.
    directions: Vec<Lane>,
}

impl RowSolver {
    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, hessian: &Square, values: &[Lane], gradient: &[Lane], slot: usize) {
        for ((free, value), gradient) in self.free.iter_mut().zip(values).zip(gradient) {
            *free = value.zip(*gradient, |value, gradient| f32::from(!is_active(value, gradient)));
        }
        self.factorise(simd, hessian);
        let size = hessian.size();
        let direction = &mut self.directions[slot * size..][..size];
        for row in 0..size {
            let factors = &self.triangle[row_start(row)..][..=row];
            direction[row] = times(gradient[row] - dot(simd, factors, &direction[..row]), factors[row]);
        }
        for row in (0..size).rev() {
            let factors = &self.triangle[row_start(row)..][..=row];
            direction[row] = times(direction[row], factors[row]);
            let negated = direction[row] * -1.0;
            for (earlier, factor) in direction[..row].iter_mut().zip(factors) {
                earlier.add_product(simd, factor, &negated);
            }
        }
    }

    /// Factorises the Hessian with the rows and columns of active entries zeroed, but for the diagonal.
    #[inline(always)]
    fn factorise<S: Simd>(&mut self, simd: S, hessian: &Square) {
        for row in 0..hessian.size() {
            let (done, factors) = self.triangle.split_at_mut(row_start(row));
            for column in 0..row {
                let above = &done[row_start(column)..][..=column];
                let entry = times(self.free[row], self.free[column]) * hessian.row(row)[column];
                factors[column] = times(entry - dot(simd, above, &factors[..column]), above[column]);
            }
            let diagonal = Lane::splat(hessian.diagonal(row));
            let pivot = diagonal - dot(simd, factors, &factors[..row]);
            factors[row] = pivot.zip(diagonal, |pivot, diagonal| {
                if pivot > SMALLEST_PIVOT * diagonal { pivot.sqrt().recip() } else { 0.0 }
            });
        }
    }
}

#[inline(always)]
fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

#[inline(always)]
fn times(a: Lane, b: Lane) -> Lane {
    a.zip(b, |a, b| a * b)
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[Lane], b: &[Lane]) -> Lane {
    let mut sum = Lane::ZERO;
    for (a, b) in a.iter().zip(b) {
        sum.add_product(simd, a, b);
    }
    sum
}

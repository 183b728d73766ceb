//! The default step of AIRLS-NMF: coordinate descent (HALS) on the quadratic that Algorithm 3 takes
//! a Newton step on. It costs d² a row where Newton costs d³, and needs no line search.

use super::factor::Factor;
use super::lane::{vectorised, weighted_sum};
use super::square::Square;
use super::threads::Threads;

/// More sweeps than this on one product with `Y` gain little.
const MOST_SWEEPS: usize = 4;

/// Moves each column in turn to its non-negative minimum. `hessian` is `VᵀV + λD`, and `V` has `other_rows`.
pub fn update(factor: &mut Factor, hessian: &Square, other_rows: usize, threads: Threads) {
    // The sweeps may take about half as long as the product that they reuse.
    let sweeps = (other_rows / (4 * hessian.size())).clamp(1, MOST_SWEEPS);
    factor.values.update(threads, |index, panel| {
        let target = factor.target.panel(index);
        vectorised!(|simd| for _ in 0..sweeps {
            for column in 0..panel.len() {
                let descent = target[column] - weighted_sum(simd, hessian.row(column), panel);
                panel[column].add_scaled(simd, hessian.diagonal(column).recip(), &descent);
                panel[column] = panel[column].at_least(0.0);
            }
        });
    });
}

//! The default step of AIRLS-NMF: coordinate descent (HALS) on the quadratic that Algorithm 3 takes
//! a Newton step on. It costs d² a row where Newton costs d³, and needs no line search.

use pulp::Simd;

use super::factor::Factor;
use super::lane::{Lane, in_register_tiles, vectorised};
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
            in_register_tiles!(panel.len(), |first, COLUMNS| descend::<_, COLUMNS>(
                simd, panel, target, hessian, first
            ));
        });
    });
}

/// Moves a few columns. Their gradients are found in one pass, and each move corrects those that follow it.
#[inline(always)]
fn descend<S: Simd, const COLUMNS: usize>(
    simd: S,
    panel: &mut [Lane],
    target: &[Lane],
    hessian: &Square,
    first: usize,
) {
    let mut fitted = [Lane::ZERO; COLUMNS];
    for (other, lane) in panel.iter().enumerate() {
        let weights = &hessian.row(other)[first..][..COLUMNS];
        for index in 0..COLUMNS {
            fitted[index].add_scaled(simd, weights[index], lane);
        }
    }
    for index in 0..COLUMNS {
        let (column, weights) = (first + index, &hessian.row(first + index)[first..][..COLUMNS]);
        let mut moved = panel[column];
        moved.add_scaled(simd, weights[index].recip(), &(target[column] - fitted[index]));
        let step = moved.at_least(0.0) - panel[column];
        panel[column] = moved.at_least(0.0);
        for later in index + 1..COLUMNS {
            fitted[later].add_scaled(simd, weights[later], &step);
        }
    }
}

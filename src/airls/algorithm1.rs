//! Algorithm 1, AIRLS: `U = Y V (VᵀV + λD)⁻¹`, and the same for `V` with `Yᵀ`.
//!
//! The paper misprints the transposes.

use super::factor::Factor;
use super::lane::vectorised;
use super::square::Square;
use super::threads::Threads;

/// Moves `factor` to the minimum of the reweighted quadratic. `hessian` is `VᵀV + λD`, and is overwritten by its
/// Cholesky factor.
pub fn update(factor: &mut Factor, hessian: &mut Square, threads: Threads) {
    hessian.factorise();
    factor.values.update(threads, |index, panel| {
        panel.copy_from_slice(factor.target.panel(index));
        vectorised!(|simd| {
            hessian.substitute_forwards(simd, panel);
            hessian.substitute_backwards(simd, panel);
        });
    });
}

//! Algorithm 2, AIRLS-MC: `U ← U − (P(U Vᵀ − Y) V + λ U D)(VᵀV + λD)⁻¹`, where `P` zeroes the
//! missing entries. The paper drops the first λ.
//!
//! Let `Ŷ` be `Y` with its missing entries taken from `U Vᵀ`. Then `P(U Vᵀ − Y) = U Vᵀ − Ŷ`, and the
//! step comes to `Ŷ V (VᵀV + λD)⁻¹`: Algorithm 1 on `Ŷ`. So all that is left to do here is to make `Ŷ`,
//! and the same step in front of an NMF update gives masked NMF.

use pulp::Simd;

use super::data::{Side, Stripe, only};
use super::lane::{Lane, WIDTH, vectorised};
use super::panels::Panels;
use super::threads::Threads;

/// Columns of the model that are computed at once.
const TILE: usize = 4;

/// Sets the missing entries of `y` to those of `u · vᵀ`.
///
/// Returns what they added to ‖Ŷ − U Vᵀ‖² before, less their own sum of squares: the amount by which
/// ‖Y‖² − 2⟨Ŷ, U Vᵀ⟩ + ‖U Vᵀ‖², taken with the old guesses, overstates the misfit of the observed entries.
pub fn fill_missing(y: &mut Side, u: &Panels, v: &Panels, threads: Threads) -> f64 {
    if y.stripes[0].missing.is_empty() {
        return 0.0;
    }
    y.update(threads, |index, stripe| vectorised!(|simd| fill_strip(simd, stripe, u.panel(index), v)));
    y.stripes.iter().map(|stripe| stripe.overstated).sum()
}

#[inline(always)]
fn fill_strip<S: Simd>(simd: S, stripe: &mut Stripe, u: &[Lane], v: &Panels) {
    let mut overstated = Lane::ZERO;
    let tiles = stripe.lanes.as_chunks_mut::<TILE>().0.iter_mut().zip(stripe.missing.as_chunks::<TILE>().0);
    for (index, (lanes, missing)) in tiles.enumerate() {
        if *missing == [0; TILE] {
            continue;
        }
        let (first, mut model) = (index * TILE % WIDTH, [Lane::ZERO; TILE]);
        for (u, v) in u.iter().zip(v.panel(index * TILE / WIDTH)) {
            for (column, sum) in model.iter_mut().enumerate() {
                sum.add_scaled(simd, v.0[first + column], u);
            }
        }
        for column in 0..TILE {
            let guess = only(missing[column], model[column]);
            overstated.add_product(simd, &guess, &(guess - lanes[column] * 2.0));
            lanes[column] = only(!missing[column], lanes[column]);
            lanes[column] += guess;
        }
    }
    stripe.overstated = f64::from(overstated.sum(simd));
}

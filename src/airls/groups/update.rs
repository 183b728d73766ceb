//! The multiplicative step of the activations.
//!
//! Jensen's inequality majorises the cost by one term for each activation `h`. With `p` and `q` the
//! numerator and denominator of the divergence's gradient, `c` the penalty's slope, and `r` the factor
//! by which `h` changes, the term is, for β = 1,
//!
//! ```text
//! f(r) = −p log r + q r + ½ c r²        which is least at        r = 2p / (q + √(q² + 4cp))
//! ```
//!
//! For a small `c` that is the familiar `p / (q + c)`, but unlike that it never overshoots. Over-relaxed
//! to `r^1.5` it still gives `f(r) ≤ f(1)` up to `r` = 4.6, and saves a third of the iterations. For
//! β = ½ the first term is `2p / √r`, and the plain `r` is already such a longer step.
//!
//! The majoriser is that of Févotte and Idier, "Algorithms for nonnegative matrix factorization with the β-divergence",
//! 2011.

use super::gradient::Divergence;
use crate::airls::lane::vectorised;

/// A larger factor is over-relaxed only as much as this one.
const MOST_RELAXED: f32 = 4.0;

/// Updates one frame's `activations`. One that falls under `least` is pruned: it is zero from then
/// on, and costs nothing.
pub fn step(
    divergence: Divergence,
    activations: &mut [f32],
    [numerators, denominators]: [&[f32]; 2],
    slopes: &[f32],
    least: f32,
) {
    let most_relaxed = if divergence == Divergence::KullbackLeibler { MOST_RELAXED } else { 1.0 };
    let least_relaxed = if divergence == Divergence::KullbackLeibler { 0.0 } else { 1.0 };
    vectorised!(|_simd| {
        for (((h, p), q), c) in activations.iter_mut().zip(numerators).zip(denominators).zip(slopes) {
            let r = 2.0 * p / (q + (q * q + 4.0 * c * p).sqrt());
            let moved = *h * r * r.min(most_relaxed).max(least_relaxed).sqrt();
            *h = if (*h > 0.0) & ((moved > least) | (r >= 1.0)) { moved } else { 0.0 };
        }
    });
}

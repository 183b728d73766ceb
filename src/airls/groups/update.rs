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

/// A larger factor is over-relaxed only as much as this one.
const MOST_RELAXED: f32 = 4.0;

/// The next value of an activation `h`, whose gradient has been scaled to the numerator `p` and the denominator 1.
/// One that falls under `least` is pruned: it is zero from then on, and costs nothing. There is no branch, so that a loop
/// of these runs on vector instructions.
#[inline(always)]
pub fn step(divergence: Divergence, h: f32, p: f32, c: f32, least: f32) -> f32 {
    let r = 2.0 * p / (1.0 + (1.0 + 4.0 * c * p).sqrt());
    let moved = match divergence {
        Divergence::KullbackLeibler => h * r * if r < MOST_RELAXED { r } else { MOST_RELAXED }.sqrt(),
        Divergence::Half => h * r,
    };
    if (h > 0.0) & ((moved > least) | (r >= 1.0)) { moved } else { 0.0 }
}

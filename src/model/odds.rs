//! The one smooth curve that turns every kind of evidence into odds, so that a borderline case changes gradually and
//! does not flip.

/// The steepness of the curve.
pub const ODDS_EXPONENT: i32 = 4;
/// No odds go higher than this, at which nothing survives.
pub const MOST_ODDS: f32 = 300.0;

/// `(even / evidence)⁴`: 1 where the evidence is `even`, 16 at half of that, and 1/16 at twice.
pub fn odds_against(evidence: f32, even: f32) -> f32 {
    (even / evidence.max(0.0)).powi(ODDS_EXPONENT).min(MOST_ODDS)
}

/// The probability of something that has these odds against it.
pub fn chance_at(odds: f32) -> f32 {
    1.0 / (1.0 + odds)
}

/// The probability that some `evidence` gives: nearly 0 with none, ½ where it is `even`, and towards 1 with more.
pub fn chance_from(evidence: f32, even: f32) -> f32 {
    chance_at(odds_against(evidence, even))
}

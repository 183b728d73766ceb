//! The one curve by which all evidence becomes odds, so that a hard case degrades and does not flip.

/// The odds are the shortfall of the evidence raised to this.
pub const ODDS_EXPONENT: i32 = 4;
/// No odds go higher than this, at which nothing survives.
pub const MOST_ODDS: f32 = 300.0;

/// `(even / evidence)⁴`: 1 where the evidence is `even`, 16 at half of that, and 1/16 at twice.
pub fn odds_against(evidence: f32, even: f32) -> f32 {
    (even / evidence.max(0.0)).powi(ODDS_EXPONENT).min(MOST_ODDS)
}

/// `1 / (1 + odds)`: from nearly 0 with no evidence, through ½ where it is `even`, towards 1.
pub fn chance_from(evidence: f32, even: f32) -> f32 {
    1.0 / (1.0 + odds_against(evidence, even))
}

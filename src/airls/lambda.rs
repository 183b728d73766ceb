//! What λ means, and how it is chosen from the data.
//!
//! A component of size `x = ‖u‖‖v‖`, fitted to a singular value σ, costs `½(σ − x)² + λ√(2x)`. That has a
//! minimum away from zero only if `λ < 2^1.5 (σ/3)^1.5`. So each λ is a cut-off on singular values.

/// The cut-off lies this far above the largest singular value that noise alone would give.
const NOISE_MARGIN: f64 = 1.05;
/// The lowest automatic cut-off, as a share of ‖Y‖: below it, noise cannot be told from f32 rounding.
const LOWEST_CUTOFF: f64 = 1e-3;

/// The λ that prunes singular values below `cutoff`, when only `observed_share` of the fit is counted.
pub fn for_cutoff(cutoff: f64, observed_share: f32) -> f32 {
    (f64::from(observed_share) * (2.0 * cutoff / 3.0).powf(1.5)) as f32
}

/// The singular value below which `lambda` prunes.
pub fn cutoff(lambda: f64) -> f64 {
    1.5 * lambda.powf(2.0 / 3.0)
}

/// A cut-off just above the noise in an m×n matrix, given its sum of squares and its leading singular values.
///
/// White noise of deviation s has singular values up to s(√m + √n). The deviation is estimated from
/// what the values above the cut-off leave unexplained, until the two agree.
pub fn noise_cutoff(singular_values: &[f32], energy: f64, (rows, columns): (usize, usize)) -> f64 {
    let most = singular_values.len().min(rows.min(columns).div_ceil(2));
    let mut rank = 1;
    loop {
        let explained: f64 = singular_values[..rank].iter().map(|&value| f64::from(value).powi(2)).sum();
        let variance = (energy - explained).max(0.0) / ((rows - rank) * (columns - rank)).max(1) as f64;
        let edge = variance.sqrt() * ((rows as f64).sqrt() + (columns as f64).sqrt());
        let cutoff = LOWEST_CUTOFF.max(NOISE_MARGIN * edge);
        let above = singular_values[..most].iter().filter(|&&value| f64::from(value) > cutoff).count();
        if above <= rank {
            return cutoff;
        }
        rank = above;
    }
}

//! The Kalman smoother of a random walk, in information form, as the sum of a forward and a backward filter
//! (Fraser and Potter, 1969).

use crate::restore::scales::TINY;

/// The x that minimises `Σ w[m] |x[m] − y[m]|² + Σ |x[m + 1] − x[m]|² / variance(m)`.
/// Each of the `observations` is `(w y, w)`, so a weight may be zero.
pub fn smoothed(observations: &[(f32, f32)], variance: impl Fn(usize) -> f32) -> Vec<f32> {
    let (mut sums, steps) = (observations.to_vec(), observations.len().saturating_sub(1));
    for is_forward in [true, false] {
        let (mut information, mut precision) = (0.0, 0.0);
        for count in 0..steps {
            let step = if is_forward { count } else { steps - 1 - count };
            let (from, to) = if is_forward { (step, step + 1) } else { (step + 1, step) };
            let (weighted, weight) = observations[from];
            let kept = (1.0 + variance(step) * (precision + weight)).recip();
            (information, precision) = ((information + weighted) * kept, (precision + weight) * kept);
            sums[to] = (sums[to].0 + information, sums[to].1 + precision);
        }
    }
    sums.into_iter().map(|(information, precision)| information / precision.max(TINY)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_result_has_no_gradient_even_where_nothing_was_observed() {
        let observations = Vec::from_iter((0..20_u8).map(|m| {
            let weight = f32::from(m % 3);
            (weight * f32::from(m).sin(), weight)
        }));
        let variance = |m: usize| 0.1 + 0.05 * m as f32;
        let x = smoothed(&observations, variance);
        for (m, (weighted, weight)) in observations.into_iter().enumerate() {
            let before = m.checked_sub(1).map_or(0.0, |before| (x[m] - x[before]) / variance(before));
            let after = x.get(m + 1).map_or(0.0, |next| (x[m] - next) / variance(m));
            assert!((weight * x[m] - weighted + before + after).abs() < 1e-4);
        }
    }
}

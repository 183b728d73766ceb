//! The noise that a piano and its room make anyway. At each knot of the field,
//!
//! ```text
//! expected(t) = room + a · (the sum of the keys)(t) + b · (its rise)(t) + c · (the keys between their partials)(t)
//! ```
//!
//! The four factors take multiplicative updates under the Itakura-Saito divergence, which is the likelihood of Gaussian
//! noise. Each frame's ratio to the expected level is clipped just above 1, so the fit follows the noise's lower edge,
//! and a cough does not raise it.

use ndarray::{Array1, Array2};
use rayon::prelude::*;

use crate::dsp::envelope::{at, highest_near, quantile};

const ITERATIONS: usize = 30;
/// The most that a frame's ratio to the expected counts as: 0.9 dB.
const MOST_RATIO: f32 = 1.15;

/// The expected noise for each frame and knot, from the `observed` noise and the `keys`' level, which are laid out
/// likewise. Where the field was shut, it equals the observed.
pub fn expected_noise(
    observed: &Array2<f32>,
    keys: &Array2<f32>,
    keys_sums: &Array1<f32>,
    is_open: &Array1<bool>,
) -> Array2<f32> {
    let (mut expected, open) =
        (observed.clone(), Vec::from_iter((0..is_open.len()).filter(|&frame| is_open[frame])));
    let scaled = |values: Array1<f32>| &values / (values.mean().unwrap_or(0.0) + f32::MIN_POSITIVE);
    let rises = rises(keys_sums);
    let at_knot = |knot: usize| {
        let noise = Array1::from_iter(open.iter().map(|&frame| observed[[frame, knot]]));
        let terms = [
            Array1::ones(open.len()),
            scaled(open.iter().map(|&frame| keys_sums[frame]).collect()),
            scaled(open.iter().map(|&frame| rises[frame]).collect()),
            scaled(open.iter().map(|&frame| keys[[frame, knot]]).collect()),
        ];
        let usual = quantile(&noise, 0.5);
        regression(&(noise / usual), &terms) * usual
    };
    let knots: Vec<_> = (0..observed.ncols()).into_par_iter().map(at_knot).collect();
    for (knot, fitted) in knots.into_iter().enumerate() {
        open.iter().zip(fitted).for_each(|(&frame, level)| expected[[frame, knot]] = level);
    }
    expected
}

/// The largest rise of some `levels` over two hops, within a frame of each frame.
pub fn rises(levels: &Array1<f32>) -> Array1<f32> {
    let rise = |frame: usize| (at(levels.view(), frame, 1) - at(levels.view(), frame, -1)).max(0.0);
    highest_near(Array1::from_shape_fn(levels.len(), rise).view(), 1)
}

/// The sum of the `terms`, each times a factor, that runs along the lower edge of some `values`. All are about 1.
fn regression(values: &Array1<f32>, terms: &[Array1<f32>; 4]) -> Array1<f32> {
    let model = |[room, a, b, c]: [f32; 4]| &terms[1] * a + &terms[2] * b + &terms[3] * c + room.max(1e-12);
    let mut factors = [0.25; 4];
    for _ in 0..ITERATIONS {
        let down = model(factors).recip();
        let up = (values * &down).mapv(|ratio| ratio.min(MOST_RATIO)) * &down;
        for (factor, term) in factors.iter_mut().zip(terms) {
            *factor *= term.dot(&up) / (term.dot(&down) + f32::MIN_POSITIVE);
        }
    }
    model(factors)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_that_follows_the_keys_is_expected_and_a_burst_is_not() {
        let keys = Array2::from_shape_fn((200, 1), |(frame, _)| 0.9_f32.powi(frame as i32 % 20));
        let usual = 0.01 + 0.2 * &keys;
        let mut observed = usual.clone();
        observed.slice_mut(ndarray::s![50..70, ..]).mapv_inplace(|level| level + 2.0);
        let expected = expected_noise(&observed, &keys, &Array1::zeros(200), &Array1::from_elem(200, true));
        let ratios = expected / usual;
        assert!(ratios.iter().all(|ratio| (0.8..1.2).contains(ratio)), "{ratios}");
    }
}

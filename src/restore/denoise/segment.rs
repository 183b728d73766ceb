//! Offline, the noise in some seconds of one channel.
//!
//! The noise is estimated with three lengths of window, and the estimates are blended. What that leaves is a better
//! estimate of the music than any one window had, so the three filters are computed again from it.
//!
//! A second Wiener estimate from a first is the empirical Wiener filter of Ghael, Sayeed and Baraniuk, 1997.

use rayon::prelude::*;

use super::blend::blend;
use super::floor_series::Floor;
use super::resolution::Resolution;
use crate::dsp::Framing;

/// Each window is this many times as long as the next.
const WINDOW_RATIO: usize = 4;

/// The noise to subtract from `samples`, which start at position `origin`. The `floors` have the bins of `framing`.
pub fn noise_in(
    samples: &[f32],
    origin: usize,
    framing: Framing,
    floors: &[Floor],
    most_removed: f32,
) -> Vec<f32> {
    if floors.is_empty() {
        return vec![0.0; samples.len()];
    }
    let of_size = |size: usize| Framing::of_size(framing.rate, size.next_multiple_of(4));
    let framings = [framing, of_size(framing.size * WINDOW_RATIO), of_size(framing.size / WINDOW_RATIO)];
    let resolutions: Vec<_> =
        framings.par_iter().map(|&framing| Resolution::new(samples, origin, framing, floors)).collect();
    let mut kept = blend(resolutions.par_iter().map(Resolution::first_estimate).collect(), framing);
    kept.iter_mut().zip(samples).for_each(|(noise, sample)| *noise = sample - *noise);
    blend(
        resolutions.par_iter().map(|resolution| resolution.second_estimate(&kept, most_removed)).collect(),
        framing,
    )
}

//! Offline, the noise in some seconds of one channel.
//!
//! Three lengths of window each estimate it, and the best of them is taken. What that leaves is a
//! far better picture of the music than any one had, so each estimates again from that.
//!
//! A second Wiener estimate from a first is the empirical Wiener filter of Ghael, Sayeed and Baraniuk, 1997.

use rayon::prelude::*;

use super::blend::blend;
use super::course::Floor;
use super::resolution::Resolution;
use crate::dsp::Framing;

/// Each window is this many times as long as the next.
const WINDOW_RATIO: usize = 4;

/// What should be taken from `samples`, which start at `origin`. The `floors` have the bins of `framing`.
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
    let other = |size: usize| Framing::of_size(framing.rate, size.next_multiple_of(4));
    let framings = [framing, other(framing.size * WINDOW_RATIO), other(framing.size / WINDOW_RATIO)];
    let resolutions: Vec<_> =
        framings.par_iter().map(|&framing| Resolution::new(samples, origin, framing, floors)).collect();
    let mut kept = blend(resolutions.par_iter().map(Resolution::first_estimate).collect(), framing);
    kept.iter_mut().zip(samples).for_each(|(noise, sample)| *noise = sample - *noise);
    blend(
        resolutions.par_iter().map(|resolution| resolution.second_estimate(&kept, most_removed)).collect(),
        framing,
    )
}

//! How high the floor can be where music hides it.
//!
//! In dense music no bin is ever quiet, and its quiet level is the music's own wash. Noise is seen only where most
//! moments of some neighbouring bins gather at one level. Its spectrum is smooth, so elsewhere it lies under
//!
//! ```text
//! bound(f) = max over f′ of  level(f′) − UNSEEN · (1 − seen(f′)) + BASS_SLOPE · max(0, ln f′ / f)
//! ```
//!
//! in ln power. If it is seen nowhere, the bound is far under everything, and nothing is removed.

use std::ops::Range;

use super::trend::{Trend, ramp};

/// Noise comes to be seen over this range of the share of quiet moments. Dense music has 0.3 to 0.45, and bare noise 0.9.
const SEEN_SHARE: Range<f32> = 0.5..0.75;
/// The share is marked down by this over the root of the cells that it was counted in.
const CELL_DOUBT: f32 = 1.5;
/// What is not seen counts this much lower, in ln power: 39 dB.
const UNSEEN: f32 = 9.0;
/// Hidden noise may grow by 2.3 dB an octave towards the bass, and not at all towards the treble.
const BASS_SLOPE: f32 = 0.75;

/// Sets the `bounds` from the trends of the log `levels` and of the `shares` of so many `moments`. They come in
/// as weights from 0 to 1, by which what is seen is multiplied.
pub fn set_bounds(levels: &[f32], shares: &[f32], moments: usize, bounds: &mut [f32]) {
    let (moments, mut carried) = (moments.max(1) as f32, f32::MIN);
    for (bin, bound) in bounds.iter_mut().enumerate() {
        let cells = moments * Trend::span(bin, levels.len()).len() as f32;
        let share = shares[bin] - CELL_DOUBT / cells.sqrt();
        carried = carried.max(levels[bin] - UNSEEN * (1.0 - *bound * ramp(share, SEEN_SHARE)));
        *bound = carried;
    }
    for bin in (1..bounds.len()).rev() {
        bounds[bin - 1] = bounds[bin - 1].max(bounds[bin] + BASS_SLOPE / bin as f32);
    }
}

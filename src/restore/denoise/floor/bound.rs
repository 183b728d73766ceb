//! How high the floor can be where music hides it.
//!
//! In dense music no bin is ever quiet, and a bin's quiet level is that of the music's reverberation. Noise is seen
//! only where most moments of several neighbouring bins gather at one level. Noise has a smooth spectrum, so
//! elsewhere it lies under
//!
//! ```text
//! bound(f) = max over f′ of  level(f′) − UNSEEN · (1 − seen(f′)) + BASS_SLOPE · max(0, ln f′ / f)
//! ```
//!
//! in ln power. If noise is seen nowhere, the bound is far under the sound, and nothing is removed.

use std::ops::Range;

use super::trend::Trend;
use crate::restore::denoise::ramp::ramp;

/// `seen` rises from 0 to 1 over this range of the share of quiet moments. Dense music has 0.3 to 0.45, and bare
/// noise 0.9.
const SEEN_SHARE: Range<f32> = 0.5..0.75;
/// A share that was counted in n cells is lowered by this over √n, to allow for sampling error.
const CELL_DOUBT: f32 = 1.5;
/// A level at which no noise is seen is lowered by this much, in ln power: 39 dB.
const UNSEEN: f32 = 9.0;
/// Hidden noise may grow by 2.3 dB an octave towards the bass, and not at all towards the treble.
const BASS_SLOPE: f32 = 0.75;

/// Computes the bound for each bin, in ln power. `levels` (in ln power) and `shares` (of quiet moments, out of
/// `moments`) are smoothed across frequency. On entry `bounds` holds a weight from 0 to 1 for each bin, which
/// multiplies `seen`.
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

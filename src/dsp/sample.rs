//! Which samples can be trusted.

use crate::airls::lane::vectorised;

/// The largest magnitude that analysis takes at face value: 96 dB over full scale, since some
/// programs write floats on the scale of 16-bit integers.
const LOUDEST_SAMPLE: f32 = 65_536.0;

/// A sample that is safe to analyse: anything non-finite or absurdly large becomes zero.
#[inline]
pub fn sane(sample: f32) -> f32 {
    if sample.abs() <= LOUDEST_SAMPLE { sample } else { 0.0 }
}

/// Replaces each NaN and infinity by zero.
pub fn zero_non_finite(samples: &mut [f32]) {
    vectorised!(|_simd| for sample in samples {
        *sample = if sample.is_finite() { *sample } else { 0.0 };
    });
}

//! The soft threshold that turns a measure into a weight.

use std::ops::Range;

/// Rises in a straight line from 0 at the start of `range` to 1 at its end, and is flat outside it.
pub fn ramp(value: f32, range: Range<f32>) -> f32 {
    ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0)
}

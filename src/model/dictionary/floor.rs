//! Steady noise under the music, which would otherwise pass for pedal noise or for a bass note.

use ndarray::{Array1, ArrayView2, Axis, s};

use super::model::{EXPONENT, Role};
use crate::dsp::envelope::quantile;
use crate::label::Label;

/// Power is averaged over this long, and a band's floor is its lowest average.
const AVERAGE_SECONDS: f32 = 0.4;
/// In fewer averages than this, a held note cannot be told from a hum.
const LEAST_AVERAGES: usize = 8;
/// A band has a floor if a quarter of its averages are within this factor of the lowest.
const DWELL: f32 = 3.0;
/// The lowest average of steady noise is about this far under its mean.
const BIAS: f32 = 2.0;
/// A pedal that is held down rumbles below this, so a floor there must never pause.
const RUMBLE_HZ: f32 = 160.0;
/// It has paused if an average is under this share of their lower quartile.
const PAUSE_SHARE: f32 = 0.5;
/// A floor with a smaller share of the power (−20 dB) is left in the residual.
const STEM_SHARE: f32 = 0.01;
/// A floor with a larger share is the sound itself, such as a held tone.
const MOST_SHARE: f32 = 0.7;

/// The component for the steady noise in `power`, if there is any: its role and its template.
pub fn find(power: ArrayView2<f32>, centres_hz: &[f32], frame_seconds: f32) -> Option<(Role, Array1<f32>)> {
    let frames = (AVERAGE_SECONDS / frame_seconds).ceil() as usize;
    if power.nrows() < LEAST_AVERAGES * frames {
        return None;
    }
    let blocks = power.exact_chunks((frames, power.ncols())).into_iter();
    let averages: Vec<Array1<f32>> = blocks.map(|block| block.sum_axis(Axis(0)) / frames as f32).collect();
    let mut floor = Array1::from_shape_fn(power.ncols(), |band| {
        let mut levels: Vec<f32> = averages.iter().map(|average| average[band]).collect();
        levels.sort_by(f32::total_cmp);
        if levels[levels.len() / 4] < DWELL * levels[0] { levels[0] } else { 0.0 }
    });
    let low_bands = centres_hz.partition_point(|&hz| hz < RUMBLE_HZ);
    let low: Array1<f32> = averages.iter().map(|average| average.slice(s![..low_bands]).sum()).collect();
    if quantile(&low, 0.0) < PAUSE_SHARE * quantile(&low, 0.25) {
        floor.slice_mut(s![..low_bands]).fill(0.0);
    }
    let share = floor.sum() * power.nrows() as f32 / power.sum();
    let label = if BIAS * share < STEM_SHARE { Label::Residual } else { Label::Noise };
    let template = floor.mapv(|power| (BIAS * power).powf(EXPONENT));
    (share > 0.0 && share < MOST_SHARE).then(|| (Role { label, ceiling: Some(template.sum()) }, template))
}

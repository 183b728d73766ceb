//! The templates that a piano's refinement starts from.

use std::f32::consts::FRAC_PI_2;

use ndarray::Array1;

use super::Bands;
use super::templates::Role;
use crate::dsp::pitch::partial_hz;
use crate::label::Label;

/// Half the width of a comb's tooth: a Hann window's main lobe, and a little more.
const TOOTH_BINS: f32 = 2.2;
/// A tooth is also this much wider, as a share of its frequency: a tenth of a semitone.
const MISTUNING: f32 = 0.006;
const MOST_PARTIALS: usize = 50;
/// The hammer starts as broad noise that falls away above this.
const HAMMER_CORNER_HZ: f32 = 1000.0;
/// The pedal starts as a thump and a rumble, which fall away steeply above these.
const PEDAL_CORNERS_HZ: [f32; 2] = [120.0, 50.0];

/// A tooth wherever a partial may lie, falling by the partial's number, and zero between.
pub fn comb(bands: &Bands, pitch: f32) -> Array1<f32> {
    let (edges_hz, bin_hz) = (bands.edges_hz(), bands.framing().bin_hz());
    let mut comb = Array1::<f32>::zeros(bands.len());
    for number in 1..=MOST_PARTIALS {
        let (low, high) = partial_hz(pitch, number).into_inner();
        let (low, high) = (low * (1.0 - MISTUNING), high * (1.0 + MISTUNING));
        let first = edges_hz.partition_point(|&edge| edge < low - TOOTH_BINS * bin_hz).saturating_sub(1);
        for (value, &[start, end]) in comb.iter_mut().zip(edges_hz.array_windows()).skip(first) {
            if start > high + TOOTH_BINS * bin_hz {
                break;
            }
            let bins_away = ((low - end).max(start - high) / bin_hz + 0.5).max(0.0);
            if bins_away < TOOTH_BINS {
                *value = value.max((FRAC_PI_2 * bins_away / TOOTH_BINS).cos().powi(2) / number as f32);
            }
        }
    }
    comb
}

/// The hammer, and then the pedal.
pub fn noises(bands: &Bands) -> [(Role, Array1<f32>); 3] {
    let low_pass = |corner_hz: f32, order: i32| {
        bands.centres_hz().iter().map(|hz| 1.0 / (1.0 + (hz / corner_hz).powi(order))).collect()
    };
    let [thump, rumble] = PEDAL_CORNERS_HZ.map(|corner_hz| (Label::Pedal.into(), low_pass(corner_hz, 4)));
    [(Label::Hammer.into(), low_pass(HAMMER_CORNER_HZ, 1)), thump, rumble]
}

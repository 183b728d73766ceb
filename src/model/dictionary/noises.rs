//! The built-in sounds that have no pitch. They are smooth, so that none can pass for a note.

use ndarray::Array1;

use super::model::EXPONENT;
use crate::dsp::Bands;
use crate::model::scales::NEGLIGIBLE_SHARE;

/// A spectrum that is Gaussian in log frequency.
#[derive(Clone, Copy)]
struct Bell {
    centre_hz: f32,
    octaves: f32,
}

/// The frame's thud, and the rumble of the freed strings.
const PEDAL: [Bell; 2] = [Bell { centre_hz: 30.0, octaves: 0.8 }, Bell { centre_hz: 80.0, octaves: 0.8 }];
/// Between them these make any smooth spectrum, from a kick drum's to a hi-hat's.
const UNPITCHED: [Bell; 5] = [
    Bell { centre_hz: 65.0, octaves: 0.6 },
    Bell { centre_hz: 200.0, octaves: 0.7 },
    Bell { centre_hz: 700.0, octaves: 1.2 },
    Bell { centre_hz: 2500.0, octaves: 1.2 },
    Bell { centre_hz: 9000.0, octaves: 0.7 },
];
/// A click: the hammer's felt, or anything too brief to have a stem.
const CLICK: Bell = Bell { centre_hz: 500.0, octaves: 2.0 };
/// Below this every bell is flat.
const LOWEST_HZ: f32 = 15.0;

/// The templates of the sustain pedal.
pub fn pedal(bands: &Bands) -> [Array1<f32>; PEDAL.len()] {
    PEDAL.map(|bell| bell.template(bands))
}

/// The templates that stand for drums, speech and any other sound until it has free columns of its own.
pub fn unpitched(bands: &Bands) -> [Array1<f32>; UNPITCHED.len()] {
    UNPITCHED.map(|bell| bell.template(bands))
}

pub fn click(bands: &Bands) -> Array1<f32> {
    CLICK.template(bands)
}

/// White noise.
pub fn white(bands: &Bands) -> Array1<f32> {
    bands.bins().map(|bins| (bins.len() as f32).powf(EXPONENT)).collect()
}

impl Bell {
    fn at(self, hz: f32) -> f32 {
        (-0.5 * ((hz.max(LOWEST_HZ) / self.centre_hz).log2() / self.octaves).powi(2)).exp()
    }

    /// It sums to one, and has a skirt of the click's.
    fn template(self, bands: &Bands) -> Array1<f32> {
        let shape: Array1<f32> =
            bands.centres_hz().iter().map(|&hz| self.at(hz) + NEGLIGIBLE_SHARE * CLICK.at(hz)).collect();
        let template = shape * white(bands);
        &template / template.sum()
    }
}

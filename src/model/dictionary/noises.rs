//! Spectra without a pitch. They are smooth, so that none can pass for a note.

use ndarray::Array1;

use super::units::EXPONENT;
use crate::dsp::Bands;
use crate::model::scales::NEGLIGIBLE_SHARE;

/// A spectrum that is Gaussian in log frequency.
#[derive(Clone, Copy)]
pub struct Bell {
    pub centre_hz: f32,
    /// Its standard deviation.
    pub octaves: f32,
}

/// A click: the hammer's felt, or anything too brief to have a stem.
pub const CLICK: Bell = Bell { centre_hz: 500.0, octaves: 2.0 };
/// The [stiffness](crate::model::sources::SourceKind::stiffness) of a bell. Left free, it would learn the bass notes.
pub const BELL_STIFFNESS: f32 = 1.5;
/// Below this every bell is flat.
const LOWEST_HZ: f32 = 15.0;

/// White noise.
pub fn white(bands: &Bands) -> Array1<f32> {
    bands.bins().map(|bins| (bins.len() as f32).powf(EXPONENT)).collect()
}

impl Bell {
    fn at(self, hz: f32) -> f32 {
        (-0.5 * ((hz.max(LOWEST_HZ) / self.centre_hz).log2() / self.octaves).powi(2)).exp()
    }

    /// Its template, which sums to one. A little of the click is added, so that no band is zero.
    pub fn template(self, bands: &Bands) -> Array1<f32> {
        let shape: Array1<f32> =
            bands.centres_hz().iter().map(|&hz| self.at(hz) + NEGLIGIBLE_SHARE * CLICK.at(hz)).collect();
        let template = shape * white(bands);
        &template / template.sum()
    }
}

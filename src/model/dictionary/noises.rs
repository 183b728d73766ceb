//! The built-in sounds that have no pitch. They are smooth, so that none can pass for a note.

use ndarray::Array1;

use super::model::EXPONENT;
use crate::dsp::Bands;
use crate::label::{Drum, Label};

pub const COUNT: usize = 7;
/// Each sound's label, and the centre in hertz and the width in octaves of its bell-shaped spectrum.
const BELLS: [(Label, f32, f32); COUNT] = [
    // The felt's click, the key's knock on its bed, and the boom of the case.
    (Label::Hammer, 500.0, 2.0),
    (Label::Hammer, 120.0, 1.0),
    (Label::Hammer, 110.0, 1.5),
    // The frame's thud, and the rumble of the freed strings.
    (Label::Pedal, 30.0, 0.8),
    (Label::Pedal, 80.0, 0.8),
    // A kick drum is too like a knock to have its own.
    (Label::Drum(Drum::Snare), 1800.0, 1.3),
    (Label::Drum(Drum::Hihat), 9000.0, 0.9),
];
/// Below this every bell is flat.
const LOWEST_HZ: f32 = 15.0;
/// Under its bell each has this much of the hammer's, since an update cannot grow a zero.
const SKIRT: f32 = 0.005;

/// The hammer, the pedal and the drums, with a template for each.
pub fn all(bands: &Bands) -> impl Iterator<Item = (Label, Array1<f32>)> {
    BELLS.into_iter().map(|sound| {
        let values = bands.centres_hz().iter().zip(bands.bins()).map(|(hz, bins)| {
            let bell = |(_, centre_hz, octaves): (Label, f32, f32)| {
                (-0.5 * ((hz.max(LOWEST_HZ) / centre_hz).log2() / octaves).powi(2)).exp()
            };
            (bell(sound) + SKIRT * bell(BELLS[0])) * (bins.len() as f32).powf(EXPONENT)
        });
        let template: Array1<f32> = values.collect();
        (sound.0, &template / template.sum())
    })
}

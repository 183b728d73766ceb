//! Offline, mains hum is subtracted in the waveform, which leaves the music at its frequencies alone.
//!
//! ```text
//! hum(t) = g(t) · Re Σₖ aₖ exp(j k (2π f t + θ(t)))
//! ```
//!
//! The harmonics k share one frequency f, one wandering phase θ and one gain g. Each has a constant complex
//! amplitude aₖ.

mod find;
mod fit;
mod smoother;
mod spectra;

use self::fit::HumFit;
use self::spectra::LowSpectra;
use crate::dsp::kernels::{add_scaled, energy};

/// How many harmonics are fitted. A buzz has more, but the phase of the mains wanders too much for them to be
/// followed.
const HARMONICS: usize = 64;

/// The hum in some seconds of one channel.
pub struct Hum {
    pub mains_hz: f32,
    pub samples: Vec<f32>,
}

impl Hum {
    /// The hum in `samples`, or None if there is no evidence of any. A tape has one hum from recording and one from
    /// playback, so a second is sought once the first is subtracted. The frequency is that of the louder.
    pub fn find(samples: &[f32], rate: u32) -> Option<Self> {
        let first = Self::find_one(samples, rate)?;
        let rest = Vec::from_iter(samples.iter().zip(&first.samples).map(|(sample, hum)| sample - hum));
        let Some(second) = Self::find_one(&rest, rate) else { return Some(first) };
        let [mut louder, fainter] =
            if energy(&first.samples) > energy(&second.samples) { [first, second] } else { [second, first] };
        add_scaled(&mut louder.samples, 1.0, &fainter.samples);
        Some(louder)
    }

    fn find_one(samples: &[f32], rate: u32) -> Option<Self> {
        let spectra = LowSpectra::new(samples, rate, HARMONICS as f64 * find::HIGHEST_MAINS_HZ);
        let mains_hz = find::mains(&spectra)?;
        let samples = HumFit::new(&spectra, mains_hz, HARMONICS).synthesise(&spectra, samples.len());

        Some(Self { mains_hz: mains_hz as f32, samples })
    }
}

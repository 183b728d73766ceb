//! Denoising and repair: the code that offline and live processing share, and the live processors.

mod denoise;
mod repair;
mod scales;
mod spectrogram;
#[cfg(test)]
mod tests;

pub use denoise::{
    DenoiseControls, LiveDenoiser, NoiseLearner, NoiseProfile, NoiseReport, Survivors, WidebandDenoiser,
};
pub use repair::{
    BandFiller, Basis, Damage, DropoutDetector, LiveRepairer, MarkedBand, Mender, Outcome, Region, Repair,
    RepairReport,
};

/// No recording holds a larger sample. It leaves room for float files that were written at the scale of 32-bit integers.
const LARGEST_SAMPLE: f32 = 1e10;

/// A sample that is safe to restore offline: one that is not finite, or is too large for any recording, becomes zero.
pub fn plausible(sample: f32) -> f32 {
    if sample.abs() <= LARGEST_SAMPLE { sample } else { 0.0 }
}

//! Denoising and repair: the code that offline and live processing share, and the live processors.

mod denoise;
mod repair;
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

/// A sample that is safe to restore offline: anything that no recording holds becomes zero. The
/// limit leaves room for float files that were written at the scale of 32-bit integers.
pub fn plausible(sample: f32) -> f32 {
    if sample.abs() <= 1e10 { sample } else { 0.0 }
}

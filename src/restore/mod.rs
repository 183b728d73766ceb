//! Denoising and repair: what the two schedules share, and the live processors.

mod denoise;
mod overlay;
mod repair;
mod spectrogram;

pub use denoise::{DenoiseControls, LiveDenoiser, NoiseLearner, NoiseProfile, noise_in};
pub use repair::{Damage, DropoutDetector, LiveRepairer, Mender, Outcome, Region, Repair};

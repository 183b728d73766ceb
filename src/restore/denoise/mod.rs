//! Denoising: find the noise floor, divide by it, and keep what is of low rank in what remains.

mod floor;
mod gain;
mod live;
mod patches;
mod profile;
mod recent;
mod segment;

pub use gain::DenoiseControls;
pub use live::LiveDenoiser;
pub use profile::{NoiseLearner, NoiseProfile};
pub use segment::noise_in;

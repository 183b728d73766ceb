//! Denoising: subtract any hum, find the noise floor, divide by it, and keep what is of low rank in what remains.

mod account;
mod blend;
mod channel;
mod course;
mod floor;
mod gain;
mod hum;
mod live;
mod octaves;
mod patches;
mod prior;
mod profile;
mod rebin;
mod resolution;
mod segment;
mod segmenter;
mod survivors;

pub use account::NoiseReport;
pub use channel::ChannelDenoiser;
pub use gain::DenoiseControls;
pub use live::LiveDenoiser;
pub use profile::{NoiseLearner, NoiseProfile};
pub use survivors::Survivors;

//! Denoising: find the noise floor, divide by it, and keep what is of low rank in what remains.

mod account;
mod blend;
mod channel;
mod course;
mod floor;
mod gain;
mod live;
mod octaves;
mod patches;
mod profile;
mod rebin;
mod recent;
mod resolution;
mod segment;

pub use account::NoiseAccount;
pub use channel::ChannelDenoiser;
pub use gain::DenoiseControls;
pub use live::LiveDenoiser;
pub use profile::{NoiseLearner, NoiseProfile};

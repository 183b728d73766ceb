//! Denoising: subtract any hum, find the noise floor, divide by it, and keep what is of low rank in what remains.

mod blend;
mod channel;
mod floor;
mod floor_series;
mod gain;
mod hum;
mod live;
mod octaves;
mod patches;
mod prior;
mod profile;
mod ramp;
mod rebin;
mod report;
mod resolution;
mod segment;
mod segmenter;
mod survivors;
mod wideband;

pub use gain::DenoiseControls;
pub use live::LiveDenoiser;
pub use profile::{NoiseLearner, NoiseProfile};
pub use report::NoiseReport;
pub use survivors::Survivors;
pub use wideband::WidebandDenoiser;

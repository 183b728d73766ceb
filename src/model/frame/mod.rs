//! The audio thread's part of the model: a dictionary that the worker builds, its fit to one frame, and that frame's filters.

mod dictionary;
mod fit;
mod masker;
mod pedal;
mod soloist;

pub use dictionary::{LIVE_STEMS, LiveDictionary, RESIDUAL_STEM};
pub use masker::Masker;

//! From a fit to Wiener filters: a [`Passage`] at a time offline, and through a [`Masker`] live.

mod masker;
mod passage;
mod stereo;
mod strikes;
mod wiener;

pub use masker::Masker;
pub use passage::{Passage, Spectrogram};
pub use stereo::Filter;
pub use wiener::Masks;

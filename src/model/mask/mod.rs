//! From a fit to Wiener filters: a [`Passage`] at a time offline, and through a [`Masker`] live.

mod filter;
mod masker;
mod passage;
mod places;
mod stereo;
mod strikes;
mod wiener;

pub use filter::Filter;
pub use masker::Masker;
pub use passage::{BandSpectra, Passage};
pub use wiener::Masks;

//! From a fit to Wiener filters: a [`Passage`] at a time offline, and through a [`Masker`] live.

mod covariance;
mod filter;
mod masker;
mod masks;
mod passage;

pub use filter::Filter;
pub use masker::Masker;
pub use masks::Masks;
pub use passage::{BandSpectra, Passage};

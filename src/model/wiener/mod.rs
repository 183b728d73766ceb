//! From what each voice explains to Wiener filters: masks, spatial covariances, and both for a whole [`Passage`].

mod covariance;
mod filter;
mod masks;
mod packed;
mod passage;

pub use covariance::{Covariance, SpatialCovariances};
pub use filter::Filter;
pub use masks::Masks;
pub use packed::{BandSpectra, PackedPassage};
pub use passage::Passage;

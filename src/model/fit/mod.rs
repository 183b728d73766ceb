//! Explaining a spectrogram with templates: pruning chooses them, and multiplicative updates fit them.

mod frame;
mod kl;
mod observed;
mod prune;

pub use frame::FrameFit;
pub use kl::Fit;
pub use observed::{Observed, PARTS};
pub use prune::Pruner;

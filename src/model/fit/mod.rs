//! Explaining a spectrogram with templates: pruning chooses them, and KL updates fit them.

mod kl;
mod observed;
mod prune;

pub use kl::Fit;
pub use observed::{Observed, PARTS, TINY_SHARE};
pub use prune::Pruner;

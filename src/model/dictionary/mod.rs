//! The sounds that a recording is explained with: those built in, and those learnt from it.

pub mod floor;
mod format;
pub mod keys;
mod live;
mod model;
pub mod noises;
pub mod table;

pub use live::{HAMMER_STEM, LIVE_STEMS, LiveDictionary, MOST_ENTRIES, RESIDUAL_STEM};
pub use model::{Component, EXPONENT, Model, Role};

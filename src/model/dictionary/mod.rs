//! The sounds that a recording is explained with: those built in, and those learnt from it.

pub mod combs;
pub mod drums;
pub mod floor;
mod format;
pub mod keys;
mod live;
mod model;
pub mod noises;
mod partials;
mod rows;
pub mod table;

pub use live::{Entry, HAMMER_STEM, LIVE_STEMS, LiveDictionary, MOST_ENTRIES, RESIDUAL_STEM};
pub use model::{ADDITIVE_EXPONENT, Component, EXPONENT, Model, Part, Role, SAME_TUNING_SEMITONES};
pub use rows::{Builder, Dictionary, Family};

//! The sounds that a recording is explained with: those built in, and those learnt from it.

pub mod floor;
mod format;
pub mod keys;
mod model;
pub mod noises;
pub mod table;

pub use model::{Component, Model, Role};

/// Built-in and learnt templates describe power raised to this: magnitude^0.7, which balances loud
/// and faint partials.
pub const EXPONENT: f32 = 0.35;

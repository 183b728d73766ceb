//! From passages of power frames to a model.

mod findings;
mod free;
mod grouping;
mod learner;
mod merge;
mod notes;
mod refit;
mod remainder;

pub use findings::Findings;
pub use learner::Learner;
pub use refit::{LIVE_WINDOW_SECONDS, refit};

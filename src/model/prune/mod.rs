//! Pruning: one cost, lowered over one table of rounds. Start at `cost.rs`, then `rounds.rs` and `course.rs`.

mod cost;
mod course;
mod curve;
mod rounds;
mod treble;

pub use course::{Pruned, prune, prune_further};
pub use curve::PruningCurve;

//! Pruning: one cost, lowered over one table of rounds. Start at `cost.rs`, then `rounds.rs` and `course.rs`.
//! A soloist's line is found by `search.rs`.

mod cost;
mod course;
mod curve;
mod rounds;
mod search;
mod signs;
mod treble;

pub use course::{Pruned, prune, prune_further, prune_with_soloist};
pub use curve::PruningCurve;

//! The offline schedule: passes over a whole recording.

mod summary;

pub use summary::{Picture, StemSummary, Summary};

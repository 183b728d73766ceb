//! From passages of power frames to a model and its notes. Start at `cost.rs`, then `prune.rs`.

mod columns;
mod cost;
mod curve;
mod evidence;
mod free;
mod grouping;
mod learner;
mod merge;
mod metronome;
mod observation;
mod odds;
mod prune;
mod refit;
mod remainder;
mod section;
mod tonality;
mod treble;
mod tuning;
mod vibrato;

pub use curve::PruningCurve;
pub use learner::Learner;
pub use observation::Observation;
pub use refit::{LIVE_WINDOW_SECONDS, refit};
pub use remainder::{Remainder, no_remainder, undivided, unexplained};
pub use section::SectionFit;
pub use tuning::Tunings;

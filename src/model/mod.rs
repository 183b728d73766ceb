//! Learning, grouping, labelling and masking. Both schedules use this code.
//!
//! [`Lesson::learn`] turns a passage of power frames into a [`Model`], and [`Learnt::absorb`] joins
//! the models of many passages. A model gives Wiener masks for a whole [`Passage`] offline, and
//! frame by frame through a [`Masker`] live.

mod ageing;
mod bands;
mod fit;
mod floor;
mod format;
mod kernels;
mod keyboard;
mod learn;
mod masker;
mod merge;
mod onsets;
mod passage;
mod pedal;
mod piano;
mod prune;
mod refit;
mod seeds;
mod strikes;
mod templates;
#[cfg(test)]
mod tests;
mod unpitched;
mod wiener;

pub use bands::Bands;
pub use learn::{Learnt, Lesson};
pub use masker::Masker;
pub use passage::Passage;
pub use refit::{LIVE_STEMS, LIVE_WINDOW_SECONDS, refit};
pub use templates::Model;

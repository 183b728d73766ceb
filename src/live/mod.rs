//! The live schedule: an audio thread that never allocates, locks or waits, and one worker.
//!
//! ```text
//! audio thread   Engine ─ Chain ┬ Separator: analyse, fit, mask, resynthesise
//!                  │            │     │ power frames, through the Feed
//!                  │ jobs       └ denoiser, repairer
//!                  ▼                  ▼
//! worker         refits the model on the sliding spectrogram, builds chains, frees what is retired
//!                  │
//! other threads  Session: what has been learnt, to save, restore and draw
//! ```
//!
//! Everything is scheduled by sample count, so the output does not depend on the block size.

mod analyser;
mod block;
mod chain;
mod controls;
mod engine;
mod fade;
mod feed;
mod modes;
mod pace;
mod rows;
mod schedule;
mod scope;
mod separator;
mod session;
mod slots;
mod stream;
#[cfg(test)]
pub(crate) mod tests;
mod worker;

pub use controls::{Controls, Strip};
pub use engine::{Engine, Format};
pub use pace::Pace;
pub use rows::Rows;
pub use scope::{Column, Owner};
pub use session::{Learnt, Session};
#[cfg(test)]
pub use slots::Slots;
pub use slots::{RESIDUAL, SLOTS};
pub use stream::separate_stream;

//! The live schedule: an audio thread that never allocates or locks, and waits only in a render; and one worker.
//!
//! ```text
//! audio thread   Engine ─ Chain ┬ Separator: analyse, fit, mask, resynthesise
//!                  │            └ denoiser, repairer, band filler
//!                  │ jobs             │ frames, through a Feed
//!                  ▼                  ▼
//! worker         factorises the sliding spectrogram, builds chains, frees what is retired
//!                  │
//! other threads  Session: what has been learnt, to save, restore and draw; its Timeline of notes and edits
//! ```
//!
//! Everything is scheduled by sample count, so the output does not depend on the block size.

mod block;
mod chain;
mod column;
mod controls;
mod corrector;
mod cues;
mod engine;
mod fade;
mod feed;
mod format;
mod job;
mod keyset;
mod midi;
mod mixdown;
mod mixer;
mod modes;
mod notes;
mod pace;
mod playhead;
mod rows;
mod schedule;
mod scope;
mod scribe;
mod separator;
mod session;
mod slots;
mod state;
mod stream;
#[cfg(test)]
pub(crate) mod tests;
mod timeline;
mod worker;

pub use column::{Column, Owner};
pub use controls::{Controls, EXTRA_OUTPUTS, HeldAction, Strip};
pub use cues::{Cue, Cues, Fate, NamedNote};
pub use engine::{Engine, Extra};
pub use format::Format;
pub use keyset::KeySet;
pub use midi::{Note, NoteSender};
pub use mixer::Mixer;
pub use notes::{HeardNote, NoteId, Notes, ticks};
pub use pace::Pace;
pub use rows::Rows;
pub use session::Session;
#[cfg(any(test, feature = "internals"))]
pub use slots::Slots;
pub use slots::{KEY_SLOTS, RESIDUAL, SLOTS};
pub use state::EngineState;
pub use stream::Bounce;

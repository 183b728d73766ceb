//! The live engine: an audio thread that never allocates or locks, and one worker thread. The audio thread
//! waits for other threads only as its [`Pace`] allows.
//!
//! ```text
//! audio/    Stream ─ Engine ─ Chain ┬ Separator: patch, analyse, fit, mask, resynthesise
//!                      │            └ denoiser, repairer, band filler
//! shared/              │ jobs             │ frames, through a Feed
//!                      ▼                  ▼
//! worker/   factorises the sliding spectrogram, builds chains, frees what is retired
//!                      │
//! shared/   Session: what has been learnt, to save, restore and draw; its Timeline of notes and edits
//! ```
//!
//! Everything is scheduled by sample count, so the output does not depend on the block size.

mod audio;
mod bounce;
mod shared;
mod stream;
#[cfg(test)]
pub(crate) mod tests;
mod worker;

#[cfg(any(test, feature = "internals"))]
pub use audio::engine::Engine;
pub use audio::midi::{KeyEvent, NoteSender};
pub use audio::mixer::Mixer;
pub use audio::pace::Pace;
pub use bounce::Bounce;
pub use shared::column::{Column, Owner};
pub use shared::controls::{Controls, EXTRA_OUTPUTS, HeldAction, Strip};
pub use shared::format::Format;
pub use shared::keyset::KeySet;
pub use shared::notes::{DetectedNote, NoteId, Notes, TICKS_A_SECOND, ticks};
pub use shared::patch::{Patch, Patches, Samples, StemSet};
pub use shared::plans::{Plans, Script};
pub use shared::rows::Rows;
pub use shared::session::Session;
#[cfg(test)]
pub use shared::slots::Slots;
pub use shared::slots::{KEY_SLOTS, RESIDUAL, SLOTS};
pub use shared::state::EngineState;
pub use shared::tap::{Audition, Chunk, Tap};
pub use shared::timeline::Heard;
pub use shared::trace::{PitchLine, Waveform};
pub use stream::{BufferError, Stream};

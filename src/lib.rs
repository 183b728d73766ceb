//! Pulls a recording apart into its notes, hammer strikes, pedal noise and drums, with no neural network and without
//! being told how many there are. It also removes noise and repairs dropouts.
//!
//! This takes one wrong note out of a chord:
//!
//! ```
#![doc = include_str!("../examples/remove_a_note.rs")]
//! ```
//!
//! - A [`Recording`] is audio that can be read more than once: samples in memory, or any [`Source`]. It is
//!   [analysed](Recording::analyse) into notes and stems, rendered as [stems](Recording::render_stems) or with
//!   [edits](Recording::render_edits), [denoised](Recording::denoise) or [repaired](Recording::repair).
//! - A [`Stream`] does the same work on audio as it arrives, and is safe on a real-time thread.
//! - [`airls`] has the solvers behind both, which factorise any matrix and find its rank themselves.
//!
//! Stems sum to the input. The same input and settings give the same output, on any number of threads. A recording's
//! work runs on rayon's current pool.
//!
//! The default feature, `cli`, is the `unbraid` program with its decoders. For the library alone, which is pure Rust,
//! depend on the crate with `default-features = false`.

// The plugin and the editor use items that the library alone does not, so only the build with `app` checks for dead
// code.
#![cfg_attr(not(feature = "app"), allow(dead_code, unused_imports))]
// The items that `internals` exposes are not public API, so only builds without it require documentation.
#![cfg_attr(feature = "internals", allow(missing_docs))]

pub mod airls;
mod analysis;
#[cfg(any(feature = "app", all(test, feature = "plugin")))]
mod app;
mod audio;
#[cfg(feature = "plugin")]
mod background;
#[cfg(feature = "cli")]
mod cli;
mod dsp;
mod edit;
mod error;
#[cfg(feature = "cli")]
mod files;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod label;
mod live;
mod model;
mod offline;
#[cfg(feature = "cli")]
mod palette;
#[cfg(feature = "plugin")]
mod plugin;
mod recording;
mod render;
#[cfg(feature = "cli")]
mod report;
mod restore;
mod score;
mod settings;
#[cfg(feature = "cli")]
mod shell;
mod sync;
#[cfg(any(test, feature = "cli"))]
mod synth;
#[cfg(feature = "plugin")]
mod take;
mod time;
mod varint;

pub use analysis::{Analysis, Note};
#[cfg(feature = "app")]
#[doc(hidden)]
pub use app::run_editor;
pub use audio::{Sink, Source, Spec};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use edit::Edit;
pub use error::{Error, Result};
pub use label::{Drum, Label};
pub use live::{BufferError, KeyEvent, Stream};
pub use model::NoiseEvent;
#[cfg(feature = "standalone")]
#[doc(hidden)]
pub use plugin::run_standalone;
pub use recording::Recording;
pub use restore::{Damage, NoiseProfile, NoiseReport, Outcome, Region, Repair, RepairReport};
pub use settings::{Attacks, Mode, Settings};

/// Lets any unit test trap allocation with `assert_no_alloc`.
#[cfg(test)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

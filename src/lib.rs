//! Pulls a recording apart into its notes, hammer strikes, pedal noise and drums.

pub mod airls;
mod audio;
mod cli;
mod dsp;
mod error;
mod files;
mod label;
mod live;
mod model;
mod offline;
mod palette;
#[cfg(feature = "plugin")]
mod plugin;
mod report;
mod restore;
mod settings;
mod synth;

#[doc(hidden)]
pub use cli::main as run_command_line;

//! Pulls a recording apart into its notes, hammer strikes, pedal noise and drums.
//!
//! The product is the `unbraid` program and the plugin. The library's public face is [`airls`], the
//! solvers behind them, which factorise any matrix and find its rank themselves.

// What `internals` opens is no public face; the build without it checks the one that is.
#![cfg_attr(feature = "internals", allow(missing_docs))]
// Parts of the live engine have only the plugin to call them; the build with it finds dead code.
#![cfg_attr(not(feature = "plugin"), allow(dead_code, unused_imports))]

pub mod airls;
mod audio;
mod cli;
mod dsp;
mod edit;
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
mod score;
mod settings;
mod shell;
mod synth;
mod time;

#[doc(hidden)]
pub use cli::main as run_command_line;
#[cfg(feature = "standalone")]
#[doc(hidden)]
pub use plugin::run_standalone;

/// Lets any unit test trap allocation with `assert_no_alloc`.
#[cfg(test)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

/// The private modules, for this repository's benchmarks and fuzz targets.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($module:ident),*) => { $(pub mod $module { pub use crate::$module::*; })* };
    }
    #[cfg(feature = "plugin")]
    open!(plugin);
    open!(audio, dsp, edit, error, files, label, live, model, offline, restore, score, settings, synth);
}

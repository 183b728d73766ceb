//! The plugin's editor on a file, with no DAW.
//!
//! The file is a take that is already there, and the app is the plugin's host:
//!
//! ```text
//! file ─▶ take ─▶ player: the live engine, with the take's patches ─▶ output queue ─▶ device
//!   └───▶ export: the edits file, as `unbraid remix` renders it
//! ```
//!
//! - [`document`]: one open recording, and its edits file, which has the faders too;
//! - [`view`]: what the window shows, and the dialogs that ask before anything is lost;
//! - [`window`] and [`device`]: all that needs a screen or a sound card, and so is built only with the feature `app`.

#[cfg(feature = "app")]
mod device;
mod document;
mod export;
mod host;
mod player;
mod reader;
#[cfg(test)]
mod tests;
mod view;
#[cfg(feature = "app")]
mod window;

#[cfg(feature = "internals")]
pub use host::AppHost;
#[cfg(feature = "app")]
pub use window::{run, run_editor};

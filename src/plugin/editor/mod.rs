//! The editor of the plugin and of the app. It reads the parameters and the session, and never shares a lock
//! with the audio thread.
//!
//! - [`view`] lays it out, and gives every panel one [`snapshot`] of each frame;
//! - [`separate`] has the [`notes`] under a [`toolbar`], with the [`faders`] and the drawers below them;
//! - [`restore`] has the panels of the other two modes;
//! - [`window`] is the plugin's window, which a host holds by a [`handle`]. The app has a different window,
//!   and controls playback through a [`remote`].

mod browser;
mod faders;
mod handle;
mod header;
mod host;
mod keyboard;
mod keys;
mod knob;
mod menus;
mod meters;
mod notes;
mod remote;
mod restore;
mod separate;
mod setup;
mod shortcuts;
mod snapshot;
mod spectrogram;
mod status;
mod strips;
#[cfg(test)]
pub mod tests;
pub mod theme;
mod toolbar;
mod tools;
mod view;
pub mod widgets;
mod window;
#[cfg(target_os = "linux")]
mod x11;

pub use browser::{Browser, Purpose, Request};
pub use header::name;
pub use menus::{SCORE_EXTENSIONS, save};
pub use remote::Remote;
pub use view::View;
pub use window::SizedEditor;

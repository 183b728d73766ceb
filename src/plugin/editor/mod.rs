//! The editor. It reads the parameters and the session, and never shares a lock with the audio.

mod browser;
mod footer;
mod header;
mod host;
mod keyboard;
mod keys;
mod kinds;
mod knob;
mod menus;
mod meters;
mod restore;
mod roll;
mod separate;
mod snapshot;
mod spectrogram;
mod status;
mod strips;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;
mod tools;
mod view;
mod widgets;
mod window;

pub use window::SizedEditor;

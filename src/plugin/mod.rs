//! The VST3 and CLAP plugin: the live engine behind parameters, saved state and an editor.

mod class;
pub mod editor;
mod edits;
pub mod fader_lines;
mod formats;
mod inbox;
mod instance;
mod link;
mod midi_in;
mod midi_out;
mod params;
mod processor;
#[cfg(feature = "standalone")]
mod standalone;
mod state;
mod strips;
#[cfg(test)]
mod tests;
mod transport;
mod units;

pub use self::edits::EditHistory;
pub use self::inbox::set_value;
pub use self::instance::Instance;
#[cfg(feature = "standalone")]
pub use self::standalone::run_standalone;
#[cfg(feature = "internals")]
pub use self::state::Saved;
pub use self::state::WindowSize;

//! The VST3 and CLAP plugin: the live engine behind parameters, saved state and an editor.

mod class;
mod editor;
mod formats;
mod instance;
mod link;
mod params;
#[cfg(feature = "standalone")]
mod standalone;
mod state;
mod strips;
#[cfg(test)]
mod tests;
mod units;

#[cfg(feature = "standalone")]
pub use self::standalone::run_standalone;
#[cfg(feature = "internals")]
pub use self::state::Saved;

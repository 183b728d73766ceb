//! What runs on the audio thread. Once it is built, none of it allocates, frees, locks or panics.
//!
//! A sample goes from [`engine`] through [`chain`] to one of the [`modes`]. In Separate, the [`separator`] analyses, fits
//! and masks it, [`mixer`] and [`corrector`] say what becomes of each stem, and [`mixdown`] makes each output's spectrum.

pub mod block;
pub mod chain;
pub mod corrector;
mod deck;
pub mod engine;
pub mod fade;
mod history;
pub mod midi;
pub mod mixdown;
pub mod mixer;
pub mod modes;
pub mod pace;
mod patch_match;
mod patch_search;
mod patcher;
pub mod playhead;
pub mod reporter;
pub mod schedule;
pub mod scope;
pub mod separator;
pub mod worker_link;

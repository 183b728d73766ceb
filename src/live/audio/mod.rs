//! What runs on the audio thread. Once built, none of it allocates, frees, locks or panics.
//!
//! A sample goes from [`engine`] through [`chain`] to one of the [`modes`]. In Separate, the [`patcher`] adds
//! the edits' patches, the [`separator`] analyses, fits and masks the result, [`mixer`] and [`corrector`]
//! decide each stem's gain and output, and [`mixdown`] makes each output's spectrum.

pub mod block;
pub mod chain;
pub mod corrector;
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
mod take_link;
pub mod worker_link;

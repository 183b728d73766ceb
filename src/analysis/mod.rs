//! From audio to one value, the [`Analysis`]: its notes, its stems, and the fit that every render is made from.
//!
//! - [`prior`]: the analysis from start to end, given what the user already knows, and the [`guide`] of a score or a MIDI file;
//! - [`survey`]: the passes that prune each section, and [`excerpts`] of what they leave over;
//! - [`outcome`]: the analysis itself, and the [`fits`] that it holds;
//! - [`fitting`]: the pass that makes those fits, and finds the noises among the notes;
//! - [`segments`]: reading a stretch at a time, so that memory is bounded.

mod excerpts;
mod fits;
mod fitting;
mod guide;
mod outcome;
mod prior;
mod segments;
mod survey;

pub use guide::{Guide, Supplied};
pub use outcome::{Analysis, Note};
pub use prior::Prior;
pub use segments::{Excerpt, SegmentReader, bands};

//! One dictionary of everything that could sound, pruned to what does. Both schedules use this code.
//!
//! Each folder imports only from those after it:
//!
//! - [`learn`]: the steps in order, from a passage of power frames to a [`Model`];
//! - [`mask`]: Wiener filters, for a whole [`Passage`] offline and frame by frame live;
//! - [`strokes`]: finding each [`Stroke`] of a key, and fitting its sound;
//! - [`fit`]: AIRLS-NMF's pruning, and the updates for a passage or for one frame;
//! - [`dictionary`]: the built-in sounds, a learnt model, and its file.

mod dictionary;
mod fit;
mod learn;
mod mask;
mod strokes;
#[cfg(test)]
mod tests;

#[cfg(feature = "internals")]
pub use dictionary::{EXPONENT, table};
pub use dictionary::{LIVE_STEMS, LiveDictionary, Model, RESIDUAL_STEM};
#[cfg(feature = "internals")]
pub use fit::{Fit, Observed};
pub use learn::{Findings, LIVE_WINDOW_SECONDS, Learner, refit};
pub use mask::{BandSpectra, Filter, Masker, Masks, Passage};
pub use strokes::{Alignment, KeyState, Stroke, StrokeFollower, strokes_in_envelopes, transcribe};

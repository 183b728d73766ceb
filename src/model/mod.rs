//! One dictionary of everything that could sound, pruned by one cost to what does. Both schedules use
//! this code, and `docs/method.md` states the model.
//!
//! Each folder imports only from those after it:
//!
//! - [`learn`]: the cost, its evidence, and the course of pruning, from power frames to a [`Model`];
//! - [`wiener`]: Wiener filters, for a whole [`Passage`] offline and frame by frame live;
//! - [`notes`]: the onset detector, and the fit of each [`NoteEvent`]'s sound;
//! - [`fit`]: the spectrogram, and the activations that explain a passage or one frame;
//! - [`dictionary`]: the built-in sounds, a learnt model, and its file;
//! - [`scales`]: the spans of time and level that all of them measure by.

mod dictionary;
mod fit;
mod learn;
mod notes;
mod scales;
#[cfg(test)]
mod tests;
mod wiener;

#[cfg(feature = "internals")]
pub use dictionary::{EXPONENT, table};
pub use dictionary::{LIVE_STEMS, LiveDictionary, Model, RESIDUAL_STEM};
pub use learn::{
    LIVE_WINDOW_SECONDS, Learner, Observation, PruningCurve, Remainder, SectionFit, Tunings, no_remainder,
    refit, undivided, unexplained,
};
pub use notes::{
    Alignment, CLEAR_SALIENCE, KeyState, NoteEvent, NoteFollower, PARTIALS, Scope, Sought, notes_in_envelopes,
};
pub use wiener::{BandSpectra, Filter, Masker, Masks, Passage};

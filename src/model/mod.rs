//! One dictionary of every source that could sound, pruned by one cost to those that do. Both schedules use this code, and
//! `docs/method.md` states the model.
//!
//! Each folder imports only from those after it:
//!
//! - [`learn`]: from pruned passages to a [`Model`], with its drums and free columns;
//! - [`prune`]: the cost, and its rounds;
//! - [`frame`]: the live engine's fit and filters, one frame at a time;
//! - [`wiener`]: masks and spatial covariances, and the filters of a whole [`Passage`];
//! - [`noises`]: the pedal's events and other noises, from the whole recording's fit;
//! - [`sources`]: each kind of source, with its spectra, its constraint in time, its evidence and its events;
//! - [`observe`]: what is measured in a passage before the fit;
//! - [`notes`]: the onset detector, and the [`NoteEvent`]s that it finds;
//! - [`fit`]: the spectrogram, its activations, and the note-event fit;
//! - [`dictionary`]: measured and computed spectra, a learnt model, and its file.
//!
//! All of them measure by the [`scales`], and weigh evidence by the [`odds`]. A [`learner`] holds the conditions.

mod dictionary;
mod fit;
mod frame;
mod learn;
mod learner;
mod noises;
mod notes;
mod observe;
mod odds;
mod prune;
mod scales;
mod sources;
#[cfg(test)]
mod tests;
mod wiener;

pub use dictionary::Model;
#[cfg(feature = "internals")]
pub use dictionary::{EXPONENT, table};
pub use frame::{LIVE_STEMS, LiveDictionary, Masker, RESIDUAL_STEM};
pub use learn::{LIVE_WINDOW_SECONDS, Remainder, SectionFit, no_remainder, refit, undivided, unexplained};
pub use learner::Learner;
pub use noises::{Mark, NoiseEvent, NoiseTrace, Noises, Search};
pub use notes::{
    Alignment, CLEAR_SALIENCE, DOUBTFUL_SALIENCE, KeyState, LONGEST_SECONDS, Line, NoteEvent, NoteFollower,
    PARTIALS, Player, Point, Sought, notes_in_envelopes,
};
pub use observe::{Observation, Tunings};
pub use prune::PruningCurve;
pub use sources::{Scope, hit_spacing_seconds};
pub use wiener::{BandSpectra, Filter, Masks, PackedPassage, Passage};

//! Note events: each time a key is played. One list of them makes the masks, the MIDI file and the roll.

mod align;
mod event;
mod fit;
mod follow;
mod held;
mod onsets;
mod source;
mod sums;
mod templates;
mod transcribe;

pub use align::Alignment;
pub use event::{CLEAR_SALIENCE, NoteEvent, Sought};
pub use fit::EventFit;
pub use follow::{KeyState, NoteFollower};
pub use onsets::PARTIALS;
pub use source::Scope;
pub use transcribe::{notes_in_envelopes, transcribe};

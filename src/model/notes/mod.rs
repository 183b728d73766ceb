//! Note events: each time a key is played. One list of them makes the masks, the MIDI file and the roll.

mod align;
mod attribution;
mod event;
mod follow;
mod onsets;
mod transcribe;

pub use align::Alignment;
pub use attribution::{Player, chance_of_held};
pub use event::{CLEAR_SALIENCE, LONGEST_SECONDS, NoteEvent, Sought};
pub use follow::{KeyState, NoteFollower};
pub use onsets::PARTIALS;
pub use transcribe::{notes_in_envelopes, transcribe};

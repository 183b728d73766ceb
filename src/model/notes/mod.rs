//! Note events: each time a key is played. One list of them makes the masks, the MIDI file and the roll.

mod align;
mod attribution;
mod event;
mod follow;
mod line;
mod melody;
mod onsets;
mod tracker;
mod transcribe;

pub use align::Alignment;
pub use attribution::{Player, chance_of_held};
pub use event::{CLEAR_SALIENCE, DOUBTFUL_SALIENCE, LONGEST_SECONDS, NoteEvent, Sought};
pub use follow::{KeyState, NoteFollower};
pub use line::{Line, ON_KEY_SEMITONES, Point, Solo};
pub use melody::{Sample, melody};
pub use onsets::PARTIALS;
pub use tracker::{PitchTracker, best_path, weigh_pitches};
pub use transcribe::{notes_in_envelopes, transcribe};

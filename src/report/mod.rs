//! What a job found: as a page to look at and listen to, in words, and as MIDI notes.

mod command;
mod comparison;
mod digest;
mod events;
mod frame;
mod hits;
mod midi;
mod page;
mod review;
mod tempo;

pub use command::remix_command;
pub use comparison::{SIDE_FILES, comparison};
pub use digest::Digest;
pub use events::{Event, HIT_LEAD_SECONDS, events, velocity_db, velocity_of_db};
pub use midi::{midi, midi_of_events};
pub use page::html;
pub use review::{in_words, mending_edits, mending_line, mistake_table, verdict};

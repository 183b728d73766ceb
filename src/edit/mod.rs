//! What a user asks of a performance: which stems and notes to drop, keep, turn or move, and which to write together.
//!
//! An [`Edit`] is [read](request) as a name and a time. [`select`] finds the voices that it names, and [`meant`] the note.
//! All of them together come to one [`Plan`], which `remix` and the live engine both play.

mod amount;
mod bus;
mod cue;
mod effects;
mod file;
mod grouping;
mod live;
mod meant;
mod moves;
mod name;
mod part;
mod performance;
mod plan;
mod request;
mod select;
#[cfg(test)]
mod tests;
mod words;

pub use amount::{Amount, MOST_SEMITONES};
pub use bus::{Bus, Title};
pub use cue::{Cue, Fate, Move};
pub use effects::Effects;
pub use file::EditsFile;
pub use grouping::Grouping;
pub use live::{ASSUMED_LEAD_SECONDS, live_plan};
pub use meant::{note_name, reach, typed};
pub use name::{Name, Performer, folded};
pub use performance::Performance;
pub use plan::Plan;
#[cfg(test)]
pub use request::parse_edits;
pub use request::{Edit, Verb, When};
pub use select::Contents;

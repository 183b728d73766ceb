//! What a user asks of a performance: which stems and notes to drop, keep, turn, move or add, and which to write together.
//!
//! An [`Edit`] is [read](request) as a name and a time. [`select`] finds the voices that it names, and [`meant`] the note.
//! Each voice's edits are combined into a [`course`], each added note becomes a [`loan`], and together they make one
//! [`Plan`], which `remix` and the live engine both play.

mod amount;
mod bus;
mod course;
mod cue;
mod effects;
mod file;
mod grouping;
mod lines;
mod live;
mod loan;
mod meant;
mod name;
mod part;
mod performance;
mod plan;
mod request;
mod select;
#[cfg(test)]
mod tests;
mod when;
mod words;

pub use amount::{Amount, Hold, MOST_HOLD_SECONDS, MOST_SEMITONES, MOST_SHIFT_SECONDS};
pub use bus::{Bus, Title};
pub use course::level_and_semitones;
pub use cue::{Cue, Fate, Move};
pub use effects::Effects;
pub use file::EditsFile;
pub use grouping::Grouping;
pub use lines::EDITS_FORMAT;
#[cfg(test)]
pub use lines::parse_edits;
pub use live::{NEAR_SECONDS, live_plan};
pub use loan::Loan;
pub use meant::{note_name, reach, typed};
pub use name::{Name, Performer, folded};
pub use performance::Performance;
pub use plan::{Plan, Refusal};
pub use request::{Edit, Verb};
pub use select::Contents;
pub use when::When;

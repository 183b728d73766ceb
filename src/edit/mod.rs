//! What a user asks of a performance: which stems and notes to drop, keep, turn or move, and which to
//! write together. It all comes down to an [`Automation`](crate::dsp::Automation) for each stem.

mod amount;
mod cues;
mod file;
mod gains;
mod grouping;
mod moves;
mod name;
mod performance;
mod request;
mod select;
#[cfg(test)]
mod tests;

pub use amount::{Amount, MOST_SEMITONES};
pub use cues::{ASSUMED_LEAD_SECONDS, cues};
pub use file::EditsFile;
pub use gains::Gains;
pub use grouping::Grouping;
pub use name::{Name, folded};
pub use performance::{Performance, reach, typed};
#[cfg(test)]
pub use request::parse_edits;
pub use request::{Edit, Verb, When};
pub use select::Contents;

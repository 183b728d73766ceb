//! What a user asks of a performance: which stems and notes to drop, keep, turn or move, and which to
//! write together. It all comes down to an [`Automation`](crate::dsp::Automation) for each stem.

mod amount;
mod gains;
mod grouping;
mod moves;
mod name;
mod performance;
mod request;
mod select;
#[cfg(test)]
mod tests;

pub use gains::Gains;
pub use grouping::Grouping;
#[cfg(feature = "internals")]
pub use name::Name;
pub use name::folded;
pub use performance::{Performance, reach, typed};
pub use request::{Edit, Verb, parse_edits};
pub use select::Recording;

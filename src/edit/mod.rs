//! What a user asks of a performance: which stems and strokes to drop, keep or turn, and which to
//! write together. It all comes down to an [`Automation`](crate::dsp::Automation) for each stem.

mod gains;
mod grouping;
mod name;
mod performance;
mod request;
#[cfg(test)]
mod tests;

pub use gains::Gains;
pub use grouping::Grouping;
#[cfg(feature = "internals")]
pub use name::Name;
pub use name::folded;
pub use performance::{Performance, Track, reach};
pub use request::{Edit, Verb, parse_edits};

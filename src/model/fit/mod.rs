//! Explaining a passage's spectrogram with templates, `V ≈ H W`. Nothing here knows one kind of source from another.
//!
//! - [`Fit`] is what pruning works on.
//! - [`fit_events`] is the fit that the masks are made from, in which each [`Layer`] keeps to its [`Timing`].

mod events;
mod field;
mod layer;
mod levels;
mod passage;
mod spectrogram;
mod sums;
mod templates;
#[cfg(test)]
mod tests;
mod timbre;
mod timing;

pub use events::{Explanation, fit_events};
pub use field::{Field, Knots};
pub use layer::{Adaptation, Layer};
pub use passage::{Fit, KeyLevels, PackedFit, places_by_size};
pub use spectrogram::{PARTS, Spectrogram};
pub use templates::{AgedTemplates, PASSING_HOPS};
pub use timing::Timing;

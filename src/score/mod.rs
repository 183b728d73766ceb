//! A written score, where a recording is in it, and how the two differ.
//!
//! - [`chords`]: the score as a graph, with an edge for each continuation that its repeats allow;
//! - [`readings`]: that graph for each set of tracks that may be played by itself;
//! - [`follow`]: the path through those that best explains the notes that were found, and its [`entries`];
//! - [`aligned`]: when each written note on that path is due, and the [`beats`];
//! - [`playing`]: which tracks are being played along it;
//! - [`compare`]: note by note, what was played, and what was wrong, extra or missing, which makes the [`review`].

mod aligned;
mod beats;
mod chords;
mod compare;
mod entries;
mod follow;
mod playing;
mod readings;
mod review;
#[cfg(test)]
mod tests;
mod transposition;
mod written;

pub use aligned::AlignedScore;
pub use beats::Beat;
pub use review::{BarNumber, Fault, Mistake, Review, TOGETHER_SECONDS};
pub use transposition::{transposed, transposition_advice};
pub use written::{Bar, HANDS, Metre, Ornament, Score, Track, Written};

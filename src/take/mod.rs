//! The take: the audio that the plugin has heard, kept so that its edits can be made as `remix` makes them. In the app it is
//! the file that has been opened.
//!
//! ```text
//! audio thread ─ Tap ─▶ keeper ─▶ store ─▶ analyst ─▶ mender ─▶ patches ─▶ Timeline ─▶ audio thread
//! ```
//!
//! - [`keeper`]: a thread that recognises the input, and writes what is new to the [`store`], a temporary file;
//! - [`analyst`]: a thread that analyses the take a [cell](cells) at a time into a [`transcript`], has the [`mender`] render
//!   each edit's patch, and makes each [`audition`];
//! - [`check`]: compares the whole take with a score;
//! - [`mend`]: a patch with the edits that it makes, as a project saves it, with its sound in a transform [`codec`];
//! - [`orders`]: the state that those threads share with the plugin, which reaches it through a [`Take`].

mod analyst;
mod audition;
mod cells;
mod check;
mod codec;
mod handle;
mod keeper;
mod mend;
mod mender;
mod orders;
mod store;
#[cfg(test)]
mod tests;
mod transcript;

pub use audition::AuditionRequest;
pub use check::ScoreCheck;
pub use handle::{Status, Take};
pub use mend::Mends;
pub use orders::Findings;

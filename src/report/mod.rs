//! What a separation found, as a page to look at and listen to, and as MIDI notes.

mod midi;
mod notes;
mod page;

pub use midi::midi;
pub use page::html;

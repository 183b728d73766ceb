//! What a separation found, as a page to look at and listen to, and as MIDI notes.

mod events;
mod hits;
mod midi;
mod page;

pub use midi::midi;
pub use page::html;

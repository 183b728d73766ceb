//! What a separation found, as a page to look at and listen to, and as MIDI notes.

mod midi;
mod notes;
mod page;

pub use midi::midi;
pub use page::html;

fn loudest<'a>(powers: impl IntoIterator<Item = &'a f32>) -> f32 {
    powers.into_iter().copied().fold(0.0, f32::max)
}

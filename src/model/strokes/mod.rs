//! Strokes: each time a key is struck. One list of them makes the masks, the MIDI file and the roll.

mod ageing;
mod align;
mod evidence;
mod find;
mod follow;
mod leak;
mod refine;
mod sound;
mod stroke;

pub use align::Alignment;
pub use find::{strokes_in, strokes_in_envelopes, transcribe};
pub use follow::{KeyState, StrokeFollower};
pub use refine::StrokeFit;
pub use stroke::Stroke;

//! The noises among the notes, as events: the pedal's thumps and swishes, and coughs, creaks and page turns.
//!
//! The note-event fit gives everything that is no key to a thump and a smooth field, whatever made it. Most of that is the
//! piano's own noise and the room's. Each passage leaves a [`trace`] of it, and the whole recording's traces are then divided:
//!
//! - [`expected`]: the noise that the notes and the room account for;
//! - [`bursts`]: what stands over that. Those that come again and again are the [`swish`], and the others are other noises;
//! - [`thump`]: the pedal's presses, from its level in the [`bass`];
//! - [`evidence`]: how each event is pruned;
//! - [`claims`]: all of them together, with what each [`event`] claims of each frame, and the [`floor`] that it must leave.
//!
//! None of this changes the fit, so a noise that a user marks can be looked for at once. The method is this project's own.

mod bass;
mod bursts;
mod claims;
mod event;
mod evidence;
mod expected;
mod floor;
mod swish;
mod thump;
mod trace;

pub use bass::EXPOSURE_EXPONENT;
pub use claims::{Claims, Noises, Search};
pub use event::{Mark, NoiseEvent};
pub use evidence::{LEAST_CHANCE, audibility_at};
pub use floor::{KEPT_MUSIC_SHARE, into_kept_shares};
pub use trace::{NoiseTrace, Owner};

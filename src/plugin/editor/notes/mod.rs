//! The notes of the take, on a roll in which they are chosen, heard and changed.
//!
//! ```text
//! what has been heard ─┐                                    pointer, inspector, keys
//!                      ├─ sheet ─▶ items ─▶ paint                      │
//! the edits file ──────┘                                               ▼
//!        ▲──────────────────── each item's lines ◀──────────────── the choice
//! ```
//!
//! The edits file is the only record of a change, so the [`sheet`] builds each [`item`] anew in every frame.

mod axes;
mod choice;
mod colours;
mod extent;
mod inspector;
mod item;
mod list;
mod notices;
mod overview;
mod paint;
mod passing;
mod played;
mod pointer;
mod ruler;
mod sheet;
mod side;
mod slips;
mod view;

pub use colours::{PIANO, SOLOIST};
pub use item::Nudge;
pub use played::midi;
pub use slips::SlipAction;
pub use view::{Command, NotesView};

//! What passes between the threads. The audio thread's side of each is a queue or an atomic.
//!
//! - To the audio thread: the [`controls`], the edits' [`plans`] with each [`patch`], and the replies to its [`job`]s.
//! - From it: jobs, frames through a [`feed`], notes to the [`timeline`], the input through the [`tap`], and each [`column`] of the editor's picture.
//! - The [`session`] outlives each engine, and holds the [`state`] that a project saves.

pub mod column;
pub mod controls;
pub mod feed;
pub mod format;
pub mod job;
pub mod keyset;
pub mod notes;
pub mod patch;
pub mod plans;
pub mod report;
pub mod rows;
pub mod session;
pub mod slots;
pub mod state;
pub mod tap;
pub mod timeline;
pub mod trace;

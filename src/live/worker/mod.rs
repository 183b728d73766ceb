//! What runs on the worker thread: everything that allocates or takes long.

pub mod note_recorder;
pub mod perform;
pub mod serve;

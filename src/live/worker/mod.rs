//! What runs on the engine's own thread: everything that allocates or takes long.

pub mod perform;
pub mod scribe;
pub mod serve;

//! The offline schedule: passes over a whole recording, a segment at a time, in bounded memory.

mod learn;
mod outline;
mod render;
mod separate;
mod summary;
mod tape;
mod voice;

pub use learn::learn;
pub use outline::{Outline, StemMeter};
pub use separate::{remix, separate};
pub use summary::{Picture, StemSummary, Summary};

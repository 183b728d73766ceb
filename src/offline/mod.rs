//! The offline schedule: passes over a whole recording, a segment at a time, in bounded memory.

mod block;
mod bus;
mod compare;
mod denoise;
mod learn;
mod listener;
mod outline;
mod planar;
mod render;
mod repair;
mod rows;
mod segments;
mod separate;
mod summary;
mod synthesiser;
mod transcribe;

pub use bus::{Bus, Title};
pub use compare::Comparison;
pub use denoise::{denoise, denoise_stream, learn_noise};
pub use learn::with_keys;
pub use listener::Listener;
pub use outline::StemMeter;
pub use render::Plan;
pub use repair::{repair, repair_stream};
pub use separate::{remix, separate};
pub use summary::{Picture, StemSummary, Summary};

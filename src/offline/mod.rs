//! Restoring a whole recording: passes over it, a segment at a time, in bounded memory.

mod compare;
mod denoise;
mod planar;
mod repair;

pub use compare::Comparison;
pub use denoise::{denoise, denoise_stream, learn_noise};
pub use repair::{repair, repair_stream};

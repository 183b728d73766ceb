//! What is measured in a passage before anything is fitted to it. Start at `observation.rs`.

mod floor;
mod noise;
mod observation;
mod pulse;
mod tonality;
mod tuning;

pub use noise::RUMBLE_HZ;
pub use observation::Observation;
pub use tuning::Tunings;

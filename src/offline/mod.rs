//! The offline schedule: passes over a whole recording, a segment at a time, in bounded memory.

mod analysis;
mod block;
mod bus;
mod compare;
mod denoise;
mod excerpts;
mod outline;
mod planar;
mod remix;
mod render;
mod repair;
mod rows;
mod segments;
mod separate;
mod summary;
mod survey;
mod synthesiser;
mod window;

pub use analysis::{Decomposition, Known, analyse};
pub use bus::{Bus, Title};
pub use compare::Comparison;
pub use denoise::{denoise, denoise_stream, learn_noise};
pub use outline::{Outline, StemMeter};
pub use remix::{Move, remix};
pub use render::Plan;
pub use repair::{repair, repair_stream};
pub use separate::separate;
pub use summary::{Picture, StemSummary, Summary};
pub use window::Window;

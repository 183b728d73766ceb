//! From an analysis to samples, for any range and at the cost of that range: its stems, or all of them under a plan.

mod block;
mod copy;
mod meter;
mod mover;
mod outline;
mod pass;
mod remix;
mod rows;
mod separate;
mod summary;
mod synthesiser;
mod window;

pub use outline::{Outline, StemMeter};
pub use remix::remix;
pub use separate::separate;
pub use summary::{Picture, StemSummary, Summary};
pub use window::Window;

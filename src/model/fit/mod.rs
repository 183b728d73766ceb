//! Explaining a spectrogram with templates: `V ≈ H W`, for a passage or for one frame.

mod frame;
mod passage;
mod spectrogram;
pub mod timing;

pub use frame::{CAUTION, FrameFit};
pub use passage::{Fit, KeyLevels};
pub use spectrogram::{PARTS, Spectrogram};

/// λ of every sound and family, offline and live, before its evidence weights it.
pub const LAMBDA: f32 = 0.018;

//! Explaining a spectrogram with templates: `V ≈ H W`, for a passage or for one frame.

mod frame;
mod passage;
mod spectrogram;

pub use frame::FrameFit;
pub use passage::{Fit, KeyLevels};
pub use spectrogram::{PARTS, QUIETEST_SHARE, Spectrogram};

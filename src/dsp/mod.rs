//! Signal processing that knows nothing of stems.

mod agenda;
mod analyser;
mod automation;
mod bands;
pub mod envelope;
mod framing;
pub mod kernels;
mod matrix;
mod overlap;
pub mod pitch;
mod sample;
mod steadiness;
mod stft;

pub use agenda::{Agenda, Work, part_of};
pub use analyser::Analyser;
pub use automation::Automation;
pub use bands::Bands;
pub use framing::Framing;
pub use matrix::Matrix;
pub use overlap::Overlap;
pub use sample::sane;
pub use steadiness::Steadiness;
pub use stft::{Complex, Stft};

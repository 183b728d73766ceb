//! Signal processing that knows nothing of stems.

mod agenda;
mod agreement;
mod analyser;
mod automation;
mod bands;
pub mod envelope;
mod framing;
mod interpolation;
pub mod kernels;
mod landmarks;
mod overlap;
mod packed;
mod partials;
pub mod pitch;
mod ringing;
mod sample;
mod shifter;
mod stft;

pub use agenda::{Agenda, Work};
pub use agreement::{Agreement, FOUND_SHARE, LOOSEST_SHARE, SAME_SHARE};
pub use analyser::Analyser;
pub use automation::{Automation, FADE_SECONDS};
pub use bands::{Bands, TREBLE_HZ};
pub use framing::Framing;
pub use interpolation::{SAMPLES_AHEAD, interpolated};
pub use landmarks::{Landmark, Landmarks};
pub use overlap::Overlap;
pub use packed::Packed;
pub use partials::{PartialShift, partial_edges};
pub use ringing::Ringing;
pub use sample::{sane, zero_non_finite};
pub use shifter::PartialShifter;
pub use stft::{Complex, Stft};

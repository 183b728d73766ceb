//! Repair: autoregression fills gaps in the waveform, and masked factorisation fills holes in the spectrum.

mod band_drops;
mod basis;
mod correlator;
mod damage;
mod dropouts;
mod gap;
mod hole;
mod levinson;
mod live;
mod live_band;
mod mender;
mod partials;
mod phase;

pub use basis::Basis;
pub use damage::{Damage, Outcome, Region, Repair};
pub use dropouts::DropoutDetector;
pub use live::LiveRepairer;
pub use live_band::{BandFiller, MarkedBand};
pub use mender::Mender;

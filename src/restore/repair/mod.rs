//! Repair. Autoregression fills gaps in the waveform and takes out clicks, sparsity restores clipped
//! peaks, and masked factorisation fills holes in the spectrum.

mod attack;
mod banded;
mod basis;
mod clicks;
mod continuity;
mod correlator;
mod damage;
mod declip;
mod find;
mod gap;
mod hole;
mod levinson;
mod live;
mod live_band;
mod mender;
mod partials;
mod phase;
mod predictor;
mod strays;
mod suppress;
mod two_models;

pub use basis::Basis;
pub use damage::{Damage, Outcome, Region, Repair, RepairReport};
pub use find::DropoutDetector;
pub use live::LiveRepairer;
pub use live_band::{BandFiller, MarkedBand};
pub use mender::Mender;

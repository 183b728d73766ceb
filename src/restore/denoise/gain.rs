//! From a spectrum and its floor to a Wiener gain.
//!
//! Divided by its floor, any steady noise has Rayleigh magnitudes of known mean and variance. With that mean
//! subtracted, a patch of them has no singular value above a known edge, and any component above the edge is
//! signal.
//!
//! The edge is that of Marchenko and Pastur, 1967: `σ (√m + √n)` for m × n entries of deviation σ.

use crate::settings::Settings;

/// The mean of a Rayleigh magnitude of unit power, √π / 2.
const NOISE_MEAN: f32 = 0.886_227;
/// The variance of a Rayleigh magnitude of unit power.
pub const NOISE_VARIANCE: f32 = 1.0 - NOISE_MEAN * NOISE_MEAN;
/// Overlapping frames and neighbouring bins are correlated, which lifts the noise's singular
/// values to about this many times those of independent noise.
const CORRELATION_LIFT: f32 = 1.73;
/// Magnitudes are cut off here, 20 dB over the floor, where the gain is near one anyway. Loud
/// partials then cannot use up the rank.
const LOUDEST_MAGNITUDE: f32 = 10.0;
/// The power that stands for no noise at all. It is far below any recording's floor, and safe to divide by.
pub const NO_FLOOR: f32 = 1e-24;

/// What the user sets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DenoiseControls {
    /// The most that the noise is turned down.
    pub amount_db: f32,
    /// Gives only what would be removed.
    pub removed_only: bool,
    /// Live only: while this is on, the input is taken to be noise alone.
    pub learn: bool,
}

impl DenoiseControls {
    /// As `settings` have them, with Learn off.
    pub fn new(settings: &Settings) -> Self {
        Self { amount_db: settings.denoise_db, removed_only: settings.removed_only, learn: false }
    }

    /// The largest share of a bin that may be removed.
    pub fn most_removed(&self) -> f32 {
        1.0 - 10.0_f32.powf(-self.amount_db.max(0.0) / 20.0)
    }
}

/// The entry of the matrix to factorise, for a cell with `ratio` times the floor's power: its magnitude less the
/// noise's mean.
#[inline(always)]
pub fn excess(ratio: f32) -> f32 {
    ratio.sqrt().min(LOUDEST_MAGNITUDE) - NOISE_MEAN
}

/// The singular value below which a component of a patch is pruned as noise.
pub fn noise_edge(frames: usize, bins: usize) -> f32 {
    CORRELATION_LIFT * NOISE_VARIANCE.sqrt() * ((frames as f32).sqrt() + (bins as f32).sqrt())
}

/// The music's power as a multiple of the floor, given the low-rank fit to a cell's [`excess`].
#[inline(always)]
pub fn fitted_power(fitted_excess: f32) -> f32 {
    (fitted_excess.max(0.0) + NOISE_MEAN).powi(2) - NOISE_MEAN * NOISE_MEAN
}

/// One minus the Wiener gain, given the `music`'s power as a multiple of the floor.
#[inline(always)]
pub fn noise_share(music: f32) -> f32 {
    (1.0 + music).recip()
}

/// A Hann taper whose copies, half its length apart, sum to one.
pub fn taper(index: usize, length: usize) -> f32 {
    (std::f32::consts::PI * (index as f32 + 0.5) / length as f32).sin().powi(2)
}

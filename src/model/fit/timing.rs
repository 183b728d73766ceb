//! What keeps drums and other sounds without a pitch apart, when their spectra are alike.
//!
//! A drum pays for the share of its level that lasts, and any other such sound for the share that is brief. That is
//! the harmonic-percussive prior (Fitzgerald, 2010), on activations in place of bins.

use crate::label::{Kind, Label};
use crate::model::dictionary::{Family, Role};

/// The slope of the penalty on a level that is all of the wrong sort.
const TIMING_SLOPE: f32 = 0.7;

/// Whether there are drums and something else to take their sound, so that the prior applies.
pub fn is_band(mut labels: impl Iterator<Item = Label> + Clone) -> bool {
    labels.clone().any(|label| label.kind() == Kind::Drum)
        && labels.any(|label| matches!(label.kind(), Kind::Note | Kind::Other))
}

/// The slope for a sound of whose level a share is `lasting`.
pub fn timing_slope(role: &Role, lasting: f32) -> f32 {
    match (role.label.kind(), role.family()) {
        (Kind::Drum, _) => TIMING_SLOPE * lasting,
        (_, Family::Unpitched) => TIMING_SLOPE * (1.0 - lasting),
        _ => 0.0,
    }
}

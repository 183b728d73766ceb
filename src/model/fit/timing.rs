//! How a source's level may change over time. The note-event fit and the live one each hold it to that in their own way.
//!
//! Drums and other unpitched sounds can have like spectra, so time tells them apart: a drum is penalised for the share
//! of its level that lasts, and the others for the share that is brief. That is the harmonic-percussive prior
//! (Fitzgerald, 2010), applied to activations in place of bins.

/// The slope of that penalty on a drum that only lasts, or on a lasting sound that is only brief.
const CONTRAST_SLOPE: f32 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// It rises at an onset, and then only falls. Offline, its layer's `decays` say where.
    Decaying,
    Free,
    /// It changes slowly, as a rumble does.
    Smooth,
    /// The lasting part of its level is penalised, as suits a drum.
    Brief,
    /// The brief part of its level is penalised.
    Lasting,
    /// It stays under its template's `ceiling`.
    Steady,
}

impl Timing {
    /// Whether the prior applies: there must be a brief sound, and another that could take its hits.
    pub fn contrast(mut all: impl Iterator<Item = Self> + Clone) -> bool {
        all.clone().any(|timing| timing == Self::Brief)
            && all.any(|timing| matches!(timing, Self::Decaying | Self::Free | Self::Lasting))
    }

    /// The prior's slope on a level of which a share is `lasting`.
    pub fn slope(self, lasting: f32) -> f32 {
        match self {
            Self::Brief => CONTRAST_SLOPE * lasting,
            Self::Lasting => CONTRAST_SLOPE * (1.0 - lasting),
            _ => 0.0,
        }
    }
}

//! How a source's level may change over time. The note-event fit and the live one each hold it to that in their own way.
//!
//! Where spectra are alike, time tells a drum from other sounds without a pitch: one pays for the share of its level that
//! lasts, and the other for the share that is brief. That is the harmonic-percussive prior (Fitzgerald, 2010), on
//! activations in place of bins.

/// The slope of the penalty on a level that is all of the wrong sort.
const CONTRAST_SLOPE: f32 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// It rises at an onset, and then only falls. Offline, its layer's `decays` say where.
    Decaying,
    Free,
    /// It changes slowly, as a rumble does.
    Smooth,
    /// It pays for what lasts.
    Brief,
    /// It pays for what is brief.
    Lasting,
    /// It stays under its template's `ceiling`.
    Steady,
}

impl Timing {
    /// Whether there are brief sounds and others that could take them, so that the prior applies.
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

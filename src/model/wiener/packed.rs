//! Fitting a passage, and keeping that fit in little memory.

use ndarray::{Array2, Array3};

use super::covariance::Covariance;
use super::passage::{Layout, Passage};
use crate::airls::Threads;
use crate::audio::OnProgress;
use crate::dsp::Packed;
use crate::error::Result;
use crate::model::dictionary::{ADDITIVE_EXPONENT, EXPONENT};
use crate::model::fit::{Explanation, Field, Knots, Spectrogram, fit_events};
use crate::model::noises::NoiseTrace;
use crate::model::sources::{Scope, field, layers};

/// Without notes, refined free columns are fitted to power raised to this, which is magnitude. Raw columns keep the
/// exponent that they were learnt at, since they add up only there.
const FREE_EXPONENT: f32 = 0.5;

/// Some frames of a recording, in bands.
pub struct BandSpectra {
    /// A row for each frame, averaged over the channels.
    pub power: Array2<f32>,
    /// If there are two channels, for each frame: the power of each, and the real and imaginary
    /// parts of left times the conjugate of right.
    pub products: Option<Array3<f32>>,
}

/// A [`Passage`], compressed for keeping. It holds no audio.
pub struct PackedPassage {
    layout: Layout,
    /// These are the parts of an [`Explanation`].
    masks: Vec<usize>,
    knots: Knots,
    matrices: [Packed; 3],
    covariances: Vec<Packed>,
}

impl PackedPassage {
    /// Runs the note-event fit on some `spectra`. Also returns the trace of the noises, which is empty unless the
    /// `scope` looks for them.
    pub fn fit(
        scope: Scope,
        spectra: &BandSpectra,
        sharpness: f32,
        progress: OnProgress,
    ) -> Result<(Self, NoiseTrace)> {
        let exponent = match scope.notes {
            Some(_) => ADDITIVE_EXPONENT,
            None if scope.model.exponent == EXPONENT => FREE_EXPONENT,
            None => scope.model.exponent,
        };
        let bands = scope.bands;
        let observed =
            Spectrogram::new(spectra.power.view(), exponent, bands.framing().hop_seconds(), Threads::Pool);
        let ((layers, field), layout) = rayon::join(
            || rayon::join(|| layers(&scope, &observed), || field(&scope, &observed)),
            || Layout::new(&scope, &observed, sharpness),
        );
        let explanation = fit_events(layers, field, scope.notes.is_some(), bands, &observed, progress)?;
        let passage = Passage { layout, explanation, covariances: Vec::new() };
        let Passage { layout, explanation, .. } = &passage;
        let trace = || {
            let of = |_| NoiseTrace::of(explanation, &layout.owners, (&spectra.power, &observed), bands);
            scope.noises.map(of).unwrap_or_default()
        };
        let covariances = || {
            spectra.products.as_ref().map(|products| passage.spatial_covariances(&observed, products, &scope))
        };
        let matrices =
            || [&explanation.templates, &explanation.activations, &explanation.field.levels].map(Packed::of);
        let ((covariances, trace), matrices) = rayon::join(|| rayon::join(covariances, trace), matrices);
        let covariances = covariances.iter().flatten().map(|covariance| Packed::of(&covariance.0)).collect();
        let Passage { layout, explanation: Explanation { masks, field, .. }, .. } = passage;
        Ok((Self { layout, masks, knots: field.knots, matrices, covariances }, trace))
    }

    pub fn unpacked(&self) -> Passage {
        let [templates, activations, levels] = &self.matrices;
        let (templates, activations) = rayon::join(|| templates.unpacked(), || activations.unpacked());
        let field = Field { knots: self.knots.clone(), levels: levels.unpacked() };
        Passage {
            layout: self.layout.clone(),
            explanation: Explanation { masks: self.masks.clone(), templates, activations, field },
            covariances: self.covariances.iter().map(|packed| Covariance(packed.unpacked())).collect(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.covariances.iter().chain(&self.matrices).map(Packed::bytes).sum()
    }
}

//! Filters for a stretch of a file, where each frame can be judged by those before and after it.

use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;

use super::covariance::{Covariance, SpatialCovariances};
use super::filter::Filter;
use super::masks::Masks;
use crate::airls::Threads;
use crate::audio::OnProgress;
use crate::dsp::kernels::{add_scaled, raise, row};
use crate::dsp::{Bands, Complex, Packed};
use crate::error::Result;
use crate::model::dictionary::{ADDITIVE_EXPONENT, EXPONENT};
use crate::model::fit::{Explanation, PARTS, Spectrogram, fit_events};
use crate::model::sources::{Scope, layers};

/// Free columns that were refined are fitted to power raised to this, which is magnitude. Those that
/// are as pruning left them add up only as they were learnt.
const FREE_EXPONENT: f32 = 0.5;
/// Frames overlap so far that one in this many tells where the stems are.
const COVARIANCE_STEP: usize = 2;

/// Some frames of a recording, in bands.
pub struct BandSpectra {
    /// A row for each frame, averaged over the channels.
    pub power: Array2<f32>,
    /// If there are two channels, for each frame: the power of each, and the real and imaginary
    /// parts of left times the conjugate of right.
    pub products: Option<Array3<f32>>,
}

/// A model fitted to some frames, as it is kept. It holds none of their audio.
pub struct PackedPassage {
    voices: usize,
    exponent: f32,
    sharpness: f32,
    /// These three are the fields of an [`Explanation`].
    masks: Vec<usize>,
    templates: Packed,
    activations: Packed,
    /// Of each voice and the residual, if there are two channels.
    covariances: Vec<Packed>,
}

/// The same, ready to give any frame's filters.
pub struct Passage {
    voices: usize,
    /// The templates describe power raised to this.
    exponent: f32,
    sharpness: f32,
    explanation: Explanation,
    covariances: Vec<Covariance>,
}

impl PackedPassage {
    pub fn fit(scope: Scope, spectra: &BandSpectra, sharpness: f32, progress: OnProgress) -> Result<Self> {
        let exponent = match scope.notes {
            Some(_) => ADDITIVE_EXPONENT,
            None if scope.model.exponent == EXPONENT => FREE_EXPONENT,
            None => scope.model.exponent,
        };
        let (bands, voices) = (scope.bands, scope.voices.len());
        let observed =
            Spectrogram::new(spectra.power.view(), exponent, bands.framing().hop_seconds(), Threads::Pool);
        let explanation =
            fit_events(layers(&scope, &observed), scope.notes.is_some(), bands, &observed, progress)?;
        let passage = Passage { voices, exponent, sharpness, explanation, covariances: Vec::new() };
        let Explanation { masks, templates, activations } = &passage.explanation;
        let (covariances, [templates, activations]) = rayon::join(
            || {
                spectra
                    .products
                    .as_ref()
                    .map(|products| passage.spatial_covariances(&observed, products, &scope))
            },
            || [templates, activations].map(Packed::of),
        );
        let covariances = covariances.iter().flatten().map(|covariance| Packed::of(&covariance.0)).collect();
        Ok(Self { voices, exponent, sharpness, masks: masks.clone(), templates, activations, covariances })
    }

    pub fn unpacked(&self) -> Passage {
        let &Self { voices, exponent, sharpness, .. } = self;
        let (templates, activations) =
            rayon::join(|| self.templates.unpacked(), || self.activations.unpacked());
        let explanation = Explanation { masks: self.masks.clone(), templates, activations };
        let covariances = self.covariances.iter().map(|packed| Covariance(packed.unpacked())).collect();
        Passage { voices, exponent, sharpness, explanation, covariances }
    }

    pub fn bytes(&self) -> usize {
        self.covariances.iter().chain([&self.templates, &self.activations]).map(Packed::bytes).sum()
    }
}

impl Passage {
    /// Space for a frame's masks.
    pub fn empty_masks(&self) -> Masks {
        Masks::new(self.voices, self.explanation.templates.ncols(), self.exponent)
    }

    /// Works out the `masks` of a frame that has this `power` in its bands, and makes its `spectra`, one channel after
    /// another, ready for any filter.
    pub fn prepare(
        &self,
        frame: usize,
        power: &[f32],
        bands: &Bands,
        masks: &mut Masks,
        spectra: &mut [Complex],
    ) {
        let mut observed = power.to_vec();
        raise(&mut observed, self.exponent);
        self.mask(frame, &observed, masks);
        if !self.covariances.is_empty() {
            Covariance::zeros(bands.len()).whiten(masks, &self.covariances, bands, spectra);
        }
    }

    /// Sets `filter` to a mix of voices, each with its gain, in the frame that has `masks`.
    pub fn mix(&self, masks: &Masks, gains: impl IntoIterator<Item = (usize, f32)>, filter: &mut Filter) {
        filter.clear();
        for (voice, gain) in
            gains.into_iter().filter(|&(voice, gain)| gain != 0.0 && masks.is_sounding(voice))
        {
            filter.add(std::iter::repeat(gain), masks.mask(voice), self.covariances.get(voice));
        }
    }

    fn mask(&self, frame: usize, observed: &[f32], masks: &mut Masks) {
        let Explanation { masks: owners, templates, activations } = &self.explanation;
        masks.clear();
        for (template, &level) in
            row(activations, frame).iter().enumerate().filter(|(_, level)| **level > 0.0)
        {
            add_scaled(masks.explained(owners[template]), level, row(templates, template));
        }
        masks.finish(observed, self.sharpness);
    }

    /// With the whole passage to look at, nothing is forgotten, and the estimate is made at its end.
    fn spatial_covariances(
        &self,
        observed: &Spectrogram,
        products: &Array3<f32>,
        scope: &Scope,
    ) -> Vec<Covariance> {
        let (frames, bands) = observed.values.dim();
        // Voices that are one string are in one place.
        let strings = scope.voices.iter().map(|&voice| scope.shared_string(voice)).chain([None]);
        let places = Vec::from_iter(strings.enumerate().map(|(voice, string)| string.unwrap_or(voice)));
        let gather = |part: usize| {
            let (mut spatial, mut masks) =
                (SpatialCovariances::new(self.voices + 1, bands, 0.0), self.empty_masks());
            for frame in (part * frames / PARTS..(part + 1) * frames / PARTS).step_by(COVARIANCE_STEP) {
                self.mask(frame, row(&observed.values, frame), &mut masks);
                spatial.observe(products.index_axis(Axis(0), frame).as_slice().unwrap_or_default());
                masks.sounding().for_each(|(voice, mask)| spatial.accumulate(places[voice], mask));
            }
            spatial
        };
        let mut parts: Vec<SpatialCovariances> = (0..PARTS).into_par_iter().map(gather).collect();
        let mut all = parts.swap_remove(0);
        parts.iter().for_each(|part| all.absorb(part));
        (0..=self.voices).for_each(|voice| all.estimate(voice));
        places.iter().map(|&place| all.estimates[place].clone()).collect()
    }
}

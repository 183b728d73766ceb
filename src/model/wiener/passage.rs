//! Filters for a stretch of a file, where each frame can be judged by those before and after it.

use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;

use super::covariance::{Covariance, SpatialCovariances};
use super::filter::Filter;
use super::masks::Masks;
use crate::airls::Threads;
use crate::audio::OnProgress;
use crate::dsp::kernels::{add_scaled, row};
use crate::dsp::{Bands, Complex};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{ADDITIVE_EXPONENT, EXPONENT};
use crate::model::fit::{PARTS, Spectrogram};
use crate::model::notes::{EventFit, Scope};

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

/// A model fitted to some frames.
pub struct Passage {
    observed: Spectrogram,
    fit: EventFit,
    stems: usize,
    /// The stem that takes the keys' attacks, if they are kept apart.
    hammer: Option<usize>,
    sharpness: f32,
    /// Only for two channels.
    spatial: Option<SpatialCovariances>,
}

impl Passage {
    pub fn new(
        scope: Scope,
        bands: &Bands,
        spectra: &BandSpectra,
        sharpness: f32,
        progress: OnProgress,
    ) -> Result<Self> {
        let exponent = match scope.notes {
            Some(_) => ADDITIVE_EXPONENT,
            None if scope.model.exponent == EXPONENT => FREE_EXPONENT,
            None => scope.model.exponent,
        };
        let observed =
            Spectrogram::new(spectra.power.view(), exponent, bands.framing().hop_seconds(), Threads::Pool);
        let fit = EventFit::new(scope, bands, &observed, progress)?;
        let hammer = scope.stems.binary_search(&Label::Hammer).ok();
        let mut passage = Self { observed, fit, stems: scope.stems.len(), hammer, sharpness, spatial: None };
        passage.spatial = spectra.products.as_ref().map(|products| passage.spatial_covariances(products));
        Ok(passage)
    }

    /// Space for a frame's masks.
    pub fn empty_masks(&self) -> Masks {
        Masks::new(self.stems, self.observed.values.ncols(), self.observed.exponent)
    }

    /// Works out a frame's `masks`, and makes its `spectra`, one channel after another, ready for any filter.
    pub fn prepare(&self, frame: usize, bands: &Bands, masks: &mut Masks, spectra: &mut [Complex]) {
        self.mask(frame, masks);
        if let Some(spatial) = &self.spatial {
            spatial.whiten(masks, &mut Covariance::zeros(bands.len()), bands, spectra);
        }
    }

    /// Sets `filter` to a mix of stems, each with its gain, in the frame that has `masks`.
    pub fn mix(&self, masks: &Masks, gains: impl IntoIterator<Item = (usize, f32)>, filter: &mut Filter) {
        let sounding = gains.into_iter().filter(|&(stem, gain)| gain != 0.0 && masks.is_sounding(stem));
        filter.clear();
        for (stem, gain) in sounding {
            filter.add(
                std::iter::repeat(gain),
                masks.mask(stem),
                self.spatial.as_ref().map(|spatial| spatial.of(stem)),
            );
        }
    }

    fn mask(&self, frame: usize, masks: &mut Masks) {
        masks.clear();
        for (stem, level, template) in self.fit.terms(frame) {
            add_scaled(masks.explained(stem), level, template);
        }
        if let Some(hammer) = self.hammer {
            for (stem, level, [struck, ringing]) in self.fit.attacks(frame) {
                let noise: Vec<f32> =
                    struck.iter().zip(ringing).map(|(struck, ringing)| (struck - ringing).max(0.0)).collect();
                add_scaled(masks.explained(stem), -level, &noise);
                add_scaled(masks.explained(hammer), level, &noise);
            }
        }
        masks.finish(row(&self.observed.values, frame), self.sharpness);
    }

    /// With the whole passage to look at, nothing is forgotten, and the estimate is made at its end.
    fn spatial_covariances(&self, products: &Array3<f32>) -> SpatialCovariances {
        let (frames, bands) = self.observed.values.dim();
        let gather = |part: usize| {
            let (mut spatial, mut masks) =
                (SpatialCovariances::new(self.stems + 1, bands, 0.0), self.empty_masks());
            for frame in (part * frames / PARTS..(part + 1) * frames / PARTS).step_by(COVARIANCE_STEP) {
                self.mask(frame, &mut masks);
                spatial.observe(products.index_axis(Axis(0), frame).as_slice().unwrap_or_default());
                masks.sounding().for_each(|(stem, mask)| spatial.accumulate(stem, mask));
            }
            spatial
        };
        let mut parts: Vec<SpatialCovariances> = (0..PARTS).into_par_iter().map(gather).collect();
        let mut all = parts.swap_remove(0);
        parts.iter().for_each(|part| all.absorb(part));
        (0..=self.stems).for_each(|stem| all.estimate(stem));
        all
    }
}

//! Filters for a stretch of a file, where each frame can be judged by those before and after it.

use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;

use super::filter::Filter;
use super::stereo::Covariance;
use super::wiener::Masks;
use crate::airls::Threads;
use crate::audio::OnProgress;
use crate::dsp::kernels::{add_scaled, row};
use crate::dsp::{Bands, Complex};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::{EXPONENT, Model};
use crate::model::fit::{Observed, PARTS};
use crate::model::strokes::{Stroke, StrokeFit};

/// Free columns that were refined are fitted to power raised to this, which is magnitude. Those that
/// are as pruning left them add up only as they were learnt.
const FREE_EXPONENT: f32 = 0.5;

/// Frames overlap so far that one in this many tells where the stems are.
const PLACING_STEP: usize = 2;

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
    observed: Observed,
    fit: StrokeFit,
    stems: usize,
    /// The stem that takes the keys' attacks, if they are kept apart.
    hammer: Option<usize>,
    sharpness: f32,
    /// Where each stem and the residual are between two channels; empty for any other number.
    places: Vec<Covariance>,
}

impl Passage {
    /// The `strokes` are timed from the centre of the first frame. Without any, the model's
    /// templates are used as they are.
    pub fn new(
        model: &Model,
        strokes: Option<&[Stroke]>,
        bands: &Bands,
        heard: &BandSpectra,
        sharpness: f32,
        progress: OnProgress,
    ) -> Result<Self> {
        let exponent = match strokes {
            Some(_) => StrokeFit::EXPONENT,
            None if model.exponent == EXPONENT => FREE_EXPONENT,
            None => model.exponent,
        };
        let observed =
            Observed::new(heard.power.view(), exponent, bands.framing().hop_seconds(), Threads::Pool);
        let fit = StrokeFit::new(model, strokes, bands, &observed, progress)?;
        let hammer = model.labels().binary_search(&Label::Hammer).ok();
        let mut passage =
            Self { observed, fit, stems: model.labels().len(), hammer, sharpness, places: Vec::new() };
        passage.places = heard.products.as_ref().map_or_else(Vec::new, |products| passage.places(products));
        Ok(passage)
    }

    /// Space for a frame's masks.
    pub fn empty_masks(&self) -> Masks {
        Masks::new(self.stems, self.observed.values.ncols(), self.observed.exponent)
    }

    /// Works out a frame's `masks`, and makes its `spectra`, one channel after another, ready for any filter.
    pub fn prepare(&self, frame: usize, bands: &Bands, masks: &mut Masks, spectra: &mut [Complex]) {
        self.mask(frame, masks);
        if !self.places.is_empty() {
            Covariance::whiten(&self.places, masks, &mut Covariance::zeros(bands.len()), bands, spectra);
        }
    }

    /// Sets `filter` to a mix of stems, each with its gain, in the frame that has `masks`.
    pub fn mix(&self, masks: &Masks, gains: impl IntoIterator<Item = (usize, f32)>, filter: &mut Filter) {
        let sounding = gains.into_iter().filter(|&(stem, gain)| gain != 0.0 && masks.is_sounding(stem));
        filter.clear();
        for (stem, gain) in sounding {
            filter.add(std::iter::repeat(gain), masks.mask(stem), self.places.get(stem));
        }
    }

    fn mask(&self, frame: usize, masks: &mut Masks) {
        masks.clear();
        for (stem, level, template) in self.fit.terms(frame) {
            add_scaled(masks.explained(stem), level, template);
        }
        if let Some(hammer) = self.hammer {
            for (stem, level, [struck, ringing]) in self.fit.attacks(frame) {
                let knock: Vec<f32> =
                    struck.iter().zip(ringing).map(|(struck, ringing)| (struck - ringing).max(0.0)).collect();
                add_scaled(masks.explained(stem), -level, &knock);
                add_scaled(masks.explained(hammer), level, &knock);
            }
        }
        masks.finish(row(&self.observed.values, frame), self.sharpness);
    }

    fn places(&self, products: &Array3<f32>) -> Vec<Covariance> {
        let (frames, bands) = self.observed.values.dim();
        let gather = |part: usize| {
            let (mut sums, mut masks) = (vec![Covariance::zeros(bands); self.stems + 1], self.empty_masks());
            for frame in (part * frames / PARTS..(part + 1) * frames / PARTS).step_by(PLACING_STEP) {
                self.mask(frame, &mut masks);
                Covariance::gather(&mut sums, products.index_axis(Axis(0), frame), &masks);
            }
            sums
        };
        let parts: Vec<Vec<Covariance>> = (0..PARTS).into_par_iter().map(gather).collect();
        (0..=self.stems)
            .map(|stem| Covariance::of_stem(parts.iter().map(|part| &part[stem]), bands))
            .collect()
    }
}

//! Filters for one frame at a time, from the frames so far: the audio thread's part of the model.

use super::filter::Filter;
use super::places::Places;
use super::stereo::Covariance;
use super::strikes::Claims;
use super::wiener::Masks;
use crate::dsp::envelope::highest;
use crate::dsp::kernels::{add_scaled, into_ratios, row};
use crate::dsp::pitch::KEY_COUNT;
use crate::dsp::{Analyser, Bands, Complex};
use crate::model::dictionary::{HAMMER_STEM, LIVE_STEMS, LiveDictionary, RESIDUAL_STEM};
use crate::model::fit::FrameFit;
use crate::settings::Attacks;

/// A stem under this share of the loudest one's level is silent: −42 dB.
const SILENT_SHARE: f32 = 3e-3;
/// So are all but this many, which bounds the work. A piano under the pedal seldom has 30.
const MOST_SOUNDING: usize = 32;
/// Fainter stems than this share of the loudest are alone nowhere, so their places stay as they are.
const PLACED_SHARE: f32 = 0.03;
/// Without look-ahead the estimates are rougher, so the masks are this much softer than offline.
const SOFTNESS: f32 = 0.88;

/// Fits a dictionary to each new frame. Only `new` allocates.
///
/// For each frame call [`Self::begin`], [`Self::update`] some times, [`Self::explain`] and
/// [`Self::finish`]; then [`Self::whiten`] and any number of [`Self::mix`]; and last [`Self::follow_places`].
pub struct Masker {
    pub dictionary: Box<LiveDictionary>,
    /// The frame's power in each band.
    pub power: Vec<f32>,
    pub masks: Masks,
    /// What the hammers explain, and then their share of each band inside the keys' masks.
    pub strikes: Vec<f32>,
    fit: FrameFit,
    claims: Claims,
    /// In stereo only.
    places: Option<Places>,
    scratch: Vec<f32>,
}

impl Masker {
    /// Updates that a frame needs, if the last was this many seconds before.
    pub fn updates(frame_seconds: f32) -> usize {
        /// A new note takes about this many to grow.
        const USUAL: f32 = 8.0;
        const USUAL_SECONDS: f32 = 0.022;
        (USUAL * (frame_seconds / USUAL_SECONDS).sqrt()).round().max(1.0) as usize
    }

    pub fn new(dictionary: Box<LiveDictionary>, bands: &Bands, channels: usize) -> Self {
        Self {
            masks: Masks::new(RESIDUAL_STEM, bands.len(), dictionary.exponent),
            dictionary,
            power: vec![0.0; bands.len()],
            strikes: vec![0.0; bands.len()],
            fit: FrameFit::new(bands.len()),
            claims: Claims::new(bands.framing().hop_seconds()),
            places: (channels == 2).then(|| Places::new(LIVE_STEMS, bands.len())),
            scratch: vec![0.0; bands.len()],
        }
    }

    /// Forgets the frames so far.
    pub fn reset(&mut self) {
        self.fit.reset();
        self.claims.reset();
        self.places.iter_mut().for_each(|places| (0..LIVE_STEMS).for_each(|stem| places.forget(stem)));
    }

    /// Exchanges the dictionary for `other`, between frames.
    pub fn exchange(&mut self, other: &mut Box<LiveDictionary>) {
        std::mem::swap(&mut self.dictionary, other);
        self.fit.change_dictionary();
        for stem in (0..LIVE_STEMS).filter(|&stem| self.dictionary.labels[stem] != other.labels[stem]) {
            self.places.iter_mut().for_each(|places| places.forget(stem));
        }
    }

    /// Takes the frame that `analyser` holds.
    pub fn begin(&mut self, analyser: &mut Analyser, bands: &Bands) {
        match &mut self.places {
            Some(places) => places.hear(analyser, bands, &mut self.power),
            None => analyser.power(bands, &mut self.power),
        }
        self.fit.begin(&self.dictionary, &self.power);
    }

    pub fn update(&mut self) {
        self.fit.update(&self.dictionary);
    }

    /// Adds up what each stem explains.
    pub fn explain(&mut self, attacks: Attacks) {
        let (levels, entries) = (&self.fit.levels, &self.dictionary.entries);
        let mut ranked = *levels;
        let first_unheard = *ranked.select_nth_unstable_by(MOST_SOUNDING, |a, b| b.total_cmp(a)).1;
        let least = first_unheard.max(SILENT_SHARE * highest(levels));
        self.masks.clear();
        self.masks.exponent = self.dictionary.exponent;
        self.strikes.fill(0.0);
        for (index, (entry, &activation)) in entries.iter().zip(&self.fit.activations).enumerate() {
            let sum = match entry.stem {
                stem if levels[stem] <= least => continue,
                HAMMER_STEM if attacks == Attacks::WithNotes => &mut self.strikes,
                stem => self.masks.explained(stem),
            };
            add_scaled(sum, activation, row(&self.dictionary.templates, index));
        }
        self.claims.advance(&levels[..KEY_COUNT]);
        for (key, share) in self.claims.shares(|key| levels[key] > least) {
            add_scaled(self.masks.explained(key), share, &self.strikes);
        }
    }

    /// Works out the masks.
    pub fn finish(&mut self, sharpness: f32) {
        self.scratch.copy_from_slice(self.masks.sum());
        into_ratios(&mut self.scratch, &self.strikes, f32::MIN_POSITIVE);
        // A strike that no key has claimed is not in the sum.
        self.strikes.iter_mut().zip(&self.scratch).for_each(|(strike, share)| *strike = share.min(1.0));
        self.masks.finish(&self.fit.observed, SOFTNESS * sharpness);
    }

    /// Makes the frame's `spectra` ready for any filter.
    pub fn whiten(&mut self, bands: &Bands, spectra: &mut [Complex]) {
        if let Some(Places { stems, total, .. }) = &mut self.places {
            Covariance::whiten(stems, &self.masks, total, bands, spectra);
        }
    }

    /// Adds a stem to `filter`, with a gain that is greater by `strike_gain` where a hammer strikes.
    pub fn mix(&self, stem: usize, gain: f32, strike_gain: f32, filter: &mut Filter) {
        let gains = self.strikes.iter().map(|strike| gain + strike_gain * strike);
        filter.add(gains, self.masks.mask(stem), self.places.as_ref().map(|places| &places.stems[stem]));
    }

    /// Learns from this frame where the stems are.
    pub fn follow_places(&mut self) {
        let (levels, least) = (&self.fit.levels, PLACED_SHARE * highest(&self.fit.levels));
        let loud = || self.masks.sounding().filter(|&(stem, _)| levels[stem] > least);
        self.places.iter_mut().for_each(|places| places.follow(loud()));
    }

    /// The sum of the magnitudes that each stem explains.
    pub fn magnitudes(&self) -> [f32; LIVE_STEMS] {
        let mut sums = [0.0; LIVE_STEMS];
        for (entry, activation) in self.dictionary.entries.iter().zip(&self.fit.activations) {
            sums[entry.stem] += entry.magnitude * activation.powf(0.5 / self.dictionary.exponent);
        }
        sums
    }
}

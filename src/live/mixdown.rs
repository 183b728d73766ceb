//! From a frame's masks to the spectrum of each output.
//!
//! An output starts as the input at the residual's gain, and only the stems that differ from that are
//! filtered. So the outputs sum to the input, and an untouched mixer costs no filter at all.

use super::mixer::Route;
use crate::dsp::kernels::add_scaled;
use crate::dsp::pitch::KEY_COUNT;
use crate::dsp::{Analyser, Bands, Complex};
use crate::model::{Filter, LIVE_STEMS, Masker, RESIDUAL_STEM};

/// Only `new` allocates.
pub struct Mixdown {
    pub routes: [Route; LIVE_STEMS],
    /// Unless the attacks are a stem of their own, their fader acts inside the keys.
    pub attacks_gain: f32,
    whitened: Vec<Complex>,
    /// The output in hand is the input times `plain_gain`, plus what the filter gives if it is used.
    plain_gain: f32,
    filter: Filter,
    is_filtered: bool,
    spectrum: Vec<Complex>,
}

impl Mixdown {
    pub fn new(bands: &Bands, channels: usize) -> Self {
        Self {
            routes: [Route::default(); LIVE_STEMS],
            attacks_gain: 1.0,
            whitened: vec![Complex::ZERO; channels * bands.framing().bins()],
            plain_gain: 0.0,
            filter: Filter::new(bands, channels),
            is_filtered: false,
            spectrum: vec![Complex::ZERO; bands.framing().bins()],
        }
    }

    /// Makes the frame ready for filters, if any output will need one.
    pub fn whiten(&mut self, masker: &mut Masker, analyser: &Analyser, bands: &Bands) {
        let differs = |(stem, _)| self.routes[stem] != self.routes[RESIDUAL_STEM];
        if self.attacks_gain != 1.0 || masker.masks.sounding().any(differs) {
            self.whitened.copy_from_slice(&analyser.spectra);
            masker.whiten(bands, &mut self.whitened);
        }
    }

    /// Takes an output in hand.
    pub fn mix(&mut self, masker: &Masker, output: usize) {
        let gain =
            |stem: usize| if self.routes[stem].output == output { self.routes[stem].gain } else { 0.0 };
        (self.plain_gain, self.is_filtered) = (gain(RESIDUAL_STEM), false);
        for stem in (0..LIVE_STEMS).filter(|&stem| masker.masks.is_sounding(stem)) {
            let strike_gain = if stem < KEY_COUNT { gain(stem) * (self.attacks_gain - 1.0) } else { 0.0 };
            if gain(stem) != self.plain_gain || strike_gain != 0.0 {
                if !std::mem::replace(&mut self.is_filtered, true) {
                    self.filter.clear();
                }
                masker.mix(stem, gain(stem) - self.plain_gain, strike_gain, &mut self.filter);
            }
        }
    }

    /// One channel of that output, unless it is silent.
    pub fn spectrum(&mut self, analyser: &Analyser, bands: &Bands, channel: usize) -> Option<&[Complex]> {
        match (self.is_filtered, self.plain_gain) {
            (false, 0.0) => return None,
            (false, _) => self.spectrum.fill(Complex::ZERO),
            (true, _) => self.filter.apply(bands, &self.whitened, channel, &mut self.spectrum),
        }
        if self.plain_gain != 0.0 {
            let input = bytemuck::cast_slice(analyser.spectrum(channel));
            add_scaled(bytemuck::cast_slice_mut(&mut self.spectrum), self.plain_gain, input);
        }
        Some(&self.spectrum)
    }
}

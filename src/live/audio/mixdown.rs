//! From a frame's masks to the spectrum of each output.
//!
//! An output starts as the input at the residual's gain, and only stems whose gain differs from that are
//! filtered. So the outputs sum to the input, and an untouched mixer needs no filter at all. A key that is
//! moved is filtered by itself, pitch-shifted within the frame and added to its output, so moving adds no
//! latency.

use super::mixer::Route;
use crate::dsp::kernels::add_scaled;
use crate::dsp::pitch::KEY_COUNT;
use crate::dsp::{Analyser, Bands, Complex, PartialShift};
use crate::edit::Fate;
use crate::live::shared::format::Format;
use crate::model::{Filter, LIVE_STEMS, Masker, RESIDUAL_STEM};

/// Only `new` allocates.
pub struct Mixdown {
    pub routes: [Route; LIVE_STEMS],
    /// The gain of the Attacks fader. It acts inside the keys' stems, unless the attacks have a stem.
    pub attacks_gain: f32,
    /// The soloist's fader and output, which [`Self::route_soloist`] combines with a key's.
    pub soloist: Route,
    whitened: Vec<Complex>,
    /// The current output. It is the input times `plain_gain`, plus the filter's result if it `is_filtered`.
    output: usize,
    plain_gain: f32,
    filter: Filter,
    is_filtered: bool,
    spectrum: Vec<Complex>,
    /// The spectra of the key that is being moved, one for each channel.
    key_spectra: Vec<Complex>,
    /// For each output: whether any key has been moved there in this frame, and the sum of their shifted
    /// spectra.
    moved: Vec<(bool, Vec<Complex>)>,
}

impl Mixdown {
    pub fn new(bands: &Bands, Format { channels, extra_outputs, .. }: Format) -> Self {
        // Not zeros, which the system would only map when the audio thread first wrote to them.
        let spectra = vec![Complex::ONE; channels * bands.framing().bins()];
        Self {
            routes: [Route::default(); LIVE_STEMS],
            attacks_gain: 1.0,
            soloist: Route::default(),
            whitened: spectra.clone(),
            output: 0,
            plain_gain: 0.0,
            filter: Filter::new(bands, channels),
            is_filtered: false,
            spectrum: vec![Complex::ZERO; bands.framing().bins()],
            moved: vec![(false, spectra.clone()); 1 + extra_outputs],
            key_spectra: spectra,
        }
    }

    /// Routes the soloist's stem like the key that it is on, times the soloist's fader, and to the soloist's
    /// output if one is set.
    pub fn route_soloist(&mut self, masker: &Masker) {
        if let Some((stem, key)) = masker.soloist() {
            let output = if self.soloist.output == 0 { self.routes[key].output } else { self.soloist.output };
            self.routes[stem] = Route { gain: self.soloist.gain * self.routes[key].gain, output };
        }
    }

    /// Whitens the frame's spectra for the Wiener filters, if any output will need a filter.
    pub fn whiten(&mut self, masker: &mut Masker, fates: &[Fate], analyser: &Analyser, bands: &Bands) {
        self.moved.iter_mut().for_each(|(is_used, _)| *is_used = false);
        let differs = |(stem, _): (usize, _)| {
            self.routes[stem] != self.routes[RESIDUAL_STEM] || fates[stem].moves != 0.0
        };
        let moves_soloist = masker.soloist().is_some_and(|(_, key)| fates[key].moves != 0.0);
        if self.attacks_gain != 1.0 || moves_soloist || masker.masks.sounding().any(differs) {
            self.whitened.copy_from_slice(&analyser.spectra);
            masker.whiten(bands, &mut self.whitened);
        }
    }

    /// Pitch-shifts the moved share of a key, and adds it to that key's output, or to the soloist's while the
    /// soloist is on the key.
    pub fn move_key(
        &mut self,
        masker: &Masker,
        bands: &Bands,
        key: usize,
        fate: Fate,
        shift: &mut PartialShift,
    ) {
        let (bins, edges) = (self.spectrum.len(), &masker.dictionary.partial_edges[key]);
        self.filter.clear();
        for stem in masker.on_key(key) {
            let (gain, hammer_gain) =
                if stem == key { (1.0, self.attacks_gain - 1.0) } else { (self.soloist.gain, 0.0) };
            masker.mix(stem, gain, hammer_gain, &mut self.filter);
        }
        for (channel, spectrum) in self.key_spectra.chunks_mut(bins).enumerate() {
            self.filter.apply(bands, &self.whitened, channel, spectrum);
        }
        shift.follow(edges, &self.key_spectra, bins, fate.semitones);
        let (is_used, moved) = &mut self.moved[self.routes[masker.on_key(key).last().unwrap_or(key)].output];
        if !std::mem::replace(is_used, true) {
            moved.fill(Complex::ZERO);
        }
        for (spectrum, moved) in self.key_spectra.chunks(bins).zip(moved.chunks_mut(bins)) {
            shift.add(edges, spectrum, fate.moves, moved);
        }
    }

    /// Makes `output` the current one, and builds its filter.
    pub fn mix(&mut self, masker: &Masker, output: usize) {
        let gain =
            |stem: usize| if self.routes[stem].output == output { self.routes[stem].gain } else { 0.0 };
        (self.output, self.plain_gain, self.is_filtered) = (output, gain(RESIDUAL_STEM), false);
        for stem in (0..LIVE_STEMS).filter(|&stem| masker.masks.is_sounding(stem)) {
            let attack_gain = if stem < KEY_COUNT { gain(stem) * (self.attacks_gain - 1.0) } else { 0.0 };
            if gain(stem) != self.plain_gain || attack_gain != 0.0 {
                if !std::mem::replace(&mut self.is_filtered, true) {
                    self.filter.clear();
                }
                masker.mix(stem, gain(stem) - self.plain_gain, attack_gain, &mut self.filter);
            }
        }
    }

    /// The spectrum of one channel of the current output, or `None` if it is silent.
    pub fn spectrum(&mut self, analyser: &Analyser, bands: &Bands, channel: usize) -> Option<&[Complex]> {
        let (has_moved, moved) = &self.moved[self.output];
        match (self.is_filtered, self.plain_gain) {
            (false, 0.0) if !has_moved => return None,
            (false, _) => self.spectrum.fill(Complex::ZERO),
            (true, _) => self.filter.apply(bands, &self.whitened, channel, &mut self.spectrum),
        }
        if self.plain_gain != 0.0 {
            let input = bytemuck::cast_slice(analyser.spectrum(channel));
            add_scaled(bytemuck::cast_slice_mut(&mut self.spectrum), self.plain_gain, input);
        }
        if *has_moved {
            let moved = bytemuck::cast_slice(&moved[channel * self.spectrum.len()..]);
            add_scaled(bytemuck::cast_slice_mut(&mut self.spectrum), 1.0, moved);
        }
        Some(&self.spectrum)
    }
}

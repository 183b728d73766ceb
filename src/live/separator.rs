//! Separate mode on the audio thread: analyse, fit, mask, resynthesise.

use std::ops::Range;
use std::sync::Arc;

use super::analyser::Analyser;
use super::block::Block;
use super::controls::Controls;
use super::engine::Format;
use super::feed::Feed;
use super::session::Learnt;
use super::slots::{RESIDUAL, Slots};
use crate::dsp::{Bands, Framing, Stft};
use crate::label::Kind;
use crate::model::Masker;
use crate::restore::DropoutDetector;

/// A sample past this, 24 dB over full scale, is a glitch whose frames would swamp the model.
const GLITCH_SAMPLE: f32 = 16.0;

/// A model made ready for the audio thread.
pub struct Separation {
    masker: Masker,
    slots: Slots,
    /// The slot of each of the masker's stems, the residual included.
    seats: Vec<usize>,
}

impl Separation {
    pub fn new(learnt: &Learnt, bands: &Bands) -> Option<Box<Self>> {
        let (model, slots) = (learnt.model.as_deref()?, learnt.slots);
        let seats = model.labels().iter().map(|&label| slots.find(label).unwrap_or(RESIDUAL));
        let seats = seats.chain([RESIDUAL]).collect();
        Some(Box::new(Self { masker: Masker::new(model, bands), slots, seats }))
    }

    /// The share of each band that is a hammer strike within the notes.
    pub fn strikes(&self) -> &[f32] {
        self.masker.strikes()
    }

    /// Each stem's slot, and its share of each band in the latest frame.
    pub fn masks(&self) -> impl Iterator<Item = (usize, &[f32])> {
        self.seats.iter().enumerate().map(|(stem, &slot)| (slot, self.masker.mask(stem)))
    }
}

/// Delays its input by the framing's span, and shares it out among the outputs.
///
/// Gains and models change between frames, so the overlap of the windows fades each change in.
pub struct Separator {
    pub separation: Option<Box<Separation>>,
    pub feed: Feed,
    pub analyser: Analyser,
    framing: Framing,
    format: Format,
    bands: Arc<Bands>,
    dropouts: DropoutDetector,
    /// The samples that must still pass before the window is free of damage.
    damaged_for: usize,
    /// Samples taken since the last frame.
    into_hop: usize,
    stft: Stft,
    band_gains: Vec<f32>,
    bin_gains: Vec<f32>,
    /// For each output lane, a ring of the frames added up so far.
    overlap: Vec<Vec<f32>>,
    /// Where in the rings the hop that is complete begins.
    playing: usize,
}

impl Separator {
    pub fn new(format: Format, bands: Arc<Bands>, learnt: &Learnt) -> Self {
        let framing = bands.framing();
        Self {
            separation: Separation::new(learnt, &bands),
            feed: Feed::new(Arc::clone(&bands), learnt.model.is_some()),
            analyser: Analyser::new(framing, &bands, format.channels),
            framing,
            format,
            dropouts: DropoutDetector::new(format.rate, format.channels),
            damaged_for: 0,
            into_hop: 0,
            stft: Stft::new(framing),
            band_gains: vec![0.0; bands.len()],
            bin_gains: vec![0.0; framing.bins()],
            playing: 0,
            overlap: vec![vec![0.0; framing.span]; format.output_lanes()],
            bands,
        }
    }

    pub fn slots(&self) -> Slots {
        self.separation.as_ref().map_or_else(Slots::default, |separation| separation.slots)
    }

    /// Changes the model, and returns the old one to be freed. The new one is fitted to the last
    /// frame, so that it does not meet the next one cold.
    pub fn install(&mut self, mut separation: Option<Box<Separation>>) -> Option<Box<Separation>> {
        if let Some(separation) = &mut separation {
            separation.masker.fit(&self.analyser.power, 1.0);
        }
        std::mem::replace(&mut self.separation, separation)
    }

    pub fn reset(&mut self) {
        self.analyser.reset();
        self.dropouts.reset();
        self.overlap.iter_mut().for_each(|lane| lane.fill(0.0));
        (self.into_hop, self.damaged_for) = (0, 0);
    }

    pub fn process(&mut self, input: &Block, controls: &Controls, output: &mut Block) {
        output.resize(input.samples());
        let mut start = 0;
        while start < input.samples() {
            let piece = start..input.samples().min(start + self.framing.hop - self.into_hop);
            self.take(input, piece.clone());
            for (lane, overlap) in output.iter_mut().zip(&self.overlap) {
                lane[piece.clone()].copy_from_slice(&overlap[self.playing + self.into_hop..][..piece.len()]);
            }
            self.into_hop = (self.into_hop + piece.len()) % self.framing.hop;
            if self.into_hop == 0 {
                self.process_frame(controls);
            }
            start = piece.end;
        }
    }

    fn take(&mut self, input: &Block, piece: Range<usize>) {
        for (channel, lane) in input.iter().enumerate() {
            let samples = &lane[piece.clone()];
            self.analyser.push(channel, samples.iter().copied());
            let glitch = samples.iter().any(|sample| sample.abs() > GLITCH_SAMPLE);
            if self.dropouts.feed(channel, samples) || glitch {
                self.damaged_for = self.framing.size + self.framing.hop;
            }
        }
    }

    fn process_frame(&mut self, controls: &Controls) {
        self.analyser.analyse(&self.bands);
        self.damaged_for = self.damaged_for.saturating_sub(self.framing.hop);
        if self.damaged_for == 0 && !controls.freeze {
            self.feed.offer(&self.analyser.power);
        }
        if let Some(separation) = &mut self.separation {
            separation.masker.fit(&self.analyser.power, controls.settings.mask_sharpness);
        }

        self.turn_rings();
        let gains = controls.gains(&self.slots());
        for output in 0..=self.format.extra_outputs {
            if self.mix_masks(output, &gains, controls) {
                self.resynthesise(output);
            }
        }
    }

    /// The hop that has been played becomes the far end of the next frame.
    fn turn_rings(&mut self) {
        let Framing { hop, span, .. } = self.framing;
        self.overlap.iter_mut().for_each(|lane| lane[self.playing..][..hop].fill(0.0));
        self.playing = (self.playing + hop) % span;
    }

    /// Sets the band gains of one output, and returns whether anything sounds there.
    fn mix_masks(&mut self, output: usize, gains: &[f32], controls: &Controls) -> bool {
        let Some(separation) = &self.separation else {
            self.band_gains.fill(1.0);
            return output == 0;
        };
        self.band_gains.fill(0.0);
        let (attacks_gain, mut sounds) = (controls.settings.kind_gain(Kind::Hammer), false);
        for (slot, mask) in separation.masks() {
            let asked = controls.strips[slot].output;
            let routed = if asked <= self.format.extra_outputs { asked } else { 0 };
            let gain = gains[slot];
            if routed == output && gain > 0.0 {
                // Unless the attacks are a stem of their own, their fader acts inside the notes.
                let is_note = separation.slots.label(slot).is_some_and(|label| label.kind() == Kind::Note);
                let strike_change = if is_note { attacks_gain - 1.0 } else { 0.0 };
                for ((sum, share), strike) in self.band_gains.iter_mut().zip(mask).zip(separation.strikes()) {
                    *sum += gain * share * (1.0 + strike_change * strike);
                }
                sounds = true;
            }
        }
        sounds
    }

    fn resynthesise(&mut self, output: usize) {
        self.bands.spread(&self.band_gains, &mut self.bin_gains);
        let lanes = &mut self.overlap[output * self.format.channels..];
        for (spectrum, overlap) in self.analyser.spectra.iter().zip(lanes) {
            let (later, sooner) = overlap.split_at_mut(self.playing);
            self.stft.synthesise_masked(spectrum, &self.bin_gains, [sooner, later]);
        }
    }
}

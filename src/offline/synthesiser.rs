//! One output's resynthesis: filter, inverse transform, overlap-add, and then any automation.

use rayon::prelude::*;

use super::render::{Block, block_frames};
use crate::dsp::{Automation, Bands, Complex, Stft};
use crate::model::Filter;

/// A frame is not synthesised if none of an output's bands has this share of the power (−80 dB).
/// The residual keeps it, so nothing is lost.
const NEGLIGIBLE_SHARE: f32 = 1e-8;

/// Turns a mix of stems back into samples. A gain that moves is applied to the samples, where a frame
/// would smear it over its window.
pub struct Synthesiser<'a> {
    /// One for all the stems whose gains are fixed, and one for each other automation.
    submixes: Vec<Submix<'a>>,
    /// The samples that go with the last block's input.
    pub finished: Vec<f32>,
}

impl<'a> Synthesiser<'a> {
    /// For some stems, each with its gain.
    pub fn new(bands: &'a Bands, channels: usize, gains: impl Iterator<Item = (usize, Automation)>) -> Self {
        let mut submixes = Vec::<Submix>::new();
        for (stem, gain) in gains.filter(|(_, gain)| gain.constant() != Some(0.0)) {
            let (fixed, automation) = gain.constant().map_or((1.0, gain), |fixed| (fixed, 1.0.into()));
            match submixes.iter_mut().find(|submix| submix.automation == automation) {
                Some(submix) => submix.gains.push((stem, fixed)),
                None => submixes.push(Submix::new(bands, channels, (stem, fixed), automation)),
            }
        }
        Self { submixes, finished: Vec::new() }
    }

    pub fn add(&mut self, block: &Block) {
        self.submixes.par_iter_mut().for_each(|submix| submix.add(block));
        self.finished.clear();
        self.finished.resize(block.input().len(), 0.0);
        for submix in self.submixes.iter().filter(|submix| !submix.finished.is_empty()) {
            block.add_automated(&mut self.finished, block.trim(&submix.finished), &submix.automation);
        }
    }
}

/// Stems that share one transform.
struct Submix<'a> {
    bands: &'a Bands,
    gains: Vec<(usize, f32)>,
    automation: Automation,
    filter: Filter,
    stft: Stft,
    spectrum: Vec<Complex>,
    /// For each channel, the sum of the frames so far, from the first position not yet taken.
    overlap: Vec<Vec<f32>>,
    /// How far into that any frame has reached.
    reach: usize,
    /// The samples that the last block completed, interleaved; none if they are silent.
    finished: Vec<f32>,
}

impl<'a> Submix<'a> {
    fn new(bands: &'a Bands, channels: usize, gain: (usize, f32), automation: Automation) -> Self {
        let framing = bands.framing();
        Self {
            bands,
            gains: vec![gain],
            automation,
            filter: Filter::new(bands, channels),
            stft: Stft::new(framing),
            spectrum: vec![Complex::ZERO; framing.bins()],
            overlap: vec![vec![0.0; block_frames(framing, channels) * framing.hop + framing.size]; channels],
            reach: 0,
            finished: Vec::new(),
        }
    }

    /// Adds a block, which completes a hop of samples for each of its frames.
    fn add(&mut self, block: &Block) {
        let framing = self.bands.framing();
        for (index, frame) in block.iter().enumerate() {
            let is_sounding = self.gains.iter().any(|&(stem, _)| frame.masks.is_sounding(stem));
            if !is_sounding || self.automation.is_silent(framing.seconds(block.frames.start + index)) {
                continue;
            }
            block.passage.mix(frame.masks, self.gains.iter().copied(), &mut self.filter);
            let least = NEGLIGIBLE_SHARE * ndarray::aview1(frame.power).sum();
            if self.filter.gains.iter().zip(frame.power).all(|(gain, power)| gain * gain * power <= least) {
                continue;
            }
            for (channel, overlap) in self.overlap.iter_mut().enumerate() {
                self.filter.apply(self.bands, frame.spectra, channel, &mut self.spectrum);
                self.stft.synthesise(&self.spectrum, &mut overlap[index * framing.hop..]);
            }
            self.reach = index * framing.hop + framing.size;
        }
        self.finish(block.frames.len() * framing.hop);
    }

    fn finish(&mut self, length: usize) {
        let (channels, left) = (self.overlap.len(), self.reach.saturating_sub(length));
        self.finished.resize(if self.reach == 0 { 0 } else { length * channels }, 0.0);
        for (channel, overlap) in self.overlap.iter_mut().enumerate() {
            for (samples, &sample) in self.finished.chunks_exact_mut(channels).zip(overlap.iter()) {
                samples[channel] = sample;
            }
            overlap.copy_within(length..length + left, 0);
            overlap[left..self.reach].fill(0.0);
        }
        self.reach = left;
    }
}

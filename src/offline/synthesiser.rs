//! One output's resynthesis: filter, inverse transform, overlap-add.

use super::render::{BLOCK_FRAMES, Block};
use crate::dsp::{Bands, Complex, Stft};
use crate::model::Filter;

/// A frame is not synthesised if none of an output's bands has this share of the power (−80 dB).
/// The residual keeps it, so nothing is lost.
const NEGLIGIBLE_SHARE: f32 = 1e-8;

/// Turns a mix of stems back into samples.
#[derive(Clone)]
pub struct Synthesiser<'a> {
    bands: &'a Bands,
    /// The stems of the mix, each with its gain.
    gains: Vec<(usize, f32)>,
    filter: Filter,
    stft: Stft,
    spectrum: Vec<Complex>,
    /// For each channel, the sum of the frames so far, from the first position not yet taken.
    overlap: Vec<Vec<f32>>,
    /// The samples that the last block completed, interleaved.
    pub finished: Vec<f32>,
}

impl<'a> Synthesiser<'a> {
    pub fn new(bands: &'a Bands, channels: usize, gains: Vec<(usize, f32)>) -> Self {
        let framing = bands.framing();
        Self {
            bands,
            gains,
            filter: Filter::new(bands, channels),
            stft: Stft::new(framing),
            spectrum: vec![Complex::ZERO; framing.bins()],
            overlap: vec![vec![0.0; BLOCK_FRAMES * framing.hop + framing.size]; channels],
            finished: Vec::new(),
        }
    }

    /// Adds a block, which completes a hop of samples for each of its frames.
    pub fn add(&mut self, block: &Block) {
        for (index, frame) in block.iter().enumerate() {
            if !self.gains.iter().any(|&(stem, _)| frame.masks.is_sounding(stem)) {
                continue;
            }
            block.passage.mix(frame.masks, self.gains.iter().copied(), &mut self.filter);
            let least = NEGLIGIBLE_SHARE * ndarray::aview1(frame.power).sum();
            if self.filter.gains.iter().zip(frame.power).all(|(gain, power)| gain * gain * power <= least) {
                continue;
            }
            for (channel, overlap) in self.overlap.iter_mut().enumerate() {
                self.filter.apply(self.bands, frame.spectra, channel, &mut self.spectrum);
                self.stft.synthesise(&self.spectrum, &mut overlap[index * self.bands.framing().hop..]);
            }
        }
        self.finish(block.frames.len());
    }

    fn finish(&mut self, frames: usize) {
        let (framing, channels) = (self.bands.framing(), self.overlap.len());
        let length = frames * framing.hop;
        self.finished.resize(length * channels, 0.0);
        for (channel, overlap) in self.overlap.iter_mut().enumerate() {
            for (samples, &sample) in self.finished.chunks_exact_mut(channels).zip(overlap.iter()) {
                samples[channel] = sample;
            }
            overlap.copy_within(length..length + framing.size, 0);
            overlap[framing.size..].fill(0.0);
        }
    }
}

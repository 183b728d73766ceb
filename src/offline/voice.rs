//! One output's resynthesis: mask, inverse transform, overlap-add.

use crate::dsp::{Complex, Stft};
use crate::model::Bands;

/// A frame is not synthesised if none of an output's bands has this share of the power (−80 dB).
/// The residual keeps it, so nothing is lost.
const NEGLIGIBLE_SHARE: f32 = 1e-8;

/// Turns masked frames back into samples.
#[derive(Clone)]
pub struct Voice<'a> {
    bands: &'a Bands,
    stft: Stft,
    /// For each channel, the sum of the frames so far, from the first position not yet taken.
    overlap: Vec<Vec<f32>>,
    bin_mask: Vec<f32>,
    /// The last samples taken, interleaved.
    pub finished: Vec<f32>,
}

impl<'a> Voice<'a> {
    /// For blocks of up to `block_frames`.
    pub fn new(bands: &'a Bands, channels: usize, block_frames: usize) -> Self {
        let framing = bands.framing();
        Self {
            bands,
            stft: Stft::new(framing),
            overlap: vec![vec![0.0; block_frames * framing.hop + framing.size]; channels],
            bin_mask: vec![0.0; framing.bins()],
            finished: Vec::new(),
        }
    }

    /// Adds frame `index` of a block. `spectra` has one channel after another, and `power` is theirs.
    pub fn add(&mut self, index: usize, spectra: &[Complex], power: &[f32], mask: &[f32]) {
        let least = NEGLIGIBLE_SHARE * ndarray::aview1(power).sum();
        if mask.iter().zip(power).all(|(mask, power)| mask * mask * power <= least) {
            return;
        }
        self.bands.spread(mask, &mut self.bin_mask);
        for (spectrum, overlap) in spectra.chunks(self.bin_mask.len()).zip(&mut self.overlap) {
            self.stft.synthesise_masked(
                spectrum,
                &self.bin_mask,
                [&mut overlap[index * self.bands.framing().hop..]],
            );
        }
    }

    /// Ends a block of `frames`: a hop of samples for each is complete, and moves to `finished`.
    pub fn finish(&mut self, frames: usize) {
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

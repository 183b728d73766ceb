//! A live channel, delayed, and beside it a signal made frame by frame from its spectra.

use crate::dsp::{Complex, Framing, Stft};

/// Both outputs are late by the framing's span. The input never goes through the transform, so a
/// processor that overlays nothing is exact.
pub struct Overlay {
    framing: Framing,
    stft: Stft,
    /// The last frame, and then the samples that have come since.
    input: Vec<f32>,
    overlap: Vec<f32>,
    since_frame: usize,
    spectrum: Vec<Complex>,
}

impl Overlay {
    pub fn new(framing: Framing) -> Self {
        Self {
            framing,
            stft: Stft::new(framing),
            input: vec![0.0; framing.size + framing.hop],
            overlap: vec![0.0; framing.span],
            since_frame: 0,
            spectrum: vec![Complex::ZERO; framing.bins()],
        }
    }

    pub fn reset(&mut self) {
        self.input.fill(0.0);
        self.overlap.fill(0.0);
        self.since_frame = 0;
    }

    /// The samples since the last frame, by which work that can wait is kept clear of it.
    pub fn since_frame(&self) -> usize {
        self.since_frame
    }

    /// Takes a sample, and gives the delayed input and the overlay. Once a hop, `shape` turns the
    /// input's spectrum into the overlay's, or returns false for silence.
    #[inline]
    pub fn exchange(&mut self, sample: f32, shape: impl FnOnce(&mut [Complex]) -> bool) -> (f32, f32) {
        let newest = self.framing.size + self.since_frame;
        self.input[newest] = sample;
        let outputs = (self.input[newest - self.framing.span], self.overlap[self.since_frame]);
        self.since_frame += 1;
        if self.since_frame == self.framing.hop {
            self.next_frame(shape);
        }
        outputs
    }

    fn next_frame(&mut self, shape: impl FnOnce(&mut [Complex]) -> bool) {
        let Framing { size, hop, span, .. } = self.framing;
        self.since_frame = 0;
        self.input.copy_within(hop.., 0);
        self.overlap.copy_within(hop.., 0);
        self.overlap[span - hop..].fill(0.0);
        self.stft.analyse(&self.input[..size], &mut self.spectrum);
        if shape(&mut self.spectrum) {
            self.stft.synthesise(&self.spectrum, &mut self.overlap);
        }
    }
}

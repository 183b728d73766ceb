//! The short-time Fourier transform of a stretch of one channel that is all in memory.

use std::ops::Range;

use ndarray::Array2;

use crate::dsp::{Complex, Framing, Stft};

/// Frame 0 ends one hop into the samples, so that each of them is under a full set of frames.
pub struct Spectrogram {
    pub framing: Framing,
    stft: Stft,
}

impl Spectrogram {
    pub fn new(framing: Framing) -> Self {
        Self { framing, stft: Stft::new(framing) }
    }

    /// The samples before the first that frame 0 covers.
    pub fn lead(&self) -> usize {
        self.framing.size - self.framing.hop
    }

    /// The frames that reach past neither end of `length` samples.
    pub fn whole_frames(&self, length: usize) -> Range<usize> {
        let end = length / self.framing.hop;
        end.min(self.lead() / self.framing.hop)..end
    }

    /// The frame, perhaps a fraction, that is centred on `sample`.
    pub fn frame_at(&self, sample: f64) -> f64 {
        (sample + (self.lead() - self.framing.size / 2) as f64) / self.framing.hop as f64
    }

    /// The sample that `frame` is centred on.
    pub fn centre_of(&self, frame: usize) -> f64 {
        (frame as f64 - self.frame_at(0.0)) * self.framing.hop as f64
    }

    /// The frames that cover `length` samples.
    pub fn frames(&self, length: usize) -> usize {
        (self.lead() + length).div_ceil(self.framing.hop)
    }

    /// A row for each frame.
    pub fn analyse(&mut self, samples: &[f32]) -> Array2<Complex> {
        let (Framing { size, hop, .. }, lead) = (self.framing, self.lead());
        let frames = self.frames(samples.len());
        let mut padded = vec![0.0; frames * hop + lead];
        padded[lead..][..samples.len()].copy_from_slice(samples);
        let mut spectra = Array2::zeros((frames, self.framing.bins()));
        for (frame, row) in padded.windows(size).step_by(hop).zip(spectra.rows_mut()) {
            self.stft.analyse(frame, row.into_slice().unwrap_or_default());
        }
        spectra
    }

    /// The first `length` samples of the signal that has these spectra.
    pub fn synthesise(&mut self, spectra: Array2<Complex>, length: usize) -> Vec<f32> {
        let (hop, lead) = (self.framing.hop, self.lead());
        let mut samples = vec![0.0; spectra.nrows() * hop + lead];
        for (frame, row) in spectra.rows().into_iter().enumerate() {
            self.stft.synthesise(row.to_slice().unwrap_or_default(), &mut samples[frame * hop..]);
        }
        samples.drain(..lead);
        samples.resize(length, 0.0);
        samples
    }
}

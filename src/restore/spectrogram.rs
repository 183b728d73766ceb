//! The short-time Fourier transform of one channel: of a stretch that is in memory, or of a stream.

use std::ops::Range;

use ndarray::Array2;

use crate::dsp::{Complex, Framing, Stft};

/// The STFT of samples in memory. Frame 0 ends one hop after the first sample, so that every sample is covered by a
/// full set of overlapping frames.
pub struct Spectrogram {
    pub framing: Framing,
    stft: Stft,
}

impl Spectrogram {
    pub fn new(framing: Framing) -> Self {
        Self { framing, stft: Stft::new(framing) }
    }

    /// How many samples of zero padding frame 0 has before the first real sample.
    pub fn lead(&self) -> usize {
        self.framing.size - self.framing.hop
    }

    /// The frames that reach past neither end of `length` samples.
    pub fn whole_frames(&self, length: usize) -> Range<usize> {
        let end = length / self.framing.hop;
        end.min(self.lead() / self.framing.hop)..end
    }

    /// The fractional index of the frame that is centred on `sample`.
    pub fn frame_at(&self, sample: f64) -> f64 {
        (sample + (self.lead() - self.framing.size / 2) as f64) / self.framing.hop as f64
    }

    /// The sample that `frame` is centred on.
    pub fn centre_of(&self, frame: usize) -> f64 {
        (frame as f64 - self.frame_at(0.0)) * self.framing.hop as f64
    }

    /// The number of frames that cover `length` samples.
    pub fn frames(&self, length: usize) -> usize {
        (self.lead() + length).div_ceil(self.framing.hop)
    }

    /// The spectrogram of `samples`, with a row for each frame.
    pub fn analyse(&mut self, samples: &[f32]) -> Array2<Complex> {
        let mut spectra = Array2::zeros((self.frames(samples.len()), self.framing.bins()));
        for (frame, row) in spectra.rows_mut().into_iter().enumerate() {
            self.analyse_frame(samples, frame, row.into_slice().unwrap_or_default());
        }
        spectra
    }

    /// One row of [`Self::analyse`].
    pub fn analyse_frame(&mut self, samples: &[f32], frame: usize, spectrum: &mut [Complex]) {
        let end = (frame + 1) * self.framing.hop;
        match end.checked_sub(self.framing.size).and_then(|start| samples.get(start..end)) {
            Some(whole) => self.stft.analyse(whole, spectrum),
            None => {
                let padded = (1..=self.framing.size)
                    .rev()
                    .map(|back| samples.get(end.wrapping_sub(back)).copied().unwrap_or(0.0));
                self.stft.analyse(&Vec::from_iter(padded), spectrum);
            }
        }
    }

    /// The first `length` samples of the signal that has these spectra.
    pub fn synthesise(&mut self, spectra: Array2<Complex>, length: usize) -> Vec<f32> {
        self.synthesise_each(length, |_, frame, spectrum| match frame < spectra.nrows() {
            true => spectra.row(frame).assign_to(spectrum),
            false => spectrum.fill(Complex::ZERO),
        })
    }

    /// Like [`Self::synthesise`], but `fill` makes each frame's spectrum in turn, so that only one is in memory.
    pub fn synthesise_each(
        &mut self,
        length: usize,
        mut fill: impl FnMut(&mut Self, usize, &mut [Complex]),
    ) -> Vec<f32> {
        let (hop, lead, frames) = (self.framing.hop, self.lead(), self.frames(length));
        let (mut samples, mut spectrum) =
            (vec![0.0; frames * hop + lead], vec![Complex::ZERO; self.framing.bins()]);
        for frame in 0..frames {
            fill(self, frame, &mut spectrum);
            self.stft.synthesise(&spectrum, &mut samples[frame * hop..]);
        }
        samples.drain(..lead);
        samples.truncate(length);
        samples
    }
}

/// The STFT of a stream that arrives and leaves in blocks, with the same frames as [`Spectrogram`].
pub struct RunningSpectrogram {
    framing: Framing,
    stft: Stft,
    /// The input from the start of the next frame to analyse.
    pending: Vec<f32>,
    /// How many input samples have yet to arrive.
    to_come: usize,
    /// The overlap-add sums that later frames will add to.
    unfinished: Vec<f32>,
    /// The output that is still to be returned, counted from the start of `unfinished`. It leaves out the padding.
    wanted: Range<usize>,
}

impl RunningSpectrogram {
    /// For `length` samples in all.
    pub fn new(framing: Framing, length: usize) -> Self {
        let lead = framing.size - framing.hop;
        Self {
            framing,
            stft: Stft::new(framing),
            pending: vec![0.0; lead],
            to_come: length,
            unfinished: vec![0.0; lead],
            wanted: lead..lead + length,
        }
    }

    /// The spectra of the frames that the next `samples` complete. With the last sample, all remaining frames are
    /// returned.
    pub fn analyse(&mut self, samples: &[f32]) -> Vec<Vec<Complex>> {
        let Framing { size, hop, .. } = self.framing;
        self.pending.extend(samples);
        self.to_come -= samples.len();
        self.pending.resize(self.pending.len() + if self.to_come == 0 { size } else { 0 }, 0.0);
        let spectra = Vec::from_iter(self.pending.windows(size).step_by(hop).map(|frame| {
            let mut spectrum = vec![Complex::ZERO; self.framing.bins()];
            self.stft.analyse(frame, &mut spectrum);
            spectrum
        }));
        self.pending = self.pending.split_off(spectra.len() * hop);
        spectra
    }

    /// The samples that the next `spectra` complete.
    pub fn synthesise(&mut self, spectra: impl ExactSizeIterator<Item = Vec<Complex>>) -> Vec<f32> {
        let (hop, done) = (self.framing.hop, spectra.len() * self.framing.hop);
        let mut sums = vec![0.0; self.unfinished.len() + done];
        sums[..self.unfinished.len()].copy_from_slice(&self.unfinished);
        spectra
            .enumerate()
            .for_each(|(frame, spectrum)| self.stft.synthesise(&spectrum, &mut sums[frame * hop..]));
        self.unfinished = sums.split_off(done);
        sums.truncate(self.wanted.end);
        sums.drain(..self.wanted.start.min(sums.len()));
        self.wanted = self.wanted.start.saturating_sub(done)..self.wanted.end.saturating_sub(done);
        sums
    }
}

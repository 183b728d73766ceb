//! A few frames of a recording with their masks, and the samples that they complete.

use std::ops::Range;

use crate::analysis::Excerpt;
use crate::dsp::{Automation, Complex};
use crate::model::{Masks, Passage};

/// Some frames, ready to be resynthesised.
pub struct FrameBlock<'a> {
    pub passage: &'a Passage,
    pub excerpt: &'a Excerpt,
    pub space: &'a BlockSpace,
}

/// One frame of a [`FrameBlock`].
pub struct Frame<'a> {
    /// One channel after another, as a filter takes them.
    pub spectra: &'a [Complex],
    /// In each band.
    pub power: &'a [f32],
    pub masks: &'a Masks,
}

impl FrameBlock<'_> {
    pub fn frames(&self) -> Range<usize> {
        self.space.frames.clone()
    }

    pub fn iter(&self) -> impl Iterator<Item = Frame<'_>> {
        let BlockSpace { spectra, power, masks, .. } = self.space;
        let spectra = spectra.chunks(spectra.len() / masks.len());
        let power = power.chunks(power.len() / masks.len());
        spectra.zip(power).zip(&masks[..self.frames().len()]).map(|((spectra, power), masks)| Frame {
            spectra,
            power,
            masks,
        })
    }

    /// The input's samples, interleaved, for the stretch whose overlap-add this block's frames complete.
    pub fn input(&self) -> &[f32] {
        self.excerpt.samples(self.positions(self.frames()))
    }

    /// Adds that input, under an automated `gain`, to an `output` of the same length.
    pub fn add_input(&self, output: &mut [f32], gain: &Automation) {
        self.add_at(self.positions(self.frames()).start, output, self.input(), gain);
    }

    /// Adds the `hop` of samples that one `frame` completes, under an automated `gain`, at its place in the block's
    /// `output`.
    pub fn add_hop(&self, output: &mut [f32], frame: usize, hop: &[f32], gain: &Automation) {
        let (done, channels) = (self.positions(frame..frame + 1), self.excerpt.grid.spec.channels);
        if !done.is_empty() {
            let output = &mut output[(done.start - self.positions(self.frames()).start) * channels..];
            let samples = &hop[(done.start - frame * self.excerpt.grid.framing.hop) * channels..]
                [..done.len() * channels];
            self.add_at(done.start, output, samples, gain);
        }
    }

    fn add_at(&self, position: usize, output: &mut [f32], samples: &[f32], gain: &Automation) {
        let first = position.saturating_sub(self.excerpt.grid.recording().start);
        gain.add_to(output, samples, first, self.excerpt.grid.spec.rate, self.excerpt.grid.spec.channels);
    }

    /// The part of the recording that some frames complete.
    fn positions(&self, frames: Range<usize>) -> Range<usize> {
        let (recording, hop) = (self.excerpt.grid.recording(), self.excerpt.grid.framing.hop);
        let within = |position: usize| position.clamp(frames.start * hop, frames.end * hop);
        within(recording.start)..within(recording.end)
    }
}

/// The buffers behind a [`FrameBlock`], which are reused from block to block.
#[derive(Clone)]
pub struct BlockSpace {
    pub frames: Range<usize>,
    pub spectra: Vec<Complex>,
    pub power: Vec<f32>,
    pub masks: Vec<Masks>,
}

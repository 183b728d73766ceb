//! The second pass: the recording's spectra and the stems' masks, a block of frames at a time.

use std::ops::Range;

use ndarray::{ArrayView2, s};
use rayon::prelude::*;

use super::tape::{Analyser, Held, Tape};
use crate::audio::{Progress, Source};
use crate::dsp::Complex;
use crate::error::Result;
use crate::model::{Bands, Model, Passage};
use crate::settings::Settings;

/// The frames in a block: enough to keep two threads busy, and few enough to stay in the cache.
pub const BLOCK_FRAMES: usize = 64;
/// Frames that one thread prepares at a time.
const JOB_FRAMES: usize = 8;
/// A segment is fitted with this many frames of its neighbours, so it knows the age of each note.
const CONTEXT_FRAMES: usize = 48;

/// Some frames, ready to be resynthesised.
pub struct Block<'a> {
    pub frames: Range<usize>,
    held: &'a Held,
    power: ArrayView2<'a, f32>,
    spectra: &'a [Complex],
    masks: &'a [f32],
}

/// One frame of a [`Block`].
pub struct Frame<'a> {
    /// One channel after another.
    pub spectra: &'a [Complex],
    /// In each band.
    pub power: &'a [f32],
    masks: &'a [f32],
}

impl Frame<'_> {
    /// A stem's mask for each band, with the residual after the last stem.
    pub fn mask(&self, stem: usize) -> &[f32] {
        &self.masks[stem * self.power.len()..][..self.power.len()]
    }
}

impl Block<'_> {
    pub fn iter(&self) -> impl Iterator<Item = Frame<'_>> {
        let spectra = self.spectra.chunks(self.spectra.len() / self.frames.len());
        let masks = self.masks.chunks(self.masks.len() / self.frames.len());
        let power = self.power.rows().into_iter().map(|row| row.to_slice().unwrap_or_default());
        spectra.zip(power).zip(masks).map(|((spectra, power), masks)| Frame { spectra, power, masks })
    }

    /// The input that this block completes, interleaved.
    pub fn input(&self) -> &[f32] {
        self.held.samples(self.positions())
    }

    /// The part of a voice's finished samples that belongs with [`Self::input`].
    pub fn trim<'s>(&self, finished: &'s [f32]) -> &'s [f32] {
        let (positions, channels) = (self.positions(), self.held.spec.channels);
        &finished[(positions.start - self.frames.start * self.held.framing.hop) * channels..]
            [..positions.len() * channels]
    }

    fn positions(&self) -> Range<usize> {
        let (recording, hop) = (self.held.recording(), self.held.framing.hop);
        let within_block = |position: usize| position.clamp(self.frames.start * hop, self.frames.end * hop);
        within_block(recording.start)..within_block(recording.end)
    }
}

/// Fits `model` to each segment of `source`, and hands every block to `take`, in order.
pub fn render(
    source: &mut dyn Source,
    bands: &Bands,
    model: &Model,
    settings: &Settings,
    progress: Progress,
    mut take: impl FnMut(&Block) -> Result<()> + Send,
) -> Result<()> {
    let mut tape = Tape::new(source, bands.framing())?;
    let (channels, all_frames) = (tape.held.spec.channels, tape.held.frames());
    let (frame_bins, frame_masks) =
        (channels * bands.framing().bins(), (model.labels().len() + 1) * bands.len());
    let (mut spectra, mut masks) =
        (vec![Complex::ZERO; BLOCK_FRAMES * frame_bins], vec![0.0; BLOCK_FRAMES * frame_masks]);
    let analyser = Analyser::new(bands.framing(), channels);
    for segment in tape.segments() {
        let context =
            segment.start.saturating_sub(CONTEXT_FRAMES)..all_frames.min(segment.end + CONTEXT_FRAMES);
        tape.load(&context)?;
        let held = &tape.held;
        rayon::scope(|_| {
            let power = held.power(&context, bands);
            let passage = Passage::new(model, bands, power.view(), settings.refine);
            for first in segment.clone().step_by(BLOCK_FRAMES) {
                progress(first as f32 / all_frames as f32)?;
                let frames = first..segment.end.min(first + BLOCK_FRAMES);
                let (spectra, masks) =
                    (&mut spectra[..frames.len() * frame_bins], &mut masks[..frames.len() * frame_masks]);
                let jobs = spectra
                    .par_chunks_mut(JOB_FRAMES * frame_bins)
                    .zip(masks.par_chunks_mut(JOB_FRAMES * frame_masks));
                jobs.enumerate().for_each_with(analyser.clone(), |analyser, (job, (spectra, masks))| {
                    let first = first + job * JOB_FRAMES;
                    passage.masks(first - context.start, settings.mask_sharpness, masks);
                    for (index, spectrum) in spectra.chunks_mut(bands.framing().bins()).enumerate() {
                        spectrum.copy_from_slice(
                            analyser.spectrum(held.frame(first + index / channels), index % channels),
                        );
                    }
                });
                let power = power.slice(s![frames.start - context.start..frames.end - context.start, ..]);
                take(&Block { frames, held, power, spectra, masks })?;
            }
            Ok(())
        })?;
    }
    Ok(())
}

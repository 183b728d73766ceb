//! The last pass: the recording's spectra and the stems' masks, a block of frames at a time.

use std::ops::Range;

use ndarray::{ArrayView2, s};
use rayon::prelude::*;

use super::segments::{Excerpt, SegmentReader, bands_of};
use crate::audio::{Progress, Source};
use crate::dsp::{Analyser, Automation, Bands, Complex, Framing};
use crate::error::Result;
use crate::label::Label;
use crate::model::{Masks, Model, Passage, Stroke};
use crate::settings::Settings;

/// The frames in a block: enough to keep two threads busy, and few enough to stay in the cache.
const BLOCK_FRAMES: usize = 32;
/// With very many channels or a very long window there are fewer, whose windows have about this many samples.
const MOST_BLOCK_SAMPLES: usize = 1 << 21;
/// A segment is fitted with this much of its neighbours, so that the two agree where they meet.
const CONTEXT_SECONDS: f32 = 1.0;

pub fn block_frames(framing: Framing, channels: usize) -> usize {
    (MOST_BLOCK_SAMPLES / (channels * framing.size)).clamp(2, BLOCK_FRAMES)
}

/// A model, and what it is applied with.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub model: &'a Model,
    /// In the order of their onsets.
    pub strokes: &'a [Stroke],
    pub settings: &'a Settings,
}

impl Plan<'_> {
    /// Once the strokes are known, notes are parted better by a window twice as long as the one that
    /// found them. A stem of hammers would be smeared by it.
    pub(super) fn bands(&self, rate: u32) -> Bands {
        let framing = Framing::offline(rate, self.settings);
        let doubles = self.follows_strokes() && !self.model.labels().contains(&Label::Hammer);
        bands_of(if doubles { framing.doubled() } else { framing }, self.settings)
    }

    /// The number of a stem's mask. The residual's is after the last.
    pub(super) fn stem(&self, label: Label) -> usize {
        self.model.labels().partition_point(|&own| own < label)
    }

    fn follows_strokes(&self) -> bool {
        self.settings.refine && self.model.has_notes()
    }
}

/// Some frames, ready to be resynthesised.
pub struct Block<'a> {
    pub frames: Range<usize>,
    pub passage: &'a Passage,
    excerpt: &'a Excerpt,
    power: ArrayView2<'a, f32>,
    spectra: &'a [Complex],
    masks: &'a [Masks],
}

/// One frame of a [`Block`].
pub struct Frame<'a> {
    /// One channel after another, as a filter takes them.
    pub spectra: &'a [Complex],
    /// In each band.
    pub power: &'a [f32],
    pub masks: &'a Masks,
}

impl Block<'_> {
    pub fn iter(&self) -> impl Iterator<Item = Frame<'_>> {
        let spectra = self.spectra.chunks(self.spectra.len() / self.frames.len());
        let power = self.power.rows().into_iter().map(|row| row.to_slice().unwrap_or_default());
        spectra.zip(power).zip(self.masks).map(|((spectra, power), masks)| Frame { spectra, power, masks })
    }

    /// The input that this block completes, interleaved.
    pub fn input(&self) -> &[f32] {
        self.excerpt.samples(self.positions())
    }

    /// The part of a synthesiser's finished samples that belongs with [`Self::input`].
    pub fn trim<'s>(&self, finished: &'s [f32]) -> &'s [f32] {
        let (positions, channels) = (self.positions(), self.excerpt.spec.channels);
        &finished[(positions.start - self.frames.start * self.excerpt.framing.hop) * channels..]
            [..positions.len() * channels]
    }

    /// Adds some samples that belong with [`Self::input`] to others, at the `gain` of their time.
    pub fn add_automated(&self, output: &mut [f32], samples: &[f32], gain: &Automation) {
        let first = self.positions().start.saturating_sub(self.excerpt.recording().start);
        gain.add_to(output, samples, first, self.excerpt.spec.rate, self.excerpt.spec.channels);
    }

    fn positions(&self) -> Range<usize> {
        let (recording, hop) = (self.excerpt.recording(), self.excerpt.framing.hop);
        let within_block = |position: usize| position.clamp(self.frames.start * hop, self.frames.end * hop);
        within_block(recording.start)..within_block(recording.end)
    }
}

/// Fits the plan to each segment of `source`, and hands every block to `take`, in order.
pub fn render(
    source: &mut dyn Source,
    plan: Plan,
    bands: &Bands,
    progress: Progress,
    mut take: impl FnMut(&Block) -> Result<()> + Send,
) -> Result<()> {
    let (framing, channels) = (bands.framing(), source.spec().channels);
    let (mut reader, analyser) = (SegmentReader::new(source, framing)?, Analyser::new(framing, channels));
    let block_frames = block_frames(framing, channels);
    let mut spectra = vec![Complex::ZERO; block_frames * channels * framing.bins()];
    for segment in reader.segments() {
        let context = reader.load_with_context(&segment, CONTEXT_SECONDS)?;
        let excerpt = &reader.excerpt;
        let [origin, end] = [context.start, context.end + 2].map(|frame| framing.centre_seconds(frame));
        let strokes: Vec<Stroke> = Stroke::sounding(plan.strokes, origin..end)
            .iter()
            .map(|stroke| stroke.delayed(-origin))
            .collect();
        rayon::scope(|_| {
            let heard = excerpt.spectrogram(&context, bands);
            let strokes = plan.follows_strokes().then_some(&strokes[..]);
            let passage = &Passage::new(plan.model, strokes, bands, &heard, plan.settings.mask_sharpness);
            let mut masks = vec![passage.empty_masks(); block_frames];
            for first in segment.clone().step_by(block_frames) {
                progress(first as f32 / excerpt.frames() as f32)?;
                let frames = first..segment.end.min(first + block_frames);
                let spectra = &mut spectra[..frames.len() * channels * framing.bins()];
                let jobs =
                    spectra.par_chunks_mut(channels * framing.bins()).zip(&mut masks).zip(frames.clone());
                jobs.for_each_with(analyser.clone(), |analyser, ((spectra, masks), frame)| {
                    analyser.analyse_interleaved(excerpt.frame(frame));
                    spectra.copy_from_slice(&analyser.spectra);
                    passage.prepare(frame - context.start, bands, masks, spectra);
                });
                let power =
                    heard.power.slice(s![frames.start - context.start..frames.end - context.start, ..]);
                take(&Block { frames, passage, excerpt, power, spectra, masks: &masks })?;
            }
            Ok(())
        })?;
    }
    Ok(())
}

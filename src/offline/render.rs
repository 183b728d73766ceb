//! The last pass: the recording's spectra and the stems' masks, a block of frames at a time.

use std::ops::Range;

use ndarray::{ArrayView2, s};
use rayon::prelude::*;

use super::segments::{Excerpt, SegmentReader, bands_of};
use crate::audio::{OnProgress, Source};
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

/// Fitting a segment takes about this share of its time, before any block is handed on.
const FITTING_SHARE: f32 = 0.5;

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
pub struct FrameBlock<'a> {
    pub frames: Range<usize>,
    pub passage: &'a Passage,
    excerpt: &'a Excerpt,
    power: ArrayView2<'a, f32>,
    spectra: &'a [Complex],
    masks: &'a [Masks],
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
    pub fn iter(&self) -> impl Iterator<Item = Frame<'_>> {
        let spectra = self.spectra.chunks(self.spectra.len() / self.frames.len());
        let power = self.power.rows().into_iter().map(|row| row.to_slice().unwrap_or_default());
        spectra.zip(power).zip(self.masks).map(|((spectra, power), masks)| Frame { spectra, power, masks })
    }

    /// The input that this block completes, interleaved.
    pub fn input(&self) -> &[f32] {
        self.excerpt.samples(self.positions(self.frames.clone()))
    }

    /// Adds the input to an `output` of its length, at the `gain` of its time.
    pub fn add_input(&self, output: &mut [f32], gain: &Automation) {
        self.add_at(self.positions(self.frames.clone()).start, output, self.input(), gain);
    }

    /// The same for the `hop` of samples that one of the frames completes.
    pub fn add_hop(&self, output: &mut [f32], frame: usize, hop: &[f32], gain: &Automation) {
        let (own, channels) = (self.positions(frame..frame + 1), self.excerpt.spec.channels);
        if !own.is_empty() {
            let output = &mut output[(own.start - self.positions(self.frames.clone()).start) * channels..];
            let samples =
                &hop[(own.start - frame * self.excerpt.framing.hop) * channels..][..own.len() * channels];
            self.add_at(own.start, output, samples, gain);
        }
    }

    fn add_at(&self, position: usize, output: &mut [f32], samples: &[f32], gain: &Automation) {
        let first = position.saturating_sub(self.excerpt.recording().start);
        gain.add_to(output, samples, first, self.excerpt.spec.rate, self.excerpt.spec.channels);
    }

    /// The part of the recording that some frames complete.
    fn positions(&self, frames: Range<usize>) -> Range<usize> {
        let (recording, hop) = (self.excerpt.recording(), self.excerpt.framing.hop);
        let within = |position: usize| position.clamp(frames.start * hop, frames.end * hop);
        within(recording.start)..within(recording.end)
    }
}

/// Fits the plan to each segment of `source`, and hands every block to `take`, in order.
pub fn render(
    source: &mut dyn Source,
    plan: Plan,
    bands: &Bands,
    progress: OnProgress,
    mut take: impl FnMut(&FrameBlock) -> Result<()> + Send,
) -> Result<()> {
    let (framing, channels) = (bands.framing(), source.spec().channels);
    let (mut reader, analyser) = (SegmentReader::new(source, framing)?, Analyser::new(framing, channels));
    let block_frames = (MOST_BLOCK_SAMPLES / (channels * framing.size)).clamp(2, BLOCK_FRAMES);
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
            let progress = |done: f32| {
                progress((segment.start as f32 + done * segment.len() as f32) / excerpt.frames() as f32)
            };
            let fitting = &|done| progress(FITTING_SHARE * done);
            let passage =
                &Passage::new(plan.model, strokes, bands, &heard, plan.settings.mask_sharpness, fitting)?;
            let mut masks = vec![passage.empty_masks(); block_frames];
            for first in segment.clone().step_by(block_frames) {
                let done = (first - segment.start) as f32 / segment.len() as f32;
                progress(FITTING_SHARE + (1.0 - FITTING_SHARE) * done)?;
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
                take(&FrameBlock { frames, passage, excerpt, power, spectra, masks: &masks })?;
            }
            Ok(())
        })?;
    }
    Ok(())
}

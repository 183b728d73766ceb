//! The last pass: the recording's spectra and the stems' masks, a block of frames at a time.

use std::ops::Range;

use ndarray::s;
use rayon::prelude::*;

use super::analysis::Section;
use super::block::{BlockSpace, FrameBlock};
use super::segments::{Excerpt, SegmentReader, bands_of};
use crate::airls::Threads;
use crate::audio::{OnProgress, Source};
use crate::dsp::{Analyser, Bands, Complex, Framing};
use crate::error::Result;
use crate::label::Label;
use crate::model::{BandSpectra, Model, NoteEvent, Passage, Scope};
use crate::settings::Settings;

/// The frames in a block: enough to keep two threads busy, and few enough to stay in the cache.
const BLOCK_FRAMES: usize = 12;
/// With very many channels or a very long window there are fewer, whose windows have about this many samples.
const MOST_BLOCK_SAMPLES: usize = 1 << 20;
/// A segment is fitted with this much of its neighbours, so that the two agree where they meet.
const CONTEXT_SECONDS: f32 = 1.0;

/// Fitting a segment takes about this share of its time, before any block is handed on.
const FITTING_SHARE: f32 = 0.5;

/// A model, and what it is applied with.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    /// It has every stem.
    pub model: &'a Model,
    pub sections: &'a [Section],
    /// In the order of their onsets.
    pub notes: &'a [NoteEvent],
    pub settings: &'a Settings,
}

impl Plan<'_> {
    /// Once their onsets are known, notes are separated better by a window twice as long as the one that
    /// found them. A stem of hammers would be smeared by it.
    pub fn bands(&self, rate: u32) -> Bands {
        let framing = Framing::offline(rate, self.settings);
        let doubles = self.follows_notes() && !self.model.labels().contains(&Label::Hammer);
        let framing = if doubles { framing.doubled() } else { framing };
        let is_piano = doubles && self.model.labels().iter().all(|label| label.is_piano());
        if is_piano && self.settings.merge_bins {
            Bands::fine_below_treble(framing)
        } else {
            bands_of(framing, self.settings)
        }
    }

    /// The number of a stem's mask. The residual's is after the last.
    pub(super) fn stem(&self, label: Label) -> usize {
        self.model.labels().partition_point(|&own| own < label)
    }

    /// The frames of each section, in as many parts as it takes to hold them.
    fn segments(&self, reader: &SegmentReader) -> Vec<(Range<usize>, &Section)> {
        let (framing, frames) = (reader.excerpt.framing, reader.excerpt.frames());
        let (mut segments, mut first) = (Vec::new(), 0);
        for (section, number) in self.sections.iter().zip(1..) {
            let end = ((section.end_seconds - framing.centre_seconds(0)) / framing.hop_seconds()) as usize;
            let end = if number == self.sections.len() { frames } else { end.clamp(first, frames) };
            // Rounding may leave a section a frame too long, which is no reason to halve it.
            let parts = if end - first > 2 {
                reader.cut(first + 2..end)
            } else {
                std::iter::once(first..end).collect()
            };
            for end in parts.into_iter().map(|part| part.end) {
                segments.extend((end > first).then_some((first..end, section)));
                first = end;
            }
        }
        segments
    }

    fn follows_notes(&self) -> bool {
        self.settings.refine && self.model.has_notes()
    }
}

/// A segment and its context, with the plan fitted to them.
struct FittedSegment<'a> {
    excerpt: &'a Excerpt,
    bands: &'a Bands,
    /// The number of the first frame of `spectra` and `passage`.
    origin: usize,
    spectra: BandSpectra,
    passage: Passage,
}

impl<'a> FittedSegment<'a> {
    fn new(
        excerpt: &'a Excerpt,
        frames: &Range<usize>,
        (plan, section): (Plan, &Section),
        bands: &'a Bands,
        progress: OnProgress,
    ) -> Result<Self> {
        let [start, end] = [frames.start, frames.end + 2].map(|frame| excerpt.framing.centre_seconds(frame));
        let notes = Vec::from_iter(
            NoteEvent::sounding(plan.notes, start..end).iter().map(|note| note.delayed(-start)),
        );
        let pitched_only =
            Vec::from_iter(section.pitched_only.iter().map(|span| span.start - start..span.end - start));
        let notes = plan.follows_notes().then_some(&notes[..]);
        let scope =
            Scope { model: &section.model, stems: plan.model.labels(), notes, pitched_only: &pitched_only };
        let spectra = excerpt.spectrogram(frames, bands);
        let passage = Passage::new(scope, bands, &spectra, plan.settings.mask_sharpness, progress)?;
        Ok(Self { excerpt, bands, origin: frames.start, spectra, passage })
    }

    /// Gives `take` each block of `frames`, while the next is being made ready.
    fn hand_on(
        &self,
        frames: &Range<usize>,
        progress: OnProgress,
        take: &mut (impl FnMut(&FrameBlock) -> Result<()> + Send),
    ) -> Result<()> {
        let (framing, channels) = (self.excerpt.framing, self.excerpt.spec.channels);
        let (analyser, length) = (
            Analyser::new(framing, channels),
            (MOST_BLOCK_SAMPLES / (channels * framing.size)).clamp(2, BLOCK_FRAMES),
        );
        let from = |first: usize| first..frames.end.min(first + length);
        let mut ready = BlockSpace {
            frames: 0..0,
            spectra: vec![Complex::ZERO; length * channels * framing.bins()],
            masks: vec![self.passage.empty_masks(); length],
        };
        let mut next = ready.clone();
        self.prepare(from(frames.start), &analyser, &mut ready);
        while !ready.frames.is_empty() {
            progress((ready.frames.start - frames.start) as f32 / frames.len() as f32)?;
            let prepare_next = || self.prepare(from(ready.frames.end), &analyser, &mut next);
            rayon::join(|| take(&self.block(&ready)), prepare_next).0?;
            std::mem::swap(&mut ready, &mut next);
        }
        Ok(())
    }

    fn prepare(&self, frames: Range<usize>, analyser: &Analyser, space: &mut BlockSpace) {
        space.frames = frames.clone();
        let jobs = space.spectra.par_chunks_mut(analyser.spectra.len()).zip(&mut space.masks).zip(frames);
        jobs.for_each_with(analyser.clone(), |analyser, ((spectra, masks), frame)| {
            analyser.analyse_interleaved(self.excerpt.frame(frame));
            spectra.copy_from_slice(&analyser.spectra);
            self.passage.prepare(frame - self.origin, self.bands, masks, spectra);
        });
    }

    fn block<'b>(&'b self, space: &'b BlockSpace) -> FrameBlock<'b> {
        let frames = &space.frames;
        let power = self.spectra.power.slice(s![frames.start - self.origin..frames.end - self.origin, ..]);
        FrameBlock { passage: &self.passage, excerpt: self.excerpt, power, space }
    }
}

/// The frames whose windows reach into some `samples`.
fn frames_over(samples: &Range<usize>, Framing { size, hop, .. }: Framing) -> Range<usize> {
    samples.start / hop..(samples.end + size - hop).div_ceil(hop)
}

/// The sample that the first block starts at, when some `samples` are rendered. Those before them are incomplete.
pub fn first_rendered(samples: &Range<usize>, framing: Framing) -> usize {
    (frames_over(samples, framing).start * framing.hop).saturating_sub(framing.size - framing.hop)
}

/// Fits the plan to each segment of `source` that has some of the `samples`, and hands their blocks to `take`, in order.
/// A segment is always fitted whole, so the result does not depend on which samples are asked for.
pub fn render(
    source: &mut dyn Source,
    plan: Plan,
    bands: &Bands,
    samples: &Range<usize>,
    progress: OnProgress,
    mut take: impl FnMut(&FrameBlock) -> Result<()> + Send,
) -> Result<()> {
    let mut reader = SegmentReader::new(source, bands.framing())?;
    let (segments, wanted) = (plan.segments(&reader), frames_over(samples, bands.framing()));
    for (index, (segment, section)) in segments.iter().cloned().enumerate() {
        let own = segment.start.max(wanted.start)..segment.end.min(wanted.end);
        if own.is_empty() {
            continue;
        }
        let loaded = reader.load_with_context(&segment, CONTEXT_SECONDS)?;
        // A neighbour at another tuning is no context: the wrong keys would learn its partials.
        let is_foreign =
            |at: usize| segments.get(at).is_some_and(|other| other.1.model.is_tuned_unlike(&section.model));
        let start = if is_foreign(index.wrapping_sub(1)) { segment.start } else { loaded.start };
        let context = start..if is_foreign(index + 1) { segment.end } else { loaded.end };
        let excerpt = &reader.excerpt;
        let progress = |done: f32| {
            progress(((own.start - wanted.start) as f32 + done * own.len() as f32) / wanted.len() as f32)
        };
        Threads::Pool.enter(|| {
            let fitted = FittedSegment::new(excerpt, &context, (plan, section), bands, &|done| {
                progress(FITTING_SHARE * done)
            })?;
            fitted.hand_on(&own, &|done| progress(FITTING_SHARE + (1.0 - FITTING_SHARE) * done), &mut take)
        })?;
    }
    Ok(())
}

//! One pass over a range: the recording's spectra and the voices' masks, a block of frames at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::block::{BlockSpace, FrameBlock};
use crate::airls::Threads;
use crate::analysis::{Analysis, Excerpt, SegmentReader};
use crate::audio::{OnProgress, Source};
use crate::dsp::{Analyser, Bands, Complex, Framing};
use crate::error::Result;
use crate::model::{Noises, Passage};

/// The frames in a block: enough that threads seldom wait at its end, and few enough to stay in the cache.
const BLOCK_FRAMES: usize = 24;
/// With very many channels or a very long window there are fewer, whose windows have about this many samples.
const MOST_BLOCK_SAMPLES: usize = 1 << 20;
/// If a segment's fit is not cached, making it again takes about this share of the time.
const FITTING_SHARE: f32 = 0.5;

/// The audio of some frames, and the fit of their segment.
struct FittedExcerpt<'a> {
    excerpt: &'a Excerpt,
    bands: &'a Bands,
    noises: &'a Noises,
    /// The number of the passage's first frame.
    origin: usize,
    passage: Passage,
}

impl FittedExcerpt<'_> {
    /// Passes each block of `frames` to `take`, and meanwhile prepares the next on other threads.
    fn hand_on(
        &self,
        frames: &Range<usize>,
        progress: OnProgress,
        take: &mut (impl FnMut(&FrameBlock) -> Result<()> + Send),
    ) -> Result<()> {
        let (framing, channels) = (self.bands.framing(), self.excerpt.grid.spec.channels);
        let (analyser, length) = (
            Analyser::new(framing, channels),
            (MOST_BLOCK_SAMPLES / (channels * framing.size)).clamp(2, BLOCK_FRAMES),
        );
        let from = |first: usize| first..frames.end.min(first + length);
        let mut ready = BlockSpace {
            frames: 0..0,
            spectra: vec![Complex::ZERO; length * channels * framing.bins()],
            power: vec![0.0; length * self.bands.len()],
            masks: vec![self.passage.empty_masks(); length],
        };
        let mut next = ready.clone();
        self.prepare(from(frames.start), &analyser, &mut ready);
        while !ready.frames.is_empty() {
            progress((ready.frames.start - frames.start) as f32 / frames.len() as f32)?;
            let prepare_next = || self.prepare(from(ready.frames.end), &analyser, &mut next);
            let block = FrameBlock { passage: &self.passage, excerpt: self.excerpt, space: &ready };
            rayon::join(|| take(&block), prepare_next).0?;
            std::mem::swap(&mut ready, &mut next);
        }
        Ok(())
    }

    fn prepare(&self, frames: Range<usize>, analyser: &Analyser, space: &mut BlockSpace) {
        space.frames = frames.clone();
        let spectra = space.spectra.par_chunks_mut(analyser.spectra.len());
        let jobs = (spectra, space.power.par_chunks_mut(self.bands.len()), &mut space.masks, frames);
        jobs.into_par_iter().for_each_with(analyser.clone(), |analyser, (spectra, power, masks, frame)| {
            analyser.analyse_interleaved(self.excerpt.frame(frame));
            analyser.power(self.bands, power);
            spectra.copy_from_slice(&analyser.spectra);
            self.passage.prepare(frame, (self.noises, self.origin), (power, self.bands), masks, spectra);
        });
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

/// Hands `take` the blocks that have some of the `samples`, in order. A segment is always fitted whole, so the result does
/// not depend on which samples are asked for.
pub fn render(
    source: &mut dyn Source,
    analysis: &Analysis,
    samples: &Range<usize>,
    progress: OnProgress,
    mut take: impl FnMut(&FrameBlock) -> Result<()> + Send,
) -> Result<()> {
    let (bands, wanted) = (&analysis.bands, frames_over(samples, analysis.bands.framing()));
    let mut reader = SegmentReader::new(source, bands.framing())?;
    for (index, segment) in analysis.segments.iter().enumerate() {
        let frames = segment.frames.start.max(wanted.start)..segment.frames.end.min(wanted.end);
        if frames.is_empty() {
            continue;
        }
        let progress = |done: f32| {
            progress(
                ((frames.start - wanted.start) as f32 + done * frames.len() as f32) / wanted.len() as f32,
            )
        };
        let fit = analysis.fit(index, &mut reader, &|done| progress(FITTING_SHARE * done))?;
        let excerpt = reader.load(&frames)?;
        Threads::Pool.enter(|| {
            let fitted = FittedExcerpt {
                excerpt,
                bands,
                noises: &analysis.noises,
                origin: segment.fitted.start,
                passage: fit.unpacked(),
            };
            fitted.hand_on(&frames, &|done| progress(FITTING_SHARE + (1.0 - FITTING_SHARE) * done), &mut take)
        })?;
    }
    Ok(())
}

//! A stretch of a recording held in memory, and its frames.

use std::ops::Range;

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::audio::{Source, Spec};
use crate::dsp::envelope::frames_in;
use crate::dsp::{Analyser, Bands, Framing, zero_non_finite};
use crate::error::Result;
use crate::model::BandSpectra;
use crate::restore::DropoutDetector;
use crate::settings::Settings;

/// The longest segment. It is long enough for each key to be heard among varied other notes, and short enough that a
/// key which is played once is not pruned.
const SEGMENT_SECONDS: usize = 48;
/// Recordings with very many channels get shorter segments, of this many samples in all.
const MOST_SEGMENT_SAMPLES: usize = 1 << 25;
/// Samples of each channel that are read at a time, so that they are still in the cache when they are checked.
const READ_SAMPLES: usize = 1 << 14;
/// Frames that one thread analyses at a time.
const JOB_FRAMES: usize = 32;

/// The bands that `settings` ask for.
pub fn bands(rate: u32, settings: &Settings) -> Bands {
    bands_of(Framing::offline(rate, settings), settings)
}

/// The bands that `settings` ask for, on another framing.
pub fn bands_of(framing: Framing, settings: &Settings) -> Bands {
    if settings.merge_bins { Bands::fine(framing) } else { Bands::every_bin(framing) }
}

/// The frames of a whole recording.
///
/// Positions count from the start of frame 0, which ends one hop into the recording, so that every
/// sample is under a full set of overlapping frames.
#[derive(Clone, Copy)]
pub struct Grid {
    pub spec: Spec,
    pub framing: Framing,
}

impl Grid {
    pub fn frames(&self) -> usize {
        self.recording().end.div_ceil(self.framing.hop)
    }

    /// The positions that the recording takes up.
    pub fn recording(&self) -> Range<usize> {
        let lead = self.framing.size - self.framing.hop;
        lead..lead + self.spec.length
    }

    /// Segments of about equal length that cover some `frames`.
    pub fn cut(&self, frames: Range<usize>) -> Vec<Range<usize>> {
        let count = frames.len().div_ceil(self.longest());
        let edge = |index: usize| frames.start + index * frames.len() / count;
        (0..count).map(|index| edge(index)..edge(index + 1)).collect()
    }

    /// A segment, and up to `seconds` either side of it.
    pub fn with_context(&self, segment: &Range<usize>, seconds: f32) -> Range<usize> {
        let reach = frames_in(seconds, self.framing.hop_seconds()).min(self.longest() / 4);
        segment.start.saturating_sub(reach)..self.frames().min(segment.end + reach)
    }

    /// The most frames in a segment.
    fn longest(&self) -> usize {
        let Self { spec, framing } = self;
        (SEGMENT_SECONDS * spec.rate as usize).min(MOST_SEGMENT_SAMPLES / spec.channels).div_ceil(framing.hop)
    }
}

/// Reads a recording, with silence before and after it. Going forward costs least.
pub struct SegmentReader<'a> {
    source: &'a mut dyn Source,
    pub excerpt: Excerpt,
}

/// The part of the recording that is in memory.
pub struct Excerpt {
    pub grid: Grid,
    /// The position of the first sample.
    start: usize,
    /// Interleaved, with non-finite samples zeroed.
    samples: Vec<f32>,
}

impl<'a> SegmentReader<'a> {
    pub fn new(source: &'a mut dyn Source, framing: Framing) -> Result<Self> {
        source.rewind()?;
        let grid = Grid { spec: source.spec(), framing };
        let samples = vec![0.0; grid.recording().start * grid.spec.channels];
        Ok(Self { source, excerpt: Excerpt { grid, start: 0, samples } })
    }

    /// Reads the samples of `frames` into memory, unless they are there already.
    pub fn load(&mut self, frames: &Range<usize>) -> Result<&Excerpt> {
        let Excerpt { grid, start, samples } = &mut self.excerpt;
        let (Grid { spec, framing }, lead) = (*grid, grid.recording().start);
        let wanted = frames.start * framing.hop..(frames.end - 1) * framing.hop + framing.size;
        let held = *start..=*start + samples.len() / spec.channels;
        if !held.contains(&wanted.start) {
            self.source.seek(spec.length.min(wanted.start.saturating_sub(lead)))?;
            samples.clear();
            samples.resize(lead.saturating_sub(wanted.start) * spec.channels, 0.0);
        } else if held.contains(&wanted.end) {
            return Ok(&self.excerpt);
        } else {
            samples.drain(..(wanted.start - *start) * spec.channels);
        }
        *start = wanted.start;
        let end = wanted.len() * spec.channels;
        samples.reserve(end - samples.len());
        while samples.len() < end {
            let kept = samples.len();
            samples.resize(end.min(kept + READ_SAMPLES * spec.channels), 0.0);
            self.source.read(&mut samples[kept..])?;
            zero_non_finite(&mut samples[kept..]);
        }
        Ok(&self.excerpt)
    }
}

impl Excerpt {
    /// The interleaved samples at `positions`.
    pub fn samples(&self, positions: Range<usize>) -> &[f32] {
        &self.samples[(positions.start - self.start) * self.grid.spec.channels..]
            [..positions.len() * self.grid.spec.channels]
    }

    /// The interleaved samples of a frame.
    pub fn frame(&self, frame: usize) -> &[f32] {
        self.samples(frame * self.grid.framing.hop..frame * self.grid.framing.hop + self.grid.framing.size)
    }

    /// Whether each of `frames` holds a dropout, or an end of the recording, which may have been cut.
    pub fn damaged(&self, frames: &Range<usize>) -> Vec<bool> {
        let (Framing { size, hop, .. }, channels) = (self.grid.framing, self.grid.spec.channels);
        let mut detector = DropoutDetector::new(self.grid.spec.rate, channels);
        let samples = self.samples(frames.start * hop..(frames.end - 1) * hop + size);
        let mut lane = Vec::with_capacity(hop);
        let is_damaged = |samples: &[f32]| {
            (0..channels).fold(false, |found, channel| {
                lane.clear();
                lane.extend(samples.chunks_exact(channels).map(|all| all[channel]));
                found | detector.feed(channel, &lane)
            })
        };
        let hops: Vec<bool> = samples.chunks(hop * channels).map(is_damaged).collect();
        let is_cut = |frame: usize| {
            frame * hop < self.grid.recording().start || frame * hop + size > self.grid.recording().end
        };
        hops.windows(size / hop)
            .zip(frames.clone())
            .map(|(hops, frame)| hops.contains(&true) || is_cut(frame))
            .collect()
    }

    /// The power in each band, with a row for each of `frames`.
    pub fn power(&self, frames: &Range<usize>, bands: &Bands) -> Array2<f32> {
        self.analysed(frames, bands.len(), |analyser, row| analyser.power(bands, row))
    }

    /// The power in each band and, in stereo, the cross-spectra of the two channels.
    pub fn spectrogram(&self, frames: &Range<usize>, bands: &Bands) -> BandSpectra {
        if self.grid.spec.channels != 2 {
            return BandSpectra { power: self.power(frames, bands), products: None };
        }
        let rows = self.analysed(frames, 4 * bands.len(), |analyser, row| analyser.products(bands, row));
        let products =
            rows.into_shape_with_order((frames.len(), 4, bands.len())).expect("the size is the same");
        let power = 0.5 * (&products.index_axis(Axis(1), 0) + &products.index_axis(Axis(1), 1));
        BandSpectra { power, products: Some(products) }
    }

    /// Analyses each of `frames` in parallel, and has `measure` fill a row of `width` values from its spectra.
    fn analysed(
        &self,
        frames: &Range<usize>,
        width: usize,
        measure: impl Fn(&mut Analyser, &mut [f32]) + Sync,
    ) -> Array2<f32> {
        let (mut values, analyser) =
            (Array2::zeros((frames.len(), width)), Analyser::new(self.grid.framing, self.grid.spec.channels));
        let jobs = values.as_slice_mut().unwrap_or_default().par_chunks_mut(JOB_FRAMES * width).enumerate();
        jobs.for_each_with(analyser, |analyser, (job, rows)| {
            for (frame, row) in (frames.start + job * JOB_FRAMES..).zip(rows.chunks_mut(width)) {
                analyser.analyse_interleaved(self.frame(frame));
                measure(analyser, row);
            }
        });
        values
    }
}

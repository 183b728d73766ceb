//! A stretch of a recording as a source of its own, or as all that a sink takes.

use std::ops::Range;

use crate::audio::{OnProgress, Sink, Source, Spec};
use crate::dsp::zero_non_finite;
use crate::error::Result;

/// The values that are copied at a time.
const COPIED_VALUES: usize = 1 << 16;

pub struct Window<'a> {
    source: &'a mut dyn Source,
    samples: Range<usize>,
    unread: usize,
}

impl<'a> Window<'a> {
    /// A window on some `samples` of the `source`. It must be rewound before it is read.
    pub fn new(source: &'a mut dyn Source, samples: Range<usize>) -> Self {
        Self { source, samples, unread: 0 }
    }

    /// Copies its samples to the `sink` unchanged, except that NaNs and infinities become zero.
    pub fn copy(&mut self, sink: &mut dyn Sink, progress: OnProgress) -> Result<()> {
        let channels = self.spec().channels;
        let mut block = vec![0.0; COPIED_VALUES / channels * channels];
        self.rewind()?;
        while let length @ 1.. = self.read(&mut block)? {
            progress(1.0 - self.unread as f32 / self.samples.len() as f32)?;
            zero_non_finite(&mut block);
            sink.write(&block[..length * channels])?;
        }
        Ok(())
    }
}

impl Source for Window<'_> {
    fn spec(&self) -> Spec {
        Spec { length: self.samples.len(), ..self.source.spec() }
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let wanted = interleaved.len().min(self.unread * self.spec().channels);
        let length = self.source.read(&mut interleaved[..wanted])?;
        self.unread -= length;
        Ok(length)
    }

    fn rewind(&mut self) -> Result<()> {
        self.seek(0)
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        self.unread = self.samples.len() - sample;
        self.source.seek(self.samples.start + sample)
    }
}

/// Passes on only a stretch of what is written to it.
pub struct Trim<'a> {
    sink: &'a mut dyn Sink,
    /// Both count interleaved values from the start of the recording.
    wanted: Range<usize>,
    next: usize,
}

impl<'a> Trim<'a> {
    /// For the `wanted` samples, where writing starts at the sample `first`.
    pub fn new(sink: &'a mut dyn Sink, wanted: &Range<usize>, first: usize, channels: usize) -> Self {
        Self { sink, wanted: wanted.start * channels..wanted.end * channels, next: first * channels }
    }
}

impl Sink for Trim<'_> {
    fn write(&mut self, interleaved: &[f32]) -> Result<()> {
        let within = |place: usize| place.saturating_sub(self.next).min(interleaved.len());
        let kept = &interleaved[within(self.wanted.start)..within(self.wanted.end)];
        self.next += interleaved.len();
        if kept.is_empty() { Ok(()) } else { self.sink.write(kept) }
    }
}

//! A stretch of a recording as a recording of its own, so that an edit costs only the seconds about it.

use std::ops::Range;

use crate::audio::{OnProgress, Sink, Source, Spec};
use crate::error::Result;

/// The values that are copied at a time.
const COPIED_VALUES: usize = 1 << 16;

pub struct Window<'a> {
    source: &'a mut dyn Source,
    samples: Range<usize>,
    unread: usize,
}

impl<'a> Window<'a> {
    /// Rewind it before it is read.
    pub fn new(source: &'a mut dyn Source, samples: Range<usize>) -> Self {
        Self { source, samples, unread: 0 }
    }

    /// Writes it as it is, but for samples that are not finite, which become zero.
    pub fn copy(&mut self, sink: &mut impl Sink, progress: OnProgress) -> Result<()> {
        let channels = self.spec().channels;
        let mut block = vec![0.0; COPIED_VALUES / channels * channels];
        self.rewind()?;
        while let length @ 1.. = self.read(&mut block)? {
            progress(1.0 - self.unread as f32 / self.samples.len() as f32)?;
            block.iter_mut().for_each(|sample| *sample = if sample.is_finite() { *sample } else { 0.0 });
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
        self.unread = self.samples.len();
        self.source.seek(self.samples.start)
    }
}

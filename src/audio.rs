//! Where samples come from and go to, so that no job needs a whole recording in memory.

use crate::error::Result;

/// The shape of a recording.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spec {
    /// Samples a second, in each channel.
    pub rate: u32,
    /// At least one.
    pub channels: usize,
    /// Samples in each channel.
    pub length: usize,
}

impl Spec {
    /// The duration.
    pub fn seconds(&self) -> f64 {
        self.length as f64 / f64::from(self.rate)
    }
}

/// A recording that can be read from start to end, any number of times.
pub trait Source {
    /// Its shape. The length is exact.
    fn spec(&self) -> Spec;

    /// Fills `interleaved` with the next samples and returns how many each channel got, which is
    /// fewer than fit only at the end. Non-finite samples are passed on as they are.
    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize>;

    /// Goes back to the start.
    fn rewind(&mut self) -> Result<()>;

    /// Goes to a `sample`. Unless the source knows a quicker way, it reads up to there.
    fn seek(&mut self, sample: usize) -> Result<()> {
        const BLOCK: usize = 4096;
        let channels = self.spec().channels;
        let mut block = vec![0.0; BLOCK * channels];
        self.rewind()?;
        let mut lengths = (0..sample).step_by(BLOCK).map(|first| BLOCK.min(sample - first));
        lengths.try_for_each(|length| self.read(&mut block[..length * channels]).map(drop))
    }
}

/// Takes a recording in order, a block at a time.
pub trait Sink: Send {
    /// Appends interleaved samples.
    fn write(&mut self, interleaved: &[f32]) -> Result<()>;
}

/// Hears the share of a job that is done, from 0 to 1, and stops the job by returning an error.
pub type OnProgress<'a> = &'a (dyn Fn(f32) -> Result<()> + Sync);

/// Interleaved samples in memory, as a [`Source`].
pub struct Clip<'a> {
    samples: &'a [f32],
    unread: &'a [f32],
    rate: u32,
    channels: usize,
}

impl<'a> Clip<'a> {
    /// `samples` holds the same number for each of the `channels`.
    pub fn new(samples: &'a [f32], channels: usize, rate: u32) -> Self {
        Self { samples, unread: samples, rate, channels }
    }
}

impl Source for Clip<'_> {
    fn spec(&self) -> Spec {
        Spec { rate: self.rate, channels: self.channels, length: self.samples.len() / self.channels }
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let length = interleaved.len().min(self.unread.len()) / self.channels;
        let (taken, unread) = self.unread.split_at(length * self.channels);
        interleaved[..taken.len()].copy_from_slice(taken);
        self.unread = unread;
        Ok(length)
    }

    fn rewind(&mut self) -> Result<()> {
        self.unread = self.samples;
        Ok(())
    }
}

impl Sink for Vec<f32> {
    fn write(&mut self, interleaved: &[f32]) -> Result<()> {
        self.extend_from_slice(interleaved);
        Ok(())
    }
}

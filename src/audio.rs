//! Where samples come from and go to, so that no job needs a whole recording in memory.

use std::ops::{Bound, Range, RangeBounds, RangeInclusive};

use crate::error::{Error, Result};

const RATE_HZ: RangeInclusive<u32> = 4_000..=768_000;
/// Twice the tracks of the largest field recorders.
const CHANNELS: RangeInclusive<usize> = 1..=128;
pub const MOST_HOURS: f64 = 48.0;

/// The shape of a recording.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spec {
    /// Samples a second in each channel, from 4000 to 768 000.
    pub rate: u32,
    /// From 1 to 128.
    pub channels: usize,
    /// Samples in each channel, for up to 48 hours.
    pub length: usize,
}

impl Spec {
    /// The duration.
    pub fn seconds(&self) -> f64 {
        self.length as f64 / f64::from(self.rate)
    }

    /// The error says which limit the recording exceeds.
    pub(crate) fn check(&self) -> std::result::Result<(), String> {
        let Self { rate, channels, .. } = self;
        if !RATE_HZ.contains(rate) {
            let (least, most) = RATE_HZ.into_inner();
            Err(format!("its sample rate is {rate} Hz; {least} to {most} Hz is supported"))
        } else if !CHANNELS.contains(channels) {
            let (least, most) = CHANNELS.into_inner();
            Err(format!("it has {channels} channels; {least} to {most} are supported"))
        } else if self.seconds() > MOST_HOURS * 3600.0 {
            Err(format!("it is longer than {MOST_HOURS} hours"))
        } else {
            Ok(())
        }
    }

    /// The sample range for some `seconds`, rounded to the nearest samples and limited to the recording.
    pub(crate) fn samples(&self, seconds: impl RangeBounds<f64>) -> Result<Range<usize>> {
        let time = |bound: Bound<&f64>, unbounded: f64| match bound {
            Bound::Included(&at) | Bound::Excluded(&at) => at,
            Bound::Unbounded => unbounded,
        };
        let (start, end) = (time(seconds.start_bound(), f64::MIN), time(seconds.end_bound(), f64::INFINITY));
        let sample = |at: f64| self.length.min((at * f64::from(self.rate)).round() as usize);
        match start <= end {
            true => Ok(sample(start)..sample(end)),
            false => {
                Err(Error::Invalid(format!("expected a start and a later end, but got {start} and {end} s")))
            }
        }
    }
}

/// A recording that can be read from start to end, any number of times.
pub trait Source: Send {
    /// Its shape. The length is exact.
    fn spec(&self) -> Spec;

    /// Fills `interleaved` with the next samples and returns how many each channel got, which is
    /// fewer than fit only at the end. Non-finite samples are passed on as they are.
    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize>;

    /// Goes back to the start.
    fn rewind(&mut self) -> Result<()>;

    /// Goes to a `sample`, counted in each channel. The default rewinds and reads up to there, so override it if you
    /// can.
    fn seek(&mut self, sample: usize) -> Result<()> {
        const BLOCK: usize = 4096;
        let channels = self.spec().channels;
        let mut block = vec![0.0; BLOCK * channels];
        self.rewind()?;
        let mut lengths = (0..sample).step_by(BLOCK).map(|first| BLOCK.min(sample - first));
        lengths.try_for_each(|length| self.read(&mut block[..length * channels]).map(drop))
    }
}

impl<S: Source + ?Sized> Source for &mut S {
    fn spec(&self) -> Spec {
        (**self).spec()
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        (**self).read(interleaved)
    }

    fn rewind(&mut self) -> Result<()> {
        (**self).rewind()
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        (**self).seek(sample)
    }
}

/// Takes a recording in order, a block at a time.
pub trait Sink: Send {
    /// Appends interleaved samples.
    fn write(&mut self, interleaved: &[f32]) -> Result<()>;
}

/// A progress callback. It gets the share of a job that is done, from 0 to 1, and stops the job by returning an error.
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
        self.seek(0)
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        self.unread = self.samples.get(sample * self.channels..).unwrap_or_default();
        Ok(())
    }
}

impl Sink for Vec<f32> {
    fn write(&mut self, interleaved: &[f32]) -> Result<()> {
        self.extend_from_slice(interleaved);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A source that has only the default `seek`.
    struct Sequential<'a>(Clip<'a>);

    impl Source for Sequential<'_> {
        fn spec(&self) -> Spec {
            self.0.spec()
        }

        fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
            self.0.read(interleaved)
        }

        fn rewind(&mut self) -> Result<()> {
            self.0.rewind()
        }
    }

    #[test]
    fn the_default_seek_goes_forwards_backwards_and_past_the_end() {
        let samples = Vec::from_iter((0..20_000).map(|index| index as f32));
        let (mut source, mut frame) = (Sequential(Clip::new(&samples, 2, 8000)), [0.0; 2]);
        for sample in [9999, 0, 4096, 1, 4097, 4095] {
            source.seek(sample).unwrap();
            assert_eq!((source.read(&mut frame).unwrap(), &frame[..]), (1, &samples[2 * sample..][..2]));
        }
        source.seek(15_000).unwrap();
        assert_eq!(source.read(&mut frame).unwrap(), 0);
    }
}

//! Decoded samples, gathered in a temporary file and brought to one rate and one set of channels.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler};

use crate::audio::{OnProgress, Spec};
use crate::error::Error;
use crate::files::limits::{self, convertible, refusal};
use crate::files::metadata::Tags;
use crate::files::warning::Warning;

/// Samples of each channel that are handled at a time.
const BLOCK: usize = 4096;
/// The most by which inserted silence may exceed the decoded sound, so that a small file cannot fill the disk.
const MOST_SILENT_SECONDS: f64 = 600.0;

/// A whole file, decoded.
pub struct Decoded {
    /// The samples, as raw interleaved floats. The file is unlinked, so it is not left behind even by a crash.
    pub file: File,
    pub spec: Spec,
    pub channel_mask: Option<u32>,
    pub tags: Tags,
    pub warnings: Vec<Warning>,
}

/// Collects the samples of a file as they are decoded.
pub struct Spool<'a> {
    file: BufWriter<File>,
    /// The shape of each stretch between changes of rate or channels.
    runs: Vec<Spec>,
    seconds: f64,
    silent_seconds: f64,
    /// The time of the first loss, and the total length of all losses, in seconds.
    losses: Option<(f64, f64)>,
    progress: OnProgress<'a>,
    pub is_cut_off: bool,
    pub channel_mask: Option<u32>,
    /// The tags of the first file, if several were joined.
    pub tags: Option<Tags>,
    pub warnings: Vec<Warning>,
}

impl<'a> Spool<'a> {
    /// `progress` is called with 0 now and then, so that it can cancel the work.
    pub fn new(progress: OnProgress<'a>) -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(128 << 10, tempfile::tempfile().map_err(in_temporary_folder)?),
            runs: Vec::new(),
            seconds: 0.0,
            silent_seconds: 0.0,
            losses: None,
            progress,
            is_cut_off: false,
            channel_mask: None,
            tags: None,
            warnings: Vec::new(),
        })
    }

    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// Appends interleaved samples with the rate and channels of `spec`.
    pub fn add(&mut self, spec: Spec, samples: &[f32]) -> io::Result<()> {
        let added = Spec { length: samples.len() / spec.channels, ..spec };
        let before = (self.seconds * 10.0) as u64;
        match self.runs.last_mut() {
            _ if samples.is_empty() => return Ok(()),
            Some(run) if (run.rate, run.channels) == (spec.rate, spec.channels) => run.length += added.length,
            _ => self.runs.push(added),
        }
        self.seconds += added.seconds();
        // Check only every tenth of a second, since some containers have a packet for each sample.
        if (self.seconds * 10.0) as u64 != before {
            limits::check(Spec { length: (self.seconds * f64::from(spec.rate)) as usize, ..spec })?;
            (self.progress)(0.0).map_err(io::Error::other)?;
        }
        self.file.write_all(bytemuck::cast_slice(samples)).map_err(in_temporary_folder)
    }

    /// Appends silence.
    pub fn add_silence(&mut self, spec: Spec, length: u64) -> io::Result<()> {
        let (sounding, seconds) = (self.seconds - self.silent_seconds, length as f64 / f64::from(spec.rate));
        self.silent_seconds += seconds;
        if self.silent_seconds > MOST_SILENT_SECONDS + sounding {
            return Err(convertible("most of its sound is missing or cannot be decoded".into()));
        }
        let mut starts = (0..length as usize).step_by(BLOCK);
        starts.try_for_each(|start| {
            self.add(spec, &vec![0.0; BLOCK.min(length as usize - start) * spec.channels])
        })
    }

    /// Appends silence in place of sound that is lost.
    pub fn lose(&mut self, spec: Spec, length: u64) -> io::Result<()> {
        self.losses.get_or_insert((self.seconds, 0.0)).1 += length as f64 / f64::from(spec.rate);
        self.add_silence(spec, length)
    }

    pub fn finish(mut self) -> io::Result<Decoded> {
        let widest =
            |a: Spec, b: Spec| Spec { rate: a.rate.max(b.rate), channels: a.channels.max(b.channels), ..a };
        let spec = self.runs.iter().copied().reduce(widest).ok_or_else(|| refusal("it holds no audio"))?;
        if self.losses.is_some() && self.silent_seconds > 0.99 * self.seconds {
            return Err(convertible("none of its sound can be decoded".into()));
        }
        let damage = self.losses.map(|(first_seconds, seconds)| Warning::Damaged { seconds, first_seconds });
        self.warnings.extend(damage);
        self.warnings.extend(self.is_cut_off.then_some(Warning::CutOff { seconds: self.seconds }));
        let mut file = self.file.into_inner().map_err(|failed| in_temporary_folder(failed.into_error()))?;
        file.rewind()?;
        let Self { channel_mask, tags, mut warnings, .. } = self;
        if self.runs.len() == 1 {
            return Ok(Decoded { file, spec, channel_mask, tags: tags.unwrap_or_default(), warnings });
        }
        warnings.push(Warning::Mixed { rate: spec.rate, channels: spec.channels });
        let mut even = Self { channel_mask, tags, warnings, ..Self::new(self.progress)? };
        self.runs.iter().try_for_each(|&run| even.convert(&mut file, run, spec))?;
        even.finish()
    }

    /// Reads a `run` from `file`, and appends it with the rate and channels of `spec`.
    fn convert(&mut self, file: &mut File, run: Spec, spec: Spec) -> io::Result<()> {
        let resampler =
            || Fft::<f32>::new(run.rate as usize, spec.rate as usize, BLOCK, run.channels, FixedSync::Input);
        let mut resampler = (run.rate != spec.rate).then(resampler).transpose().map_err(io::Error::other)?;
        let mut delay = resampler.as_ref().map_or(0, Resampler::output_delay);
        let (mut unread, mut wanted) = (run.length, (run.seconds() * f64::from(spec.rate)).round() as usize);
        while wanted > 0 {
            let mut block = vec![0.0_f32; BLOCK * run.channels];
            file.read_exact(bytemuck::cast_slice_mut(&mut block[..unread.min(BLOCK) * run.channels]))?;
            unread = unread.saturating_sub(BLOCK);
            if let Some(resampler) = &mut resampler {
                let input =
                    InterleavedSlice::new(&block[..], run.channels, BLOCK).map_err(io::Error::other)?;
                block = resampler.process(&input, None).map_err(io::Error::other)?.take_data();
            }
            let frames = block.chunks(run.channels).skip(delay).take(wanted);
            let widened: Vec<f32> =
                frames.flat_map(|all| (0..spec.channels).map(|channel| widen(all, channel))).collect();
            delay = delay.saturating_sub(block.len() / run.channels);
            wanted -= widened.len() / spec.channels;
            self.add(spec, &widened)?;
        }
        Ok(())
    }
}

/// The sample for an output `channel`, from a frame that may have fewer `channels`. Mono goes to both front speakers.
fn widen(channels: &[f32], channel: usize) -> f32 {
    channels.get(if channels.len() == 1 { channel / 2 } else { channel }).copied().unwrap_or(0.0)
}

pub fn in_temporary_folder(cause: io::Error) -> io::Error {
    io::Error::other(Error::file(std::env::temp_dir(), format!("cannot hold a copy of the input: {cause}")))
}

//! Writes samples to a WAV or FLAC file, as they are or dithered to integers.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use super::flac::{self, FlacWriter};
use super::format::{Depth, FileType, OutputFormat};
use super::wav;
use crate::audio::Sink;
use crate::error::{Error, Result};

/// The size of the write buffer, which only small blocks pass through. It is also the least silence that is skipped.
const BUFFER_BYTES: usize = 32 << 10;

const _: () = assert!(cfg!(target_endian = "little"), "floats are written as they lie in memory");

/// An audio file being written. It is complete once [`finish`](Self::finish) succeeds.
pub struct AudioWriter {
    encoder: Encoder,
    /// Where the file will end up, for messages.
    path: PathBuf,
    depth: Depth,
    quantiser: Quantiser,
    /// The largest magnitude so far, if it is watched.
    peak: Option<f32>,
    samples_promised: u64,
    samples_written: u64,
}

enum Encoder {
    /// The file, and the bytes to write after the samples.
    Wav(BufWriter<File>, Vec<u8>),
    Flac(Box<FlacWriter>),
}

impl AudioWriter {
    pub(super) fn new(file: File, path: &Path, format: &OutputFormat, dither_seed: u64) -> Result<Self> {
        let encoder = match format.file_type {
            FileType::Wav => {
                let (mut file, (before, after)) =
                    (BufWriter::with_capacity(BUFFER_BYTES, file), wav::surroundings(format));
                file.write_all(&before.concat()).map_err(|cause| Error::file(path, cause))?;
                Encoder::Wav(file, [vec![0; (format.data_bytes() % 2) as usize], after.concat()].concat())
            }
            FileType::Flac => {
                Encoder::Flac(Box::new(flac::begin(file, format).map_err(|cause| Error::file(path, cause))?))
            }
        };
        Ok(Self {
            encoder,
            path: path.into(),
            depth: format.depth,
            quantiser: Quantiser::new(format.depth, dither_seed),
            peak: None,
            samples_promised: format.spec.length as u64 * format.spec.channels as u64,
            samples_written: 0,
        })
    }

    /// Where the file will end up.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes [`Self::finish`] warn of peaks over full scale. Stems do not need that, since only their sum is played.
    pub(super) fn watching_peak(self) -> Self {
        Self { peak: Some(0.0), ..self }
    }

    /// Ends the file, and returns a warning if it passes full scale.
    pub fn finish(self) -> Result<Option<String>> {
        let (written, promised) = (self.samples_written, self.samples_promised);
        let ended = match self.encoder {
            _ if written != promised => {
                Err(io::Error::other(format!("{written} samples were written in place of {promised}")))
            }
            Encoder::Wav(file, end) => end_wav(file, &end),
            Encoder::Flac(encoder) => encoder.finalize().map_err(io::Error::other),
        };
        let warning = match (self.quantiser.clipped, self.peak.filter(|&peak| peak > 1.0)) {
            (0, None) => None,
            (0, Some(peak)) => Some(format!(
                "it peaks at {:+.2} dBFS; floats keep that, but it will clip unless it is turned down",
                20.0 * peak.log10()
            )),
            (clipped, _) => Some(format!("{clipped} samples clipped; WAV with --bits 32 keeps them")),
        };
        ended.map(|()| warning).map_err(|cause| Error::file(self.path, cause))
    }
}

impl Sink for AudioWriter {
    fn write(&mut self, interleaved: &[f32]) -> Result<()> {
        self.samples_written += interleaved.len() as u64;
        self.peak =
            self.peak.map(|peak| interleaved.iter().fold(peak, |peak, sample| peak.max(sample.abs())));
        let mut integers = interleaved.iter().map(|&sample| self.quantiser.round(sample));
        let written = match (&mut self.encoder, self.depth) {
            (Encoder::Wav(file, _), Depth::Float32) => {
                write_sparsely(file, bytemuck::cast_slice(interleaved))
            }
            (Encoder::Wav(file, _), Depth::Int24) => {
                integers.try_for_each(|integer| file.write_all(&integer.to_le_bytes()[..3]))
            }
            (Encoder::Wav(file, _), Depth::Int16) => {
                integers.try_for_each(|integer| file.write_all(&integer.to_le_bytes()[..2]))
            }
            (Encoder::Flac(encoder), _) => {
                encoder.write(&integers.collect::<Vec<i32>>()).map_err(io::Error::other)
            }
        };
        written.map_err(|cause| Error::file(&self.path, cause))
    }
}

/// Writes `bytes`, seeking over long runs of zeros so that the file is sparse. A key's stem is silent for much of a
/// piece.
fn write_sparsely(file: &mut BufWriter<File>, bytes: &[u8]) -> io::Result<()> {
    static SILENCE: [u8; BUFFER_BYTES] = [0; BUFFER_BYTES];
    let is_silent: Vec<bool> = bytes.chunks(BUFFER_BYTES).map(|piece| piece == SILENCE).collect();
    let mut rest = bytes;
    is_silent.chunk_by(|a, b| a == b).try_for_each(|run| {
        let piece = rest.split_off(..rest.len().min(run.len() * BUFFER_BYTES)).unwrap_or_default();
        if run[0] { file.seek_relative(piece.len() as i64) } else { file.write_all(piece) }
    })
}

/// Writes what follows the samples, and sets the file's length in case they ended with skipped silence.
fn end_wav(mut file: BufWriter<File>, end: &[u8]) -> io::Result<()> {
    file.write_all(end)?;
    file.flush()?;
    let length = file.stream_position()?;
    file.get_ref().set_len(length)
}

/// Rounds to integers with triangular dither, so that the error is steady hiss, not distortion.
struct Quantiser {
    full_scale: f64,
    random: fastrand::Rng,
    clipped: u64,
}

impl Quantiser {
    fn new(depth: Depth, seed: u64) -> Self {
        let full_scale = f64::from(1_u32 << (depth.bits() - 1));
        Self { full_scale, random: fastrand::Rng::with_seed(seed), clipped: 0 }
    }

    fn round(&mut self, sample: f32) -> i32 {
        let steps = f64::from(sample) * self.full_scale;
        self.clipped += u64::from(steps.abs() > self.full_scale);
        // A sample that fits exactly has no error to hide: silence and untouched audio stay as they are.
        let exact = f64::from(steps as i32) == steps;
        let dither = if exact { 0.0 } else { self.random.f64() - self.random.f64() };
        // NaN passes the clamp, and the cast makes it 0.
        (steps + dither).round().clamp(-self.full_scale, self.full_scale - 1.0) as i32
    }
}

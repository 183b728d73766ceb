//! Writes samples to a WAV file, as they are or dithered to integers.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use hound::Sample;

use super::{Depth, WavFormat};
use crate::audio::Sink;
use crate::error::{Error, Result};

/// Larger blocks go straight to the file; this only gathers small ones.
const BUFFER_BYTES: usize = 32 << 10;

const _: () = assert!(cfg!(target_endian = "little"), "floats are written as they lie in memory");

/// A WAV file being written. It is complete once [`finish`](Self::finish) succeeds.
pub struct WavWriter {
    file: BufWriter<File>,
    /// Where the file will end up, for messages.
    path: PathBuf,
    format: WavFormat,
    samples_written: u64,
    quantiser: Option<Quantiser>,
}

impl WavWriter {
    pub(in crate::files) fn new(
        file: File,
        path: &Path,
        format: WavFormat,
        dither_seed: u64,
    ) -> Result<Self> {
        let mut file = BufWriter::with_capacity(BUFFER_BYTES, file);
        file.write_all(&format.header()).map_err(|cause| Error::file(path, cause))?;
        let quantiser = (format.depth != Depth::Float32).then(|| Quantiser::new(format.depth, dither_seed));
        Ok(Self { file, path: path.into(), format, samples_written: 0, quantiser })
    }

    /// Ends the file, and returns how many samples were clipped at full scale.
    pub fn finish(mut self) -> Result<u64> {
        let promised = self.format.spec.length as u64 * self.format.spec.channels as u64;
        if self.samples_written != promised {
            let cause = format!("{} samples were written in place of {promised}", self.samples_written);
            return Err(Error::file(self.path, cause));
        }
        let padding = &[0][..(self.format.data_bytes() % 2) as usize];
        let ended = self.file.write_all(padding).and_then(|()| self.file.flush());
        ended.map_err(|cause| Error::file(&self.path, cause))?;
        Ok(self.quantiser.map_or(0, |quantiser| quantiser.clipped))
    }
}

impl Sink for WavWriter {
    fn write(&mut self, interleaved: &[f32]) -> Result<()> {
        self.samples_written += interleaved.len() as u64;
        let bits = self.format.depth.bits();
        let written = match &mut self.quantiser {
            None => self.file.write_all(bytemuck::cast_slice(interleaved)).map_err(hound::Error::from),
            Some(quantiser) => {
                interleaved.iter().try_for_each(|&sample| quantiser.round(sample).write(&mut self.file, bits))
            }
        };
        written.map_err(|cause| Error::file(&self.path, cause))
    }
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

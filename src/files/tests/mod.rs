//! Files read and written.

mod compressed;
mod metadata;
mod wav;

use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

use proptest::test_runner::{Config, RngSeed};

use super::{AudioFile, AudioWriter, OutputFormat};
use crate::audio::{Sink, Source};
use crate::error::Result;

/// The length of the fixtures in `sweeps/`.
const SECONDS: f64 = 1.2;

/// The same cases on every run.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn fixture(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sweeps").join(name)).unwrap()
}

/// What a channel of those fixtures holds at a time.
fn sweep(channel: usize, seconds: f64) -> f32 {
    let (hz, climb) = if channel == 3 { (40.0, 10.0) } else { (300.0 + 250.0 * channel as f64, 200.0) };
    (0.4 * (TAU * (hz + climb * seconds) * seconds).sin()) as f32
}

/// Reads in blocks that do not divide the length, and twice, as a job does.
fn read(bytes: &[u8]) -> Result<(AudioFile, Vec<f32>)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let mut audio = AudioFile::open(file.path(), &|_| Ok(()))?;
    let channels = audio.spec().channels;
    let (mut block, mut samples) = (vec![0.0; 7 * channels], Vec::new());
    audio.read(&mut block)?;
    audio.rewind()?;
    while let length @ 1.. = audio.read(&mut block)? {
        samples.extend(&block[..length * channels]);
    }
    assert_eq!(samples.len(), audio.spec().length * channels);
    Ok((audio, samples))
}

fn refusal(bytes: &[u8]) -> String {
    read(bytes).err().expect("it was read").to_string()
}

/// The file's bytes, and any warning.
fn written(samples: &[f32], format: &OutputFormat) -> (Vec<u8>, Option<String>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = AudioWriter::new(file.reopen().unwrap(), Path::new("out"), format, 0).unwrap();
    samples.chunks(5 * format.spec.channels).for_each(|block| writer.write(block).unwrap());
    let warning = writer.finish().unwrap();
    (fs::read(file).unwrap(), warning)
}

//! A folder to run the program in, and ways to look at what it leaves there.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the demo's first twelve seconds, its piano solo, as `demo/phrase.wav`, and their stems in `demo/`.
    pub fn with_demo() -> Self {
        let desk = Self::new();
        desk.run(0, "demo -o demo");
        let solo = &desk.audio("demo/phrase.wav")[..12 * 44_100];
        fs::remove_dir_all(desk.path("demo")).and_then(|()| fs::create_dir(desk.path("demo"))).unwrap();
        desk.record("demo/phrase.wav", 44_100, solo);
        desk.run(0, "separate demo/phrase.wav -o demo --force --attacks apart --midi");
        desk
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a mono WAV file.
    pub fn record(&self, name: impl AsRef<Path>, sample_rate: u32, samples: &[f32]) {
        let spec =
            WavSpec { channels: 1, sample_rate, bits_per_sample: 32, sample_format: SampleFormat::Float };
        let mut writer = WavWriter::create(self.path(name), spec).unwrap();
        samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
        writer.finalize().unwrap();
    }

    /// The program, with arguments that have no spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unbraid"));
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    /// Checks the exit status, and returns all that was printed.
    pub fn run(&self, status: i32, arguments: &str) -> String {
        let Output { status: actual, stdout, stderr } = self.command(arguments).output().unwrap();
        let printed = String::from_utf8([stdout, stderr].concat()).unwrap();
        assert_eq!(actual.code(), Some(status), "{arguments}: {printed}");
        printed
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().display().to_string()).collect();
        names.sort();
        names
    }

    pub fn audio(&self, name: impl AsRef<Path>) -> Vec<f32> {
        WavReader::open(self.path(name)).unwrap().samples().map(Result::unwrap).collect()
    }

    /// One key of each stem in a folder's `stems.json`.
    pub fn listed(&self, folder: &str, key: &str) -> Vec<String> {
        let manifest: serde_json::Value =
            serde_json::from_slice(&fs::read(self.path(folder).join("stems.json")).unwrap()).unwrap();
        manifest["stems"]
            .as_array()
            .unwrap()
            .iter()
            .map(|stem| stem[key].as_str().unwrap().to_owned())
            .collect()
    }

    /// The audio of the stem with a label.
    pub fn stem(&self, folder: &str, label: &str) -> Vec<f32> {
        let index = self.listed(folder, "label").iter().position(|listed| listed == label).unwrap();
        self.audio(Path::new(folder).join(&self.listed(folder, "file")[index]))
    }

    /// The RMS of the difference between `input` and the sum of the stems in `folder`.
    pub fn null(&self, folder: &str, input: &[f32]) -> f32 {
        let mut left = input.to_vec();
        for name in self.listed(folder, "file") {
            left = difference(&left, &self.audio(Path::new(folder).join(name)));
        }
        rms(&left)
    }
}

pub fn difference(a: &[f32], b: &[f32]) -> Vec<f32> {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub fn rms(samples: &[f32]) -> f32 {
    (samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / samples.len() as f64).sqrt()
        as f32
}

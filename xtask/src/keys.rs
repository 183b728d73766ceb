//! The program behind `cargo xtask keys`: measures the table of built-in keys.
//!
//! Each piano is brought to A = 440 Hz, and each of its notes to the nearest measured key and to the
//! same loudness. The table is the mean of the pianos, each the mean of its notes.

use std::f32::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array2, Array3, Axis};
use unbraid::Source;
use unbraid::internals::bench::{AudioFile, Complex, Framing, Stft};
use unbraid::internals::measure::table::{
    AGES, KEY_STEP, MEASURED_KEYS, POINTS, STEP_DB, WHOLE_AGE, WINDOW_SECONDS, point_hz,
};
use unbraid::internals::measure::{EXPONENT, KEYS, Peak, peaks, semitones};

/// Each frame is padded to this many times its length, so that its spectrum can be read between bins.
const PADDING: usize = 4;
/// A note begins where it first reaches this share of its peak.
const ONSET_SHARE: f32 = 0.03;
/// After the attack, a note's spectrum is averaged over these multiples of the age, to smooth out beating partials.
const BEATING: [f32; 3] = [0.8, 1.0, 1.25];

fn main() -> Result<()> {
    let [_, folder, output] = &std::env::args_os().map(PathBuf::from).collect::<Vec<_>>()[..] else {
        bail!("run this as `cargo xtask keys`");
    };
    let mut table = Array3::<f32>::zeros((MEASURED_KEYS, AGES.len(), POINTS));
    let mut pianos = [0.0_f32; MEASURED_KEYS];
    for piano in entries(folder)?.iter().filter(|path| path.is_dir()) {
        let notes =
            entries(piano)?.iter().map(|path| RecordedNote::read(path)).collect::<Result<Vec<_>>>()?;
        let sharp = tuning(notes.iter().flat_map(RecordedNote::peaks));
        println!("{}: {} notes, {:+.0} cents", piano.display(), notes.len(), 100.0 * sharp);
        for (measured, mut spectra) in table.outer_iter_mut().enumerate() {
            let above = |note: &RecordedNote| note.key as f32 - (measured * KEY_STEP) as f32;
            let near: Vec<&RecordedNote> =
                notes.iter().filter(|note| above(note).abs() < 0.5 * KEY_STEP as f32).collect();
            near.iter().for_each(|note| {
                spectra.scaled_add(1.0 / near.len() as f32, &note.lowered(above(note) + sharp))
            });
            pianos[measured] += f32::from(!near.is_empty());
        }
    }
    for (measured, mut spectra) in table.outer_iter_mut().enumerate() {
        let key = usize::from(*KEYS.start()) + measured * KEY_STEP;
        ensure!(
            pianos[measured] > 0.0,
            "{}: no piano has a note within a semitone of key {key}",
            folder.display()
        );
        spectra /= pianos[measured];
    }
    let top = table.fold(0.0_f32, |top, &value| top.max(value));
    let byte = |value: &f32| (255.5 + 10.0 * (value / top).log10() / EXPONENT / STEP_DB) as u8;
    fs::write(output, table.iter().map(byte).collect::<Vec<u8>>())
        .with_context(|| output.display().to_string())
}

/// How many semitones a piano lies above 440 Hz: the circular mean of the pitches of its notes' `peaks`.
fn tuning(peaks: impl Iterator<Item = Peak>) -> f32 {
    // Lower peaks are placed too coarsely, and higher ones are mostly sharp partials.
    let voting = peaks.filter(|peak| (150.0..=1300.0).contains(&peak.hz));
    voting.map(|peak| Complex::from_polar(peak.height, TAU * semitones(peak.hz))).sum::<Complex>().arg() / TAU
}

/// What a folder holds, in order, without hidden files.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listing = fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = listing.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"."));
    paths.sort();
    Ok(paths)
}

/// One recorded note.
struct RecordedNote {
    /// Counted from A0.
    key: u8,
    /// Compressed power, with a row for each age.
    spectra: Array2<f32>,
    bin_hz: f32,
}

impl RecordedNote {
    fn read(path: &Path) -> Result<Self> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let key = name.split('-').next().and_then(|key| key.parse().ok()).filter(|key| KEYS.contains(key));
        let key: u8 =
            key.with_context(|| format!("{}: expected a name such as 60-88.flac", path.display()))?;
        let mut file = AudioFile::open(path, &|_| Ok(()))?;
        let spec = file.spec();
        let mut samples = Array2::zeros((spec.length, spec.channels));
        file.read(samples.as_slice_mut().unwrap_or_default())?;
        let peak = samples.fold(0.0_f32, |peak, sample| peak.max(sample.abs()));
        let onset = samples.iter().position(|sample| sample.abs() > ONSET_SHARE * peak);
        let onset = onset.with_context(|| format!("{}: it is silent", path.display()))? / spec.channels;

        let length = (WINDOW_SECONDS * spec.rate as f32).round() as usize;
        let framing = Framing::of_size(spec.rate, PADDING * length);
        let (mut stft, mut spectrum) = (Stft::new(framing), vec![Complex::ZERO; framing.bins()]);
        let hann =
            |at: usize, length: usize| (std::f32::consts::PI * at as f32 / length as f32).sin().powi(2);
        let mut power = Array2::<f32>::zeros((AGES.len(), framing.bins()));
        for (row, mut power) in power.outer_iter_mut().enumerate() {
            for (multiple, channel) in BEATING
                .iter()
                .flat_map(|multiple| samples.axis_iter(Axis(1)).map(move |channel| (multiple, channel)))
            {
                let age = if row > WHOLE_AGE { AGES[row] * multiple } else { AGES[row] };
                let start = onset as isize + ((0.25 * age - 0.5) * length as f32) as isize;
                // The transform tapers the padded frame, so the short window is divided by that taper.
                let (mut frame, first) = (vec![0.0; framing.size], (framing.size - length) / 2);
                for at in 0..length {
                    let sample = at.checked_add_signed(start).and_then(|at| channel.get(at)).unwrap_or(&0.0);
                    frame[first + at] = sample * hann(at, length) / hann(first + at, framing.size);
                }
                stft.analyse(&frame, &mut spectrum);
                power.iter_mut().zip(&spectrum).for_each(|(power, bin)| *power += bin.norm_sqr());
            }
        }
        let spectra = power.mapv(|power| power.powf(EXPONENT));
        Ok(Self {
            key: key - KEYS.start(),
            spectra: &spectra / spectra.row(WHOLE_AGE).sum(),
            bin_hz: framing.bin_hz(),
        })
    }

    fn peaks(&self) -> Vec<Peak> {
        let bins = (0..self.spectra.ncols()).step_by(PADDING);
        let (spectrum, centres_hz): (Vec<f32>, Vec<f32>) =
            bins.map(|bin| (self.spectra[[WHOLE_AGE, bin]], bin as f32 * self.bin_hz)).unzip();
        peaks(&spectrum, &centres_hz)
    }

    /// Its spectra at the table's points, lowered by `semitones`. Each point is the mean of the bins
    /// that are nearest to it, so that no high partial falls between two.
    fn lowered(&self, semitones: f32) -> Array2<f32> {
        let bin = |point: usize| point_hz(point) * (semitones / 12.0).exp2() / self.bin_hz;
        Array2::from_shape_fn((AGES.len(), POINTS), |(age, point)| {
            let reach = 0.5 * (bin(point + 1) - bin(point));
            let bins = (bin(point) - reach + 0.5) as usize..=(bin(point) + reach + 0.5) as usize;
            let power =
                |bin: usize| self.spectra.get((age, bin)).map_or(0.0, |value| value.powf(1.0 / EXPONENT));
            (bins.clone().map(power).sum::<f32>() / bins.count() as f32).powf(EXPONENT)
        })
    }
}

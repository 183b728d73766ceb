//! Separates one recording with the program, as a user would, and compares what it wrote with the truth.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use unbraid::internals::bench::AudioFile;
use unbraid::internals::measure::{KEYS, Kind, MANIFEST_NAME, MIDI_NAME, Name, read_midi};
use unbraid::{Label, Source, Spec};

use crate::examples::{Example, name_of};
use crate::measures::{Onset, onset_f1, sdr_db};
use crate::options::EvaluateOptions;

/// The cap on the SDR of music from which an absent pedal was removed.
const UNHARMED_DB: f64 = 50.0;

/// Each figure that the example's truth allows, by its name.
pub type Figures = Vec<(&'static str, f64)>;

/// A folder that `separate` wrote.
struct Written {
    folder: PathBuf,
    stems: Vec<Value>,
    spec: Spec,
    /// The samples before this are not scored.
    first: usize,
}

pub fn score(example: &Example, options: &EvaluateOptions) -> Result<Figures> {
    let (folder, program) = (tempfile::tempdir()?, std::env::current_exe()?.with_file_name("unbraid"));
    let mut separate = Command::new(program);
    separate
        .args(["separate", "--quiet", "--midi", "-o"])
        .arg(folder.path())
        .args(&options.flags)
        .arg(&example.recording);
    ensure!(separate.status()?.success(), "{} was not separated", example.recording.display());
    let manifest: Value = serde_json::from_slice(&std::fs::read(folder.path().join(MANIFEST_NAME))?)?;
    let spec = AudioFile::open(&example.recording, &|_| Ok(()))?.spec();
    let stems = manifest["stems"].as_array().context("no stems are listed")?.clone();
    let written = Written {
        folder: folder.path().into(),
        stems,
        spec,
        first: if options.second_half { spec.length / 2 } else { 0 },
    };

    let played = example.midi.as_deref().map(onsets).transpose()?;
    let mut figures = written.score_stems(example, played.as_deref())?;
    figures.extend(played.iter().flat_map(|played| written.score_notes(played)));
    Ok(figures)
}

impl Written {
    /// The mean SDR of each kind of stem. Keys are weighted by their number of notes, if those are known. A true stem
    /// that is silent is skipped.
    fn score_stems(&self, example: &Example, played: Option<&[Onset]>) -> Result<Figures> {
        let (mut scores, since) = (Vec::new(), self.first as f32 / self.spec.rate as f32);
        for path in &example.stems {
            let name = name_of(path).parse().ok().filter(|name| !matches!(name, Name::Track(_)));
            let name = name.with_context(|| {
                format!("{}: expected it to be named as a stem, such as Cs4, pedal or drums", path.display())
            })?;
            let notes = |played: &[Onset]| {
                played
                    .iter()
                    .filter(|&&(key, seconds)| name.matches(Label::Note(key)) && seconds >= since)
                    .count()
            };
            let (figure, weight) = if KEYS.into_iter().any(|key| name.matches(Label::Note(key))) {
                ("notes", played.map_or(1, notes))
            } else {
                (if name.matches(Label::Pedal) { "pedal" } else { "others" }, 1)
            };
            let truth = self.read(path)?;
            if truth.iter().any(|&sample| sample != 0.0) {
                scores.push((figure, weight as f64, sdr_db(&truth, &self.stem(&name)?)));
            }
        }
        let mean = |figure: &'static str| {
            let of_kind = scores.iter().filter(|score| score.0 == figure);
            let [sum, weight] =
                of_kind.fold([0.0; 2], |[sum, total], (_, weight, db)| [sum + weight * db, total + weight]);
            (weight > 0.0).then_some((figure, sum / weight))
        };
        let mut figures: Figures = ["notes", "pedal", "others"].into_iter().filter_map(mean).collect();
        if mean("notes").is_some() && mean("pedal").is_none() {
            let mix = self.read(&example.recording)?;
            let left: Vec<f32> = mix
                .iter()
                .zip(self.stem(&Name::Kinds(&[Kind::Pedal]))?)
                .map(|(mix, pedal)| mix - pedal)
                .collect();
            figures.push(("no_pedal", sdr_db(&mix, &left).min(UNHARMED_DB)));
        }
        Ok(figures)
    }

    fn score_notes(&self, played: &[Onset]) -> Figures {
        let named: BTreeSet<u8> =
            self.stems.iter().filter_map(|stem| Some(stem["midi"].as_u64()? as u8)).collect();
        let share = |count: usize, of: usize| count as f64 / of.max(1) as f64;
        // A file with no notes is refused, and scores nothing.
        let found = onsets(&self.folder.join(MIDI_NAME)).unwrap_or_default();
        vec![
            ("found", share(played.iter().filter(|onset| named.contains(&onset.0)).count(), played.len())),
            (
                "precision",
                share(
                    named.iter().filter(|&&key| played.iter().any(|onset| onset.0 == key)).count(),
                    named.len(),
                ),
            ),
            ("onset_f1", onset_f1(played, &found)),
        ]
    }

    /// The sum of the stems that answer to a name; silence if none does.
    fn stem(&self, name: &Name) -> Result<Vec<f32>> {
        let mut sum = vec![0.0; (self.spec.length - self.first) * self.spec.channels];
        let is_named = |stem: &&Value| match name {
            Name::Keys(keys) => stem["midi"].as_u64().is_some_and(|key| keys.contains(&(key as u8))),
            Name::Kinds(kinds) => kinds.iter().any(|kind| stem["kind"] == json!(kind)),
            Name::Label(word) | Name::Track(word) => {
                stem["label"].as_str().is_some_and(|label| label.eq_ignore_ascii_case(word))
            }
        };
        for stem in self.stems.iter().filter(is_named) {
            let samples = self.read(&self.folder.join(stem["file"].as_str().unwrap_or_default()))?;
            sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
        }
        Ok(sum)
    }

    fn read(&self, path: &Path) -> Result<Vec<f32>> {
        let mut file = AudioFile::open(path, &|_| Ok(()))?;
        ensure!(
            file.spec() == self.spec,
            "{}: its rate, channels or length differ from the mix's",
            path.display()
        );
        let mut samples = vec![0.0; self.spec.length * self.spec.channels];
        file.read(&mut samples)?;
        Ok(samples.split_off(self.first * self.spec.channels))
    }
}

fn onsets(midi: &Path) -> Result<Vec<Onset>> {
    let notes = read_midi(midi)?.tracks.into_iter().flat_map(|track| track.notes);
    let mut onsets: Vec<Onset> = notes.map(|note| (note.key, note.onset_seconds)).collect();
    onsets.sort_by(|a, b| a.1.total_cmp(&b.1));
    Ok(onsets)
}

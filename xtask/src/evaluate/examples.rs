//! Finds the recordings in a folder whose truth is known.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use unbraid::internals::measure::recordings_in;

pub struct Example {
    pub name: String,
    pub recording: PathBuf,
    /// The true stems. Each is named as the stem that it should match, or as its kind.
    pub stems: Vec<PathBuf>,
    pub midi: Option<PathBuf>,
}

/// The examples in a `folder`, at any depth, in the order of their paths.
pub fn examples_in(folder: &Path) -> Result<Vec<Example>> {
    let listed = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed.with_context(|| folder.display().to_string())?;
    paths.sort();
    let is_midi =
        |extension: &OsStr| ["mid", "midi"].iter().any(|known| extension.eq_ignore_ascii_case(known));
    let mut midis = paths.iter().filter(|path| path.extension().is_some_and(is_midi));
    let mut recordings = recordings_in(folder).unwrap_or_default();
    if let Some(mix) = recordings.iter().position(|path| name_of(path) == "mix") {
        let (recording, midi) = (recordings.remove(mix), midis.next().cloned());
        return Ok(vec![Example {
            name: name_of(&folder.canonicalize()?),
            recording,
            stems: recordings,
            midi,
        }]);
    }
    let with_midi = |recording: PathBuf| {
        let midi = midis.clone().find(|midi| midi.file_stem() == recording.file_stem())?.clone();
        Some(Example { name: name_of(&recording), recording, stems: Vec::new(), midi: Some(midi) })
    };
    let mut examples: Vec<Example> = recordings.into_iter().filter_map(with_midi).collect();
    for inner in paths.iter().filter(|path| path.is_dir()) {
        examples.extend(examples_in(inner)?);
    }
    Ok(examples)
}

pub fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

//! Reads the files that `--model`, `--notes` and `--score` name.

use std::collections::BTreeSet;
use std::path::Path;

use super::console::warn_about;
use super::options::AnalysisOptions;
use crate::analysis::{Guide, Prior, Supplied};
use crate::edit::Performance;
use crate::error::{Error, Result};
use crate::files::{Guess, read_midi, read_model, read_score};
use crate::score::{Score, Track};
use crate::settings::Settings;

pub fn read_prior(options: &AnalysisOptions, settings: &Settings) -> Result<Prior> {
    let model = options.model.as_deref().map(read_model).transpose()?;
    let guide = match (&options.notes, &options.score) {
        (Some(path), _) => {
            let midi = read_midi(path)?;
            Some(guide(path, Supplied::Played(Performance::supplied(&midi.tracks)), &midi.guesses))
        }
        (None, Some(path)) => {
            let (mut score, guesses) = read_score(path)?;
            score.played =
                played_tracks(&score, &options.tracks).map_err(|cause| Error::file(path, cause))?;
            Some(guide(path, Supplied::Written(score), &guesses))
        }
        (None, None) => None,
    };
    Ok(Prior { model: model.map(|model| model.with_attacks(settings.attacks)), guide })
}

/// The tracks of a `score` that `--tracks` names, spelt as in an edit. `piano` means both hands.
fn played_tracks(score: &Score, names: &[String]) -> std::result::Result<Option<Vec<usize>>, String> {
    let tracks = score.tracks.iter().map(|name| Track { name: name.clone(), notes: Vec::new() });
    let (all, mut played) = (Performance::supplied(&Vec::from_iter(tracks)), Vec::new());
    for name in names {
        let hands =
            Some(all.hands()).filter(|hands| !hands.is_empty() && name.trim().eq_ignore_ascii_case("piano"));
        let named = all.track(name).map(|track| vec![track]).or(hands);
        played.extend(
            named.ok_or_else(|| {
                format!("it has no track {name:?}; its tracks are {}", all.tracks.join(", "))
            })?,
        );
    }
    Ok((!played.is_empty()).then_some(played))
}

/// The guide for the `notes` that were read from `path`. It warns of any `guesses` that were made in reading them.
fn guide(path: &Path, notes: Supplied, guesses: &BTreeSet<Guess>) -> Guide {
    guesses.iter().for_each(|guess| warn_about(path, guess));
    Guide { notes, path: path.into(), warn: |path, warning| warn_about(path, warning) }
}

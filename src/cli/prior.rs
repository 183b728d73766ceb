//! Reads the files that `--model`, `--notes` and `--score` name.

use std::collections::BTreeSet;
use std::path::Path;

use super::console::complain;
use super::options::AnalysisOptions;
use crate::analysis::{Guide, Prior, Supplied};
use crate::edit::Performance;
use crate::error::{Result, printable};
use crate::files::{Guess, read_midi, read_model, read_score};
use crate::settings::Settings;

pub fn read_prior(options: &AnalysisOptions, settings: &Settings) -> Result<Prior> {
    let model = options.model.as_deref().map(read_model).transpose()?;
    let guide = match (&options.notes, &options.score) {
        (Some(path), _) => {
            let midi = read_midi(path)?;
            Some(guide(path, Supplied::Played(Performance::supplied(&midi.tracks)), &midi.guesses))
        }
        (None, Some(path)) => {
            let (score, guesses) = read_score(path)?;
            Some(guide(path, Supplied::Written(score), &guesses))
        }
        (None, None) => None,
    };
    Ok(Prior { model: model.map(|model| model.with_attacks(settings.attacks)), guide })
}

/// Warns of the `guesses` that reading the file took.
fn guide(path: &Path, notes: Supplied, guesses: &BTreeSet<Guess>) -> Guide {
    guesses.iter().for_each(|guess| warn(path, &guess.to_string()));
    Guide { notes, path: path.into(), warn }
}

fn warn(path: &Path, warning: &str) {
    complain("warning", format_args!("{}: {warning}", printable(path)));
}

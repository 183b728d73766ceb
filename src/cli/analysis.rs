//! What `separate` and `remix` both do first: find a recording's stems and strokes.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::console::{Console, complain};
use super::options::Finding;
use crate::audio::Source;
use crate::edit::Performance;
use crate::error::{JobError, Result, printable};
use crate::files::{read_midi, read_model};
use crate::model::Model;
use crate::offline::{self, Listener, Plan};
use crate::settings::Settings;

/// Learning takes about this share of the time, and finding the strokes the rest.
const LEARNING_SHARE: f32 = 0.65;

/// What the user already knows of a recording.
#[derive(Default)]
pub struct Given {
    pub model: Option<Model>,
    /// Keys that are played, even if too seldom or too hidden to be found.
    pub keys: Vec<u8>,
    notes: Option<(PathBuf, Performance)>,
}

pub struct Analysis {
    pub model: Model,
    /// The number of components after each iteration; empty if the model was given.
    pub pruning: Vec<usize>,
    pub performance: Performance,
}

impl Given {
    /// Reads the files that `--model` and `--notes` name.
    pub fn read(finding: &Finding, settings: &Settings) -> Result<Self> {
        let model = finding.model.as_deref().map(read_model).transpose()?;
        let tracks = finding.notes.as_deref().map(read_midi).transpose()?;
        Ok(Self {
            model: model.map(|model| model.with_attacks(settings.attacks)),
            keys: Vec::new(),
            notes: finding.notes.clone().zip(tracks.as_deref().map(Performance::told)),
        })
    }

    /// Finds the rest. Strokes are found even if they are told, to place those by. The progress bar
    /// comes to `share`.
    pub fn analyse(
        &self,
        source: &mut dyn Source,
        settings: &Settings,
        console: Console,
        share: f32,
    ) -> Result<Analysis> {
        let learnt = if self.model.is_some() { 0.0 } else { LEARNING_SHARE * share };
        let spec = source.spec();
        let mut listener = Listener::new(source, settings);
        let (mut model, pruning) = match &self.model {
            Some(model) => (model.clone(), Vec::new()),
            None => listener
                .learn(&console.part("Listening", 0.0..learnt))
                .map(|found| (found.model, found.pruning))?,
        };
        let keys: BTreeSet<u8> = model.keys().chain(self.keys.iter().copied()).collect();
        if model.has_notes() && keys.len() > model.keys().count() {
            model = offline::with_keys(&model, &Vec::from_iter(keys), spec.rate, settings);
        }
        let found = listener.transcribe(&model, &console.part("Finding", learnt..share))?;
        let Some((path, told)) = &self.notes else {
            return Ok(Analysis { model, pruning, performance: found.into() });
        };
        let (performance, warning) =
            told.laid_over(&found, spec.seconds() as f32).map_err(|cause| JobError::file(path, cause))?;
        warning.inspect(|warning| complain("warning", format_args!("{}: {warning}", printable(path))));
        let model = offline::with_keys(&model, &performance.keys(), spec.rate, settings);
        Ok(Analysis { model, pruning, performance })
    }
}

impl Analysis {
    pub fn plan<'a>(&'a self, settings: &'a Settings) -> Plan<'a> {
        Plan { model: &self.model, strokes: &self.performance.strokes, settings }
    }
}

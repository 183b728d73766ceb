//! What `separate` and `remix` both do first: find a recording's stems and strokes.

use std::path::PathBuf;

use super::console::{Console, complain};
use super::options::Finding;
use crate::audio::Source;
use crate::edit::Performance;
use crate::error::{JobError, Result, printable};
use crate::files::{read_midi, read_model};
use crate::model::Model;
use crate::offline::{self, Analysis, Known, Plan};
use crate::settings::Settings;

/// What the user already knows of a recording.
#[derive(Default)]
pub struct Given {
    pub model: Option<Model>,
    /// Keys that are played, even if too seldom or too hidden to be found.
    pub keys: Vec<u8>,
    notes: Option<(PathBuf, Performance)>,
}

/// A recording's analysis, and who plays its notes.
pub struct Heard {
    pub analysis: Analysis,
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
    ) -> Result<Heard> {
        let (spec, known) = (source.spec(), Known { model: self.model.as_ref(), keys: &self.keys });
        let analysis = offline::analyse(source, known, settings, &console.part("Listening", 0.0..share))?;
        let Some((path, supplied)) = &self.notes else {
            return Ok(Heard { performance: analysis.notes.clone().into(), analysis });
        };
        let (performance, warning) = supplied
            .laid_over(&analysis.notes, spec.seconds() as f32)
            .map_err(|cause| JobError::file(path, cause))?;
        warning.inspect(|warning| complain("warning", format_args!("{}: {warning}", printable(path))));
        Ok(Heard { analysis: analysis.with_keys(&performance.keys(), spec.rate, settings), performance })
    }
}

impl Heard {
    pub fn plan<'a>(&'a self, settings: &'a Settings) -> Plan<'a> {
        Plan { notes: &self.performance.strokes, ..Plan::new(&self.analysis, settings) }
    }
}

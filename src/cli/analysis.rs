//! What `separate`, `remix` and `check` all do first: find a recording's stems and notes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::console::complain;
use super::options::Finding;
use crate::audio::{OnProgress, Source};
use crate::edit::Performance;
use crate::error::{JobError, Result, printable};
use crate::files::{Guess, read_midi, read_model, read_score};
use crate::model::{Model, Sought};
use crate::offline::{self, Analysis, Known, Plan};
use crate::score::{Review, Score, Timeline};
use crate::settings::Settings;

/// What the user already knows of a recording.
#[derive(Default)]
pub struct Given {
    pub model: Option<Model>,
    /// Notes that are played, even if too softly to be found.
    pub sought: Vec<Sought>,
    notes: Option<(PathBuf, Performance)>,
    score: Option<(PathBuf, Score)>,
}

/// A recording's analysis, and who plays its notes.
pub struct Heard {
    pub analysis: Analysis,
    pub performance: Performance,
    /// If there is a score.
    pub review: Option<Review>,
}

impl Given {
    /// Reads the files that `--model`, `--notes` and `--score` name.
    pub fn read(finding: &Finding, settings: &Settings) -> Result<Self> {
        let model = finding.model.as_deref().map(read_model).transpose()?;
        let midi = finding.notes.as_deref().map(read_midi).transpose()?;
        let (score, guesses) = finding.score.as_deref().map(read_score).transpose()?.unzip();
        let tell = |(path, guesses): (&Path, &BTreeSet<Guess>)| {
            guesses.iter().for_each(|guess| warn(path, Some(guess.to_string())))
        };
        let of_notes = finding.notes.as_deref().zip(midi.as_ref().map(|midi| &midi.guesses));
        of_notes.into_iter().chain(finding.score.as_deref().zip(guesses.as_ref())).for_each(tell);
        Ok(Self {
            model: model.map(|model| model.with_attacks(settings.attacks)),
            sought: Vec::new(),
            notes: finding.notes.clone().zip(midi.map(|midi| Performance::told(&midi.tracks))),
            score: finding.score.clone().zip(score),
        })
    }

    /// Whether the notes are supplied, as played or as written.
    pub fn has_notes(&self) -> bool {
        self.notes.is_some() || self.score.is_some()
    }

    /// Finds the rest, in a `source` that is the recording from `start_seconds` on. Notes are found even if they are
    /// supplied, to place those by. A score's are then looked for again, each where it is due.
    pub fn analyse(
        &self,
        source: &mut dyn Source,
        start_seconds: f32,
        settings: &Settings,
        progress: OnProgress,
    ) -> Result<Heard> {
        let (spec, passes) = (source.spec(), if self.score.is_some() { 2.0 } else { 1.0 });
        let mut sought = Vec::from_iter(self.sought.iter().map(|own| own.delayed(-start_seconds)));
        sought.retain(|own| own.seconds.end > 0.0 && own.seconds.start < spec.seconds() as f32);
        let known = Known { model: self.model.as_ref(), notes: &sought };
        let mut analysis = offline::analyse(source, known, settings, &|done| progress(done / passes))?;
        let (mut performance, review) = if let Some((path, supplied)) = &self.notes {
            let placed = supplied.laid_over(&analysis.notes, spec.seconds() as f32);
            let (performance, warning) = placed.map_err(|cause| JobError::file(path, cause))?;
            warn(path, warning);
            (performance, None)
        } else if let Some((path, score)) = &self.score {
            let timeline =
                Timeline::of(score, &analysis.notes).map_err(|cause| JobError::file(path, cause))?;
            warn(path, timeline.warning());
            let known = Known { notes: &[timeline.sought(), sought.clone()].concat(), ..known };
            analysis = offline::analyse(source, known, settings, &|done| progress((1.0 + done) / passes))?;
            let (tracks, review) = timeline.compare(&analysis.notes);
            (Performance::told(&tracks), Some(review))
        } else {
            (analysis.notes.clone().into(), None)
        };
        sought.iter().for_each(|own| performance.confirm(own, &analysis.notes));
        if self.has_notes() {
            analysis = analysis.with_keys(&performance.keys(), spec.rate, settings);
        }
        Ok(Heard { analysis, performance, review })
    }
}

impl Heard {
    pub fn plan<'a>(&'a self, settings: &'a Settings) -> Plan<'a> {
        Plan { notes: &self.performance.strokes, ..Plan::new(&self.analysis, settings) }
    }
}

fn warn(path: &Path, warning: Option<String>) {
    warning.inspect(|warning| complain("warning", format_args!("{}: {warning}", printable(path))));
}

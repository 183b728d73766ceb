//! `unbraid remix`: one file with some stems changed, and no stems written.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::batch::Paths;
use super::console::{warn, warn_about};
use super::options::{AnalysisOptions, Common};
use super::prior::read_prior;
use crate::analysis::Prior;
use crate::edit::{Edit, Verb};
use crate::error::{Error, Result, printable};
use crate::files::{OutputFile, Overwrite, read_edits};
use crate::recording::Recording;
use crate::settings::{Attacks, Settings};

const NAMES: &str = "\
A stem is named by its label (C4, F#3, Bb2, kick, other1), by a range of keys (C4..C8), by its track in \
--score or --notes, by who plays it (soloist, piano, or piano:C4), or by its kind: notes, attacks, pedal, drums, noise, other, residual, or rest for the last two. \
After a name, @1:23.5 means the note, the press of the pedal or the other noise that is sounding then, and @10-20 means that \
stretch. A noise that is named by a time or a stretch is looked for there. With --score, @bar31 or @bars9-16 means the notes that begin in those bars, and melody is the top line.";

/// The value of one flag.
type Edits = Vec<Edit>;

#[derive(Args)]
#[command(after_help = NAMES)]
pub struct RemixCommand {
    #[command(flatten)]
    paths: Paths,
    /// Keep only these, as in C4..C8,pedal
    #[arg(long, value_name = "LIST", value_parser = |text: &str| Edit::list(Verb::Keep, text))]
    keep: Vec<Edits>,
    /// Leave these out, as in soloist, or pedal,F#4@1:23.5
    #[arg(long, value_name = "LIST", value_parser = |text: &str| Edit::list(Verb::Drop, text))]
    drop: Vec<Edits>,
    /// Change a level by -60 (silence) to 12 dB, as in A0..B2=-3 or pedal@10-20=-12; may be repeated
    #[arg(long, value_name = "STEM=DB", value_parser = |text: &str| Edit::list(Verb::Gain, text))]
    gain: Vec<Edits>,
    /// Put a note on another key or retune it, by up to an octave, as in F#4@1:23.5=G4 or A2=+12c
    #[arg(long = "move", value_name = "NOTE=KEY", value_parser = |text: &str| Edit::list(Verb::Move, text))]
    moves: Vec<Edits>,
    /// Make a note earlier or later, as in F#4@1:23.5=-90ms
    #[arg(long, value_name = "NOTE=TIME", value_parser = |text: &str| Edit::list(Verb::Shift, text))]
    shift: Vec<Edits>,
    /// Add a note that was not played, as in G4@1:23.5-1:24.1; it is copied from a similar one
    #[arg(long, value_name = "KEY@TIME", value_parser = |text: &str| Edit::list(Verb::Add, text))]
    add: Vec<Edits>,
    /// Set how long a note is held, as in F#4@1:23.5=0.4s, or change that, as in F#4@1:23.5=-200ms
    #[arg(long, value_name = "NOTE=TIME", value_parser = |text: &str| Edit::list(Verb::Length, text))]
    length: Vec<Edits>,
    /// Also make the edits in this file, which has one on each line, as in `drop F#4@1:23.5`
    #[arg(long, value_name = "FILE")]
    edits: Option<PathBuf>,
    #[command(flatten)]
    analysis: AnalysisOptions,
    #[command(flatten)]
    common: Common,
}

impl RemixCommand {
    pub fn run(&self) -> Result<ExitCode> {
        let (batch, outputs) = self.paths.batch(self.common.format);
        batch.forbid("--notes", self.analysis.notes.is_some());
        let mut edits =
            [&self.keep, &self.drop, &self.gain, &self.moves, &self.shift, &self.add, &self.length]
                .map(|lists| lists.concat())
                .concat();
        if let Some(path) = &self.edits {
            let file = read_edits(path)?;
            if file.edits().is_empty() {
                warn_about(path, "it holds no edits");
            }
            edits.extend_from_slice(file.edits());
        }
        let mut settings = self.analysis.settings(&self.common)?;
        if self.analysis.attacks.is_none() && Recording::changes_attacks(&edits, &settings) {
            settings.attacks = Attacks::Apart;
        }
        if settings.attacks == Attacks::Apart
            && !edits.iter().any(Edit::names_attacks)
            && edits.iter().any(|edit| matches!(edit.verb, Verb::Shift | Verb::Add))
        {
            warn(
                "the attacks are a stem of their own, so a note that is shifted or added comes without its attack",
            );
        }
        let prior = read_prior(&self.analysis, &settings)?;
        let overwrite =
            self.common.overwrite(batch.inputs.iter().chain(self.analysis.inputs()).chain(&self.edits));
        batch.each(outputs, self.common.console(), |input, output| {
            self.remix([input, output], &edits, &prior, &settings, &overwrite)
        })
    }

    fn remix(
        &self,
        [input, output]: [&Path; 2],
        edits: &[Edit],
        prior: &Prior,
        settings: &Settings,
        overwrite: &Overwrite,
    ) -> Result<()> {
        let console = self.common.console();
        let source = console.open(input)?;
        let mut file = OutputFile::new(output, overwrite)?;
        let mut writer = file.audio(&self.common.output_format(&source, output))?;
        let recording = Recording::new(source)?.with_settings(*settings)?.with_prior(prior);
        let remixed = recording.with_progress(console.stage("Remixing")).remix_and_warn(edits, &mut writer);
        let (changes, warning) = remixed.map_err(|error| match error {
            Error::Edit { index, cause } => self.refusal(input, &edits[index], cause),
            other => other,
        })?;
        warning.inspect(|warning| warn_about(output, warning));
        console.finish(writer)?;
        file.commit()?;
        console.tell(format_args!("Wrote {}: {changes}.", printable(output)));
        Ok(())
    }

    fn refusal(&self, input: &Path, edit: &Edit, cause: String) -> Error {
        match self.edits.as_ref().zip(edit.line) {
            Some((path, line)) => Error::file(path, format!("line {line}: in {}, {cause}", printable(input))),
            None => Error::file(input, cause),
        }
    }
}

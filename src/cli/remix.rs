//! `unbraid remix`: one file with some stems changed, and no stems written.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::analysis::Given;
use super::batch::Paths;
use super::options::{Common, Finding};
use crate::audio::Source;
use crate::edit::{Edit, Gains, Verb};
use crate::error::{JobError, Result, printable};
use crate::files::{OutputFile, Overwrite, read_edits};
use crate::label::Label;
use crate::offline;
use crate::settings::{Attacks, Settings};

const NAMES: &str = "\
A stem is named by its label (C4, F#3, Bb2, kick, other1), by a range of keys (C4..C8), by its track in \
--notes, or by its kind: notes, attacks, pedal, drums, noise, other, residual, or rest for the last two. \
After a name, @1:23.5 means the stroke that is sounding then, and @10-20 means that stretch.";

/// The share of the time that passes before the mixing starts.
const ANALYSIS_SHARE: f32 = 0.44;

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
    /// Leave these out, as in pedal,F#4@1:23.5
    #[arg(long, value_name = "LIST", value_parser = |text: &str| Edit::list(Verb::Drop, text))]
    drop: Vec<Edits>,
    /// Change a level by -60 (silence) to 12 dB, as in A0..B2=-3 or pedal@10-20=-12; may be repeated
    #[arg(long, value_name = "STEM=DB", value_parser = |text: &str| Edit::list(Verb::Gain, text))]
    gain: Vec<Edits>,
    /// Also make the edits in this file, which has one on each line, as in `drop F#4@1:23.5`
    #[arg(long, value_name = "FILE")]
    edits: Option<PathBuf>,
    #[command(flatten)]
    finding: Finding,
    #[command(flatten)]
    common: Common,
}

impl RemixCommand {
    pub fn run(&self) -> Result<ExitCode> {
        let (batch, outputs) = self.paths.batch(self.common.format);
        batch.forbid("--notes", self.finding.notes.is_some());
        let mut edits = [self.keep.concat(), self.drop.concat(), self.gain.concat()].concat();
        edits.extend(self.edits.as_deref().map(read_edits).transpose()?.unwrap_or_default());
        let mut settings = self.finding.settings(&self.common)?;
        let names_hammer = edits.iter().any(|edit| edit.name.matches(Label::Hammer));
        if self.finding.attacks.is_none() && (settings.attacks_db != 0.0 || names_hammer) {
            settings.attacks = Attacks::Apart;
        }
        let mut given = Given::read(&self.finding, &settings)?;
        given.keys.extend(edits.iter().filter_map(Edit::struck_key));
        let overwrite =
            self.common.overwrite(batch.inputs.iter().chain(self.finding.inputs()).chain(&self.edits));
        batch.each(outputs, self.common.console(), |input, output| {
            self.remix([input, output], &edits, &given, &settings, &overwrite)
        })
    }

    fn remix(
        &self,
        [input, output]: [&Path; 2],
        edits: &[Edit],
        given: &Given,
        settings: &Settings,
        overwrite: &Overwrite,
    ) -> Result<()> {
        let console = self.common.console();
        let mut source = console.open(input)?;
        let mut file = OutputFile::new(output, overwrite)?;
        let mut writer = file.audio(&self.common.output_format(&source, output))?;
        let (settings, seconds) = (settings.suited_to(source.spec()), source.spec().seconds());

        let heard = given.analyse(&mut source, &settings, console, ANALYSIS_SHARE)?;
        let labels = [heard.analysis.model.labels(), &[Label::Residual]].concat();
        let gains =
            Gains::of(edits, &labels, &heard.performance, seconds, |label| settings.kind_gain(label.kind()))
                .map_err(|(edit, cause)| self.refusal(input, edit, cause))?;
        offline::remix(
            &mut source,
            heard.plan(&settings),
            |label| gains.get(label),
            &mut writer,
            &console.part("Mixing", ANALYSIS_SHARE..1.0),
        )?;
        console.finish(writer)?;
        file.commit()?;
        console.tell(format_args!("Wrote {}: {}.", printable(output), gains.describe(seconds)));
        Ok(())
    }

    fn refusal(&self, input: &Path, edit: &Edit, cause: String) -> JobError {
        match self.edits.as_ref().zip(edit.line) {
            Some((path, line)) => {
                JobError::file(path, format!("line {line}: in {}, {cause}", printable(input)))
            }
            None => JobError::file(input, cause),
        }
    }
}

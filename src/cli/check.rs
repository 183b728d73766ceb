//! `unbraid check`: a take's wrong, extra and missing notes, and the edits that mend it.

use std::path::PathBuf;

use clap::Args;

use super::console::{misuse, say};
use super::options::{AnalysisOptions, Common};
use super::prior::read_prior;
use crate::error::{Result, printable};
use crate::files::OutputFile;
use crate::recording::Recording;
use crate::report;
use crate::score::Mistake;

#[derive(Args)]
#[command(
    mut_arg("score", |arg| arg.required(true).help_heading(None::<&str>)),
    mut_arg("notes", |arg| arg.hide(true)),
    mut_arg("raw", |arg| arg.hide(true))
)]
pub struct CheckCommand {
    /// An audio or video file; `-` is standard input
    #[arg(value_name = "TAKE")]
    input: PathBuf,
    /// Write the edits that mend it, to review and then give to `remix --edits`
    #[arg(long, value_name = "FILE")]
    write_edits: Option<PathBuf>,
    /// Replace an existing edits file
    #[arg(short, long)]
    force: bool,
    /// Print only the mistakes, warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    analysis: AnalysisOptions,
}

impl CheckCommand {
    pub fn run(&self) -> Result<()> {
        if self.input.is_dir() {
            misuse("check takes one recording, not a folder");
        }
        let common = Common { force: self.force, quiet: self.quiet, ..Common::default() };
        let (console, settings) = (common.console(), self.analysis.settings(&common)?);
        let prior = read_prior(&self.analysis, &settings)?;
        let overwrite = common.overwrite(self.analysis.inputs().chain([&self.input]));
        let file = self.write_edits.as_ref().map(|path| OutputFile::new(path, &overwrite)).transpose()?;
        let recording =
            Recording::new(console.open(&self.input)?)?.with_settings(settings)?.with_prior(&prior);
        let review = recording.with_progress(console.stage("Analysing")).review()?.unwrap_or_default();
        if let Some(mut file) = file {
            file.write(report::mending_edits(&review).as_bytes())?;
            file.commit()?;
        }
        report::mistake_table(&review).into_iter().for_each(say);
        console.tell(report::verdict(&review));
        if let Some(path) =
            self.write_edits.as_ref().filter(|_| review.mistakes.iter().any(Mistake::can_be_mended))
        {
            let flags = [
                self.analysis.words_but_notes(&common, &settings),
                vec![format!("--edits={}", printable(path))],
            ];
            console.tell(format_args!(
                "Review the edits, and then:\n  {}",
                report::remix_command(&self.input, &flags.concat())
            ));
        }
        Ok(())
    }
}

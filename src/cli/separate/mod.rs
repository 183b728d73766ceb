//! `unbraid separate`: recordings in, folders of stems out.

mod job;
mod stream;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

pub use self::job::FolderJob;
use super::batch::Batch;
use super::console::misuse;
use super::options::{AnalysisOptions, Common, place};
use super::prior::read_prior;
use crate::analysis::Prior;
use crate::audio::Source;
use crate::edit::Grouping;
use crate::error::{Error, Result};
use crate::files::{self, FileType, OutputFile, Overwrite, StemFolder};
use crate::settings::{Attacks, Settings};

#[derive(Args)]
pub struct SeparateCommand {
    /// Audio or video files, or folders of them; `-` is standard input
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The folder for the stems; several inputs each get one inside it [default: NAME-stems]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// What each file holds: keys, sources (the piano and the soloist), octaves, kinds, tracks (of --score or --notes), or a list such as A0..B3,C4..C8
    #[arg(long, value_name = "GROUPS", default_value = "keys")]
    stems: Grouping,
    /// Run the plugin's live engine over the file, with its latency removed
    #[arg(long, conflicts_with_all = ["notes", "score"])]
    stream: bool,
    /// Also write the notes as a MIDI file, notes.mid
    #[arg(long)]
    midi: bool,
    /// Save what was learnt, for --model or the plugin
    #[arg(long, value_name = "FILE")]
    save_model: Option<PathBuf>,
    #[command(flatten)]
    analysis: AnalysisOptions,
    #[command(flatten)]
    common: Common,
}

impl SeparateCommand {
    pub fn run(&self) -> Result<ExitCode> {
        let batch = Batch::new(&self.inputs);
        batch.forbid("--save-model", self.save_model.is_some());
        batch.forbid("--notes", self.analysis.notes.is_some());
        if self.stems == Grouping::Tracks && !self.analysis.has_notes() {
            misuse("--stems tracks needs the file that has them: add --score PIECE or --notes PLAYED.mid");
        }
        if self.stream && self.midi && self.stems != Grouping::Each {
            misuse(
                "with --stream, the notes of --midi are found in the stems of the keys: leave out --stems",
            );
        }
        let mut settings = self.analysis.settings(&self.common)?;
        if self.analysis.attacks.is_none() && self.stems.names_hammer() {
            settings.attacks = Attacks::Apart;
        }
        settings.wants_soloist = self.stems == Grouping::Sources;
        let prior = read_prior(&self.analysis, &settings)?;
        let overwrite = self.common.overwrite(batch.inputs.iter().chain(self.analysis.inputs()));
        batch.each(self.folders(&batch), self.common.console(), |input, folder| {
            self.separate(input, folder, &settings, &prior, &overwrite)
        })
    }

    fn folders(&self, batch: &Batch) -> Vec<PathBuf> {
        let place = |mut name: std::ffi::OsString| match &self.output {
            Some(output) if batch.is_many => output.join(name),
            Some(output) => output.clone(),
            None => {
                name.push("-stems");
                name.into()
            }
        };
        files::batch_names(&batch.inputs).into_iter().map(place).collect()
    }

    fn separate(
        &self,
        input: &Path,
        path: &Path,
        settings: &Settings,
        prior: &Prior,
        overwrite: &Overwrite,
    ) -> Result<()> {
        let console = self.common.console();
        let mut source = console.open(input)?;
        let format = source.output_format(self.common.format.unwrap_or_default(), self.common.bits).of_stem();
        let settings = &settings.suited_to(source.spec());
        let mut job =
            FolderJob { folder: StemFolder::new(path, overwrite)?, path, format, settings, console };
        if self.midi {
            job.folder.claim(files::MIDI_NAME)?;
        }
        let mut model_file =
            self.save_model.as_ref().map(|path| OutputFile::new(path, overwrite)).transpose()?;
        if let Some(model_path) = &self.save_model {
            let ours = [files::MANIFEST_NAME, files::REPORT_NAME, files::MIDI_NAME]
                .map(|name| place(&path.join(name)));
            if ours.contains(&place(model_path)) || FileType::of(model_path).is_some() {
                return Err(Error::file(model_path, "the model needs a name of its own, such as model.json"));
            }
        }

        let (model, summary) = if self.stream {
            stream::write_stems(&mut job, &mut source, prior.model.as_ref(), &self.stems)?
        } else {
            job.write_stems(&mut source, prior, &self.stems)?
        };
        if let Some(file) = &mut model_file {
            let model = model
                .filter(|model| model.components() > 0)
                .ok_or_else(|| Error::file(input, "too short or too quiet to learn a model from"))?;
            file.write(model.to_json().as_bytes())?;
        }
        job.finish(&summary, input, &self.analysis.words(&self.common, settings), self.midi)?;
        model_file.map_or(Ok(()), OutputFile::commit)
    }
}

//! `unbraid separate`: recordings in, folders of stems out.

mod stream;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, CommandFactory, error::ErrorKind};

use super::console::Console;
use super::options::{Common, Finding, find_model, place};
use super::{Cli, table};
use crate::audio::Source;
use crate::error::{Error, Result, printable};
use crate::files::{self, OutputFile, StemFolder, WavFormat};
use crate::label::Label;
use crate::model::Model;
use crate::offline::{self, Plan, Summary};
use crate::report;
use crate::settings::Settings;

#[derive(Args)]
pub struct Separate {
    /// WAV, FLAC, AIFF, MP3 or Ogg files; `-` is standard input
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The folder for the stems; several inputs each get one inside it [default: NAME-stems]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Run the plugin's live engine over the file, with its latency removed
    #[arg(long)]
    stream: bool,
    /// Also write the notes as a MIDI file, notes.mid
    #[arg(long)]
    midi: bool,
    /// Save what was learnt, for --model or the plugin
    #[arg(long, value_name = "FILE")]
    save_model: Option<PathBuf>,
    #[command(flatten)]
    finding: Finding,
    #[command(flatten)]
    common: Common,
}

impl Separate {
    /// A bad file is reported, and the others are still done.
    pub fn run(&self) -> Result<ExitCode> {
        if self.inputs.len() > 1 && self.save_model.is_some() {
            Cli::command().error(ErrorKind::ArgumentConflict, "--save-model takes one input").exit();
        }
        let settings = self.finding.settings(&self.common)?;
        let saved = self.finding.saved_model(&settings)?;
        let mut status = ExitCode::SUCCESS;
        for (input, folder) in self.inputs.iter().zip(self.folders()) {
            match self.separate(input, &folder, &settings, saved.clone()) {
                Ok(()) => {}
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                failure => status = super::report(failure),
            }
        }
        Ok(status)
    }

    fn folders(&self) -> Vec<PathBuf> {
        let place = |mut name: std::ffi::OsString| match &self.output {
            Some(output) if self.inputs.len() == 1 => output.clone(),
            Some(output) => output.join(name),
            None => {
                name.push("-stems");
                name.into()
            }
        };
        files::batch_folder_names(&self.inputs).into_iter().map(place).collect()
    }

    fn separate(&self, input: &Path, path: &Path, settings: &Settings, saved: Option<Model>) -> Result<()> {
        let (console, overwrite) =
            (self.common.console(), self.common.overwrite(self.inputs.iter().chain(&self.finding.model)));
        let mut source = console.open(input)?;
        let format = source.output_format(self.common.depth());
        let mut job = Job { folder: StemFolder::new(path, &overwrite)?, path, format, settings, console };
        let mut model_file =
            self.save_model.as_ref().map(|path| OutputFile::new(path, &overwrite)).transpose()?;
        if let Some(model_path) = &self.save_model {
            let ours = [files::MANIFEST_NAME, files::REPORT_NAME, files::MIDI_NAME]
                .map(|name| place(&path.join(name)));
            if ours.contains(&place(model_path))
                || model_path.extension().is_some_and(|extension| extension == "wav")
            {
                return Err(Error::file(model_path, "the model needs a name of its own, such as model.json"));
            }
        }

        let (model, summary) = if self.stream {
            stream::write_stems(&mut job, &mut source, saved)?
        } else {
            job.write_stems(&mut source, saved)?
        };
        if let Some(file) = &mut model_file {
            let model = model
                .filter(|model| model.components() > 0)
                .ok_or_else(|| Error::file(input, "too short or too quiet to learn a model from"))?;
            file.write(model.to_json().as_bytes())?;
        }
        job.finish(&summary, &input.file_name().unwrap_or_default().to_string_lossy(), self.midi)?;
        model_file.map_or(Ok(()), OutputFile::commit)
    }
}

/// One folder of stems in the making.
pub struct Job<'a> {
    pub folder: StemFolder,
    pub path: &'a Path,
    pub format: WavFormat,
    pub settings: &'a Settings,
    pub console: Console,
}

impl Job<'_> {
    /// Separates `source` with the `saved` model, or with one that it learns.
    pub fn write_stems(
        &mut self,
        source: &mut dyn Source,
        saved: Option<Model>,
    ) -> Result<(Option<Model>, Summary)> {
        // One stem and the residual are the least there can be; the true count comes after learning.
        self.require_space_for(2)?;
        let (model, pruning) = find_model(saved, source, self.settings, self.console)?;
        let names = files::stem_file_names(&[model.labels(), &[Label::Residual]].concat());
        self.require_space_for(names.len())?;
        let mut writers =
            names.iter().map(|name| self.folder.wav(name, self.format)).collect::<Result<Vec<_>>>()?;
        let (residual, stems) = writers.split_last_mut().expect("there is a residual");
        let strokes =
            offline::transcribe(source, &model, self.settings, &self.console.stage("Finding the notes"))?;
        let outline = offline::separate(
            source,
            Plan { model: &model, strokes: &strokes, settings: self.settings },
            stems,
            residual,
            &self.console.stage("Separating"),
        )?;
        for (writer, name) in writers.into_iter().zip(&names) {
            self.console.finish(writer, &self.path.join(name))?;
        }
        let summary = outline.summary(Some(&model), pruning, strokes);
        Ok((Some(model), summary))
    }

    pub fn require_space_for(&self, stems: usize) -> Result<()> {
        self.folder.require_space(stems as u64 * self.format.file_bytes())
    }

    /// Adds the files that describe the stems, puts the folder in place, and lists it.
    pub fn finish(mut self, summary: &Summary, input_name: &str, midi: bool) -> Result<()> {
        let names = files::stem_file_names(&summary.stems.iter().map(|stem| stem.label).collect::<Vec<_>>());
        self.folder.write(files::MANIFEST_NAME, files::stems_json(summary, &names).as_bytes())?;
        self.folder.write(files::REPORT_NAME, report::html(summary, input_name, &names).as_bytes())?;
        if midi {
            self.folder.write(files::MIDI_NAME, &report::midi(summary))?;
        }
        self.folder.commit()?;
        self.console.tell(table::of_stems(summary, &names));
        self.console.tell(format_args!(
            "Open {} to see and play them.",
            printable(&self.path.join(files::REPORT_NAME))
        ));
        Ok(())
    }
}

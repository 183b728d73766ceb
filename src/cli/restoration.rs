//! What `denoise` and `repair` share: one recording in, one out, and a report if it is asked for.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::options::Common;
use crate::audio::{Sink, Source};
use crate::error::{Result, printable};
use crate::files::{AudioFile, OutputFile, Overwrite, REPORT_NAME, StemFolder};
use crate::offline::Comparison;
use crate::report::{self, Digest, SIDE_FILES};

#[derive(Args)]
pub struct Restoration {
    /// A WAV, FLAC, AIFF, MP3 or Ogg file; `-` is standard input
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The WAV file to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Also write a page on which to see and hear what was done, in the folder NAME-report beside the output
    #[arg(long)]
    report: bool,
}

/// Output that is complete, and not yet in place.
pub struct Pending {
    file: OutputFile,
    folder: Option<StemFolder>,
    digest: Digest,
}

impl Restoration {
    /// The folder of the report, if there is to be one.
    pub fn report_folder(&self) -> Option<PathBuf> {
        let mut name = self.output.file_stem().filter(|_| self.report)?.to_owned();
        name.push("-report");
        Some(self.output.with_file_name(name))
    }

    /// Claims the output, and then has `job` read the recording once and write its result.
    /// `is_removed` says that the result is what the job removes.
    pub fn run(
        &self,
        source: &mut AudioFile,
        (common, overwrite): (&Common, &Overwrite),
        is_removed: bool,
        job: impl FnOnce(&mut dyn Source, &mut dyn Sink) -> Result<Digest>,
    ) -> Result<Pending> {
        let (console, format) = (common.console(), source.output_format(common.depth()));
        let mut file = OutputFile::new(&self.output, overwrite)?;
        let mut writer = file.wav(format)?;
        let Some(path) = self.report_folder() else {
            let digest = job(source, &mut writer)?;
            console.finish(writer, &self.output)?;
            return Ok(Pending { file, folder: None, digest });
        };
        let mut folder = StemFolder::of_files(&path, SIDE_FILES.into_iter().chain([REPORT_NAME]), overwrite)?;
        folder.require_space(4 * format.file_bytes())?;
        let [input, output, removed] = SIDE_FILES.map(|name| folder.wav(name, format));
        let mut sides = [input?, output?, removed?];
        let (mut tap, mut comparison) = Comparison::new(source, &mut writer, is_removed, &mut sides);
        let digest = job(&mut tap, &mut comparison)?;
        let name = self.input.file_name().unwrap_or_default().to_string_lossy();
        folder.write(REPORT_NAME, report::comparison(&comparison.summaries(), &name, &digest).as_bytes())?;
        sides.into_iter().try_for_each(|side| side.finish().map(drop))?;
        console.finish(writer, &self.output)?;
        Ok(Pending { file, folder: Some(folder), digest })
    }

    /// Puts the output and any `labels` in place, and says what was done. `content` follows the file's name.
    pub fn commit(
        &self,
        pending: Pending,
        labels: Option<OutputFile>,
        content: &str,
        console: Console,
    ) -> Result<()> {
        pending.file.commit()?;
        labels.map_or(Ok(()), OutputFile::commit)?;
        pending.folder.map_or(Ok(()), StemFolder::commit)?;
        pending.digest.lines.iter().for_each(|line| console.tell(line));
        console.tell(format_args!("Wrote {}{content}.", printable(&self.output)));
        if let Some(page) = self.report_folder().map(|folder| folder.join(REPORT_NAME)) {
            console.tell(format_args!("Open {} to see and hear the difference.", printable(&page)));
        }
        Ok(())
    }
}

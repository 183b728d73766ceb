//! What `denoise` and `repair` share: a file for each recording, and a report if it is asked for.

use std::path::{Path, PathBuf};

use clap::Args;

use super::batch::Paths;
use super::console::Console;
use super::options::Common;
use crate::audio::{Sink, Source};
use crate::error::{Result, printable};
use crate::files::{AudioFile, FileType, OutputFile, Overwrite, REPORT_NAME, StemFolder};
use crate::offline::Comparison;
use crate::report::{self, Digest, SIDE_FILES};

#[derive(Args)]
pub struct Restoration {
    #[command(flatten)]
    pub paths: Paths,
    /// Also write a page on which to see and hear what was done, in the folder NAME-report beside the output
    #[arg(long)]
    report: bool,
}

/// Output that is complete in its staging place, and not yet renamed to its final path.
pub struct StagedOutput {
    path: PathBuf,
    file: OutputFile,
    folder: Option<StemFolder>,
    digest: Digest,
}

impl Restoration {
    /// The folder of the report, if there is to be one.
    pub fn report_folder(&self, output: &Path) -> Option<PathBuf> {
        let mut name = output.file_stem().filter(|_| self.report)?.to_owned();
        name.push("-report");
        Some(output.with_file_name(name))
    }

    /// Claims the output's path, and then has `job` read the recording once and write its result. `is_removed` says
    /// that the result is the removed noise, and not the restored audio.
    pub fn run(
        &self,
        source: &mut AudioFile,
        [input, output]: [&Path; 2],
        (common, overwrite): (&Common, &Overwrite),
        is_removed: bool,
        job: impl FnOnce(&mut dyn Source, &mut dyn Sink) -> Result<Digest>,
    ) -> Result<StagedOutput> {
        let (console, format) = (common.console(), common.output_format(source, output));
        let mut file = OutputFile::new(output, overwrite)?;
        let mut writer = file.audio(&format)?;
        let Some(path) = self.report_folder(output) else {
            let digest = job(source, &mut writer)?;
            console.finish(writer)?;
            return Ok(StagedOutput { path: output.into(), file, folder: None, digest });
        };
        let mut folder = StemFolder::of_files(&path, SIDE_FILES.into_iter().chain([REPORT_NAME]), overwrite)?;
        let side_format = source.output_format(FileType::Wav, common.bits).of_stem();
        folder.require_space(format.least_bytes() + 3 * side_format.least_bytes())?;
        let [before, after, removed] = SIDE_FILES.map(|name| folder.audio(name, &side_format));
        let mut sides = [before?, after?, removed?];
        let (mut tap, mut comparison) = Comparison::new(source, &mut writer, is_removed, &mut sides);
        let digest = job(&mut tap, &mut comparison)?;
        let name = input.file_name().unwrap_or_default().to_string_lossy();
        folder.write(REPORT_NAME, report::comparison(&comparison.summaries(), &name, &digest).as_bytes())?;
        sides.into_iter().try_for_each(|side| side.finish().map(drop))?;
        console.finish(writer)?;
        Ok(StagedOutput { path: output.into(), file, folder: Some(folder), digest })
    }

    /// Moves the output and any `labels` into place, and says what was done. `content` is printed after the file's
    /// name.
    pub fn commit(
        &self,
        pending: StagedOutput,
        labels: Option<OutputFile>,
        content: &str,
        console: Console,
    ) -> Result<()> {
        pending.file.commit()?;
        labels.map_or(Ok(()), OutputFile::commit)?;
        pending.folder.map_or(Ok(()), StemFolder::commit)?;
        pending.digest.lines.iter().for_each(|line| console.tell(line));
        console.tell(format_args!("Wrote {}{content}.", printable(&pending.path)));
        if let Some(page) = self.report_folder(&pending.path).map(|folder| folder.join(REPORT_NAME)) {
            console.tell(format_args!("Open {} to see and hear the difference.", printable(&page)));
        }
        Ok(())
    }
}

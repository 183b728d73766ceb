//! One folder of stems in the making.

use std::path::Path;

use indicatif::DecimalBytes;

use crate::analysis::Prior;
use crate::audio::Source;
use crate::cli::console::Console;
use crate::cli::table;
use crate::edit::Bus;
use crate::edit::Grouping;
use crate::error::{Result, printable};
use crate::files::{self, AudioWriter, FileType, OutputFormat, StemFolder};
use crate::model::Model;
use crate::recording::Recording;
use crate::render::Summary;
use crate::report;
use crate::settings::Settings;

/// If the stems will take more than this, the message suggests how to write less.
const LARGE_BYTES: u64 = 1_000_000_000;
/// The share of the time that passes before the stems are begun.
const ANALYSIS_SHARE: f32 = 0.55;

pub struct FolderJob<'a> {
    pub folder: StemFolder,
    pub path: &'a Path,
    pub format: OutputFormat,
    pub settings: &'a Settings,
    pub console: Console,
}

impl FolderJob<'_> {
    pub fn write_stems(
        &mut self,
        source: &mut dyn Source,
        prior: &Prior,
        grouping: &Grouping,
    ) -> Result<(Option<Model>, Summary)> {
        // One stem and the residual are the least there can be; the true count comes after learning.
        self.folder.require_space(2 * self.format.least_bytes())?;
        let (console, recording) = (self.console, Recording::new(source)?.with_settings(*self.settings)?);
        let mut recording =
            recording.with_prior(prior).with_progress(console.part("Analysing", 0.0..ANALYSIS_SHARE));
        let analysis = recording.analyse()?;
        // The bar is cleared as it is dropped, before anything is printed.
        let recording = recording.with_progress(|_| Ok(()));
        let buses = analysis.buses(grouping);
        let mut writers = self.begin_stems(&buses)?;
        let progress = console.part("Separating", ANALYSIS_SHARE..1.0);
        let summary =
            recording.with_progress(progress).render_and_summarise(&analysis, &buses, &mut writers)?;
        writers.into_iter().try_for_each(|writer| console.finish(writer))?;
        Ok((Some(analysis.model), summary))
    }

    /// Says how much is about to be written, and opens the files if it fits.
    pub fn begin_stems(&mut self, buses: &[Bus]) -> Result<Vec<AudioWriter>> {
        let bytes = buses.len() as u64 * self.format.data_bytes();
        let (bound, advice) = match self.format.file_type {
            FileType::Flac => ("less than ", ""),
            FileType::Wav if bytes > LARGE_BYTES => {
                ("", " For less, use --format flac, or --stems octaves or kinds.")
            }
            FileType::Wav => ("", ""),
        };
        self.console.tell(format_args!(
            "Writing {}, {bound}{} in all.{advice}\n",
            table::counted(buses.len(), "file"),
            DecimalBytes(bytes)
        ));
        self.folder.stems(buses, &self.format).map(|(_, writers)| writers)
    }

    /// Adds the files that describe the stems, puts the folder in place, and lists it. `flags` are
    /// those that `remix` needs to find the same stems in `input`.
    pub fn finish(mut self, summary: &Summary, input: &Path, flags: &[String], midi: bool) -> Result<()> {
        let names = files::stem_file_names(summary.stems.iter().map(|stem| &stem.bus), self.format.file_type);
        let midi = midi.then(|| report::midi(summary));
        self.folder
            .write(files::MANIFEST_NAME, files::stems_json(summary, &names, midi.as_deref()).as_bytes())?;
        self.folder.write(files::REPORT_NAME, report::html(summary, input, flags, &names).as_bytes())?;
        midi.map_or(Ok(()), |midi| self.folder.write(files::MIDI_NAME, &midi))?;
        self.folder.commit()?;
        self.console.tell(table::of_stems(summary, &names));
        summary.review.iter().for_each(|review| self.console.tell(report::verdict(review)));
        self.console.tell(format_args!(
            "Open {} to see and play them.",
            printable(&self.path.join(files::REPORT_NAME))
        ));
        Ok(())
    }
}

//! `unbraid repair`: mends dropouts, clicks, clipping and marked regions, and lists them.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::console::{Console, warn_about};
use super::options::{Common, milliseconds, place};
use super::restoration::Restoration;
use crate::audio::Source;
use crate::error::{Error, Result};
use crate::files::{OutputFile, Overwrite, REPORT_NAME, read_regions, repair_labels};
use crate::recording::Recording;
use crate::report::{Digest, SIDE_FILES};
use crate::restore::{self, Outcome, Region};
use crate::settings::{MAX_GAP_MS, Mode, Settings};

/// The most repairs that are listed on the terminal. The label file gets all of them.
const MOST_LISTED: usize = 50;

#[derive(Args)]
pub struct RepairCommand {
    #[command(flatten)]
    files: Restoration,
    /// Also take out clicks, crackle and the bangs of a cracked disc
    #[arg(long)]
    clicks: bool,
    /// Also restore clipped peaks, which may then pass full scale
    #[arg(long, conflicts_with = "stream")]
    clipping: bool,
    /// Also rebuild the regions in this Audacity label export; a spectral selection rebuilds only its band
    #[arg(long, value_name = "LABELS.txt", conflicts_with = "stream")]
    regions: Option<PathBuf>,
    /// Write what was found as a label file, which Audacity can import
    #[arg(long, value_name = "LABELS.txt")]
    write_labels: Option<PathBuf>,
    /// Leave longer gaps as they are, from 1 to 500 [default: 150]
    #[arg(long, value_name = "MS", conflicts_with = "stream", value_parser = milliseconds(MAX_GAP_MS))]
    max_gap: Option<f32>,
    /// Use the plugin's repairer, which fills dropouts of up to 40 ms
    #[arg(long)]
    stream: bool,
    #[command(flatten)]
    common: Common,
}

impl RepairCommand {
    pub fn run(&self) -> Result<ExitCode> {
        let (batch, outputs) = self.files.paths.batch(self.common.format);
        batch.forbid("--regions", self.regions.is_some());
        batch.forbid("--write-labels", self.write_labels.is_some());
        let settings = self.settings()?;
        let marked = self.regions.as_deref().map(read_regions).transpose()?.unwrap_or_default();
        if let Some(path) = self.regions.as_ref().filter(|_| marked.is_empty()) {
            warn_about(path, "it holds no labels");
        }
        let overwrite = self.common.overwrite(batch.inputs.iter().chain(&self.regions));
        batch.each(outputs, self.common.console(), |input, output| {
            self.repair([input, output], &settings, &marked, &overwrite)
        })
    }

    fn repair(
        &self,
        [input, output]: [&Path; 2],
        settings: &Settings,
        marked: &[Region],
        overwrite: &Overwrite,
    ) -> Result<()> {
        let console = self.common.console();
        let mut source = console.open(input)?;
        let mut labels =
            self.write_labels.as_ref().map(|path| OutputFile::new(path, overwrite)).transpose()?;
        self.write_labels.as_deref().map_or(Ok(()), |path| self.check_labels(path, output))?;

        let mut repairs = Vec::new();
        let pending = self.files.run(
            &mut source,
            [input, output],
            (&self.common, overwrite),
            false,
            |source, sink| {
                let (spec, recording) = (source.spec(), Recording::new(source)?.with_settings(*settings)?);
                let mut recording = recording.with_progress(console.stage("Repairing"));
                let report =
                    if self.stream { recording.repair_live(sink) } else { recording.repair(marked, sink) }?;
                let digest = Digest::of_repairs(&report, spec.length * spec.channels, settings.clicks);
                repairs = report.repairs;
                Ok(digest)
            },
        )?;
        repairs.retain(|repair| repair.outcome != Outcome::Unasked);
        labels.as_mut().map_or(Ok(()), |labels| labels.write(repair_labels(&repairs).as_bytes()))?;
        repairs.retain(restore::Repair::is_listed);
        self.list(input, &repairs, settings.max_gap_ms, console);
        self.files.commit(pending, labels, "", console)
    }

    fn settings(&self) -> Result<Settings> {
        let preset = self.common.settings(Mode::Repair)?;
        if let Some(path) = self.common.preset.as_ref().filter(|_| preset.clipping && self.stream) {
            return Err(Error::file(path, "this preset restores clipping, which --stream cannot"));
        }
        Ok(Settings {
            max_gap_ms: self.max_gap.unwrap_or(preset.max_gap_ms),
            clicks: self.clicks || preset.clicks,
            clipping: self.clipping || preset.clipping,
            ..preset
        })
    }

    /// Refuses a path for the `labels` that is also the `output`, or part of the report.
    fn check_labels(&self, labels: &Path, output: &Path) -> Result<()> {
        let folder = self.files.report_folder(output);
        let in_report = folder
            .iter()
            .flat_map(|folder| SIDE_FILES.iter().chain([&REPORT_NAME]).map(|name| folder.join(name)));
        match in_report.chain(folder.clone()).chain([output.into()]).any(|path| place(&path) == place(labels))
        {
            true => Err(Error::file(labels, "the labels, the audio and the report need a file each")),
            false => Ok(()),
        }
    }

    fn list(&self, input: &Path, repairs: &[restore::Repair], max_gap_ms: f32, console: Console) {
        for repair in repairs.iter().take(MOST_LISTED) {
            let (seconds, hz) = (&repair.region.seconds, repair.region.hz.as_ref());
            let band = hz.map(|hz| format!(", {:.0} to {:.0} Hz", hz.start, hz.end)).unwrap_or_default();
            let milliseconds = 1e3 * (seconds.end - seconds.start);
            console.tell(format_args!("{:9.3} s {milliseconds:8.2} ms  {repair}{band}", seconds.start));
        }
        if repairs.len() > MOST_LISTED {
            console
                .tell(format_args!("and {} more, which --write-labels lists", repairs.len() - MOST_LISTED));
        }
        let left = repairs.iter().filter(|repair| repair.outcome != Outcome::Filled).count();
        let most_ms = MAX_GAP_MS.end();
        let advice = match repairs
            .iter()
            .any(|repair| repair.outcome == Outcome::TooLong && repair.region.hz.is_none())
        {
            true if self.stream => format!("; without --stream, --max-gap allows up to {most_ms} ms"),
            true => format!("; --max-gap is {max_gap_ms} ms, and allows up to {most_ms}"),
            false => String::new(),
        };
        if left > 0 {
            warn_about(input, format_args!("left {left} of {} regions unrepaired{advice}", repairs.len()));
        }
    }
}

//! `unbraid repair`: fills dropouts and marked regions, and lists them.

use std::path::PathBuf;

use clap::Args;

use super::console::{Console, complain};
use super::options::{Common, place, within};
use crate::error::{Error, Result, printable};
use crate::files::{OutputFile, read_regions, repair_labels};
use crate::offline;
use crate::restore::{self, Outcome};
use crate::settings::{MAX_GAP_MS, Mode, Settings};

/// The terminal gets this many lines of the account; the label file gets all.
const MOST_LISTED: usize = 50;

#[derive(Args)]
pub struct Repair {
    /// A WAV, FLAC, AIFF, MP3 or Ogg file; `-` is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The WAV file to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also rebuild the regions in this Audacity label export; a spectral selection rebuilds only its band
    #[arg(long, value_name = "LABELS.txt", conflicts_with = "stream")]
    regions: Option<PathBuf>,
    /// Write what was found as a label file, which Audacity can import
    #[arg(long, value_name = "LABELS.txt")]
    write_labels: Option<PathBuf>,
    /// Leave longer gaps as they are, from 1 to 500 [default: 150]
    #[arg(long, value_name = "MS", conflicts_with = "stream", value_parser = within(MAX_GAP_MS))]
    max_gap: Option<f32>,
    /// Use the plugin's repairer, which fills dropouts of up to 40 ms
    #[arg(long)]
    stream: bool,
    #[command(flatten)]
    common: Common,
}

impl Repair {
    pub fn run(&self) -> Result<()> {
        let preset = self.common.settings(Mode::Repair)?;
        let settings = Settings { max_gap_ms: self.max_gap.unwrap_or(preset.max_gap_ms), ..preset };
        let marked = self.regions.as_deref().map(read_regions).transpose()?.unwrap_or_default();
        if let Some(path) = self.regions.as_ref().filter(|_| marked.is_empty()) {
            complain("warning", format_args!("{}: it holds no labels", printable(path)));
        }
        let console = self.common.console();
        let mut source = console.open(&self.input)?;
        let overwrite = self.common.overwrite([&self.input].into_iter().chain(&self.regions));
        let mut file = OutputFile::new(&self.output, &overwrite)?;
        let mut labels =
            self.write_labels.as_ref().map(|path| OutputFile::new(path, &overwrite)).transpose()?;
        if self.write_labels.as_deref().is_some_and(|path| place(path) == place(&self.output)) {
            return Err(Error::file(&self.output, "the labels and the audio need a file each"));
        }
        let mut writer = file.wav(source.output_format(self.common.depth()))?;

        let repairs = if self.stream {
            offline::repair_stream(&mut source, &settings, &mut writer, &console.stage("Repairing"))?
        } else {
            offline::repair(&mut source, &settings, &marked, &mut writer, &console.stage("Repairing"))?
        };
        console.finish(writer, &self.output)?;
        labels.as_mut().map_or(Ok(()), |labels| labels.write(repair_labels(&repairs).as_bytes()))?;
        file.commit()?;
        labels.map_or(Ok(()), OutputFile::commit)?;
        self.list(&repairs, console);
        Ok(())
    }

    fn list(&self, repairs: &[restore::Repair], console: Console) {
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
        let filled = repairs.iter().filter(|repair| repair.outcome == Outcome::Filled).count();
        if filled < repairs.len() {
            let (left, all) = (repairs.len() - filled, repairs.len());
            complain(
                "warning",
                format_args!("{}: left {left} of {all} regions unrepaired", printable(&self.input)),
            );
        }
        match repairs.len() {
            0 => console.tell(format_args!("Wrote {}: no damage found.", printable(&self.output))),
            all => console.tell(format_args!("Wrote {}: filled {filled} of {all}.", printable(&self.output))),
        }
    }
}

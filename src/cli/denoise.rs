//! `unbraid denoise`: turns down steady noise.

use std::ops::Range;
use std::path::PathBuf;

use clap::Args;

use super::options::{Common, within};
use crate::error::{Error, Result, printable};
use crate::files::OutputFile;
use crate::offline;
use crate::settings::{DENOISE_DB, Mode, Settings};

#[derive(Args)]
pub struct Denoise {
    /// A WAV, FLAC, AIFF, MP3 or Ogg file; `-` is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The WAV file to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The most that the noise is turned down, from 0 to 60 dB [default: 24]
    #[arg(long, value_name = "DB", value_parser = within(DENOISE_DB))]
    amount: Option<f32>,
    /// Learn the noise from these seconds, as in 0-1.5, which hold nothing else; otherwise it is found unaided
    #[arg(long, value_name = "START-END", value_parser = parse_seconds)]
    noise: Option<Range<f64>>,
    /// Write only what would be removed
    #[arg(long)]
    removed: bool,
    /// Use the plugin's denoiser, which hears only the past
    #[arg(long)]
    stream: bool,
    #[command(flatten)]
    common: Common,
}

impl Denoise {
    pub fn run(&self) -> Result<()> {
        let preset = self.common.settings(Mode::Denoise)?;
        let denoise_db = self.amount.unwrap_or(preset.denoise_db);
        let settings = Settings { denoise_db, removed_only: self.removed || preset.removed_only, ..preset };
        let console = self.common.console();
        let mut source = console.open(&self.input)?;
        let mut file = OutputFile::new(&self.output, &self.common.overwrite([&self.input]))?;
        let mut writer = file.wav(source.output_format(self.common.depth()))?;

        let learn =
            |seconds| offline::learn_noise(&mut source, &settings, seconds, &console.stage("Listening"));
        let profile = self.noise.clone().map(learn).transpose().map_err(|error| match error {
            Error::Invalid(cause) => Error::file(&self.input, cause),
            other => other,
        })?;
        let denoise = if self.stream { offline::denoise_stream } else { offline::denoise };
        denoise(&mut source, &settings, profile.as_ref(), &mut writer, &console.stage("Denoising"))?;
        console.finish(writer, &self.output)?;
        file.commit()?;

        let content =
            if settings.removed_only { "the noise alone, for a cut of" } else { "noise turned down by" };
        console.tell(format_args!("Wrote {}: {content} up to {denoise_db} dB.", printable(&self.output)));
        Ok(())
    }
}

fn parse_seconds(text: &str) -> std::result::Result<Range<f64>, &'static str> {
    let seconds =
        |text: &str| text.trim().trim_end_matches('s').parse().ok().filter(|at: &f64| at.is_finite());
    let range = text.split_once('-').and_then(|(start, end)| Some(seconds(start)?..seconds(end)?));
    range.filter(|range| !range.is_empty()).ok_or("expected a start and a later end in seconds, as in 0-1.5")
}

//! `unbraid denoise`: turns down the noise under a recording, and says what it was.

use std::ops::Range;
use std::path::Path;
use std::process::ExitCode;

use clap::Args;

use super::options::{Common, within};
use super::restoration::Restoration;
use crate::error::{Error, Result};
use crate::files::Overwrite;
use crate::recording::Recording;
use crate::report::Digest;
use crate::settings::{DENOISE_DB, Mode, Settings};
use crate::time::parse_stretch;

#[derive(Args)]
pub struct DenoiseCommand {
    #[command(flatten)]
    files: Restoration,
    /// The most that the noise is turned down, from 0 to 60 dB [default: 24]
    #[arg(long, value_name = "DB", value_parser = within(DENOISE_DB))]
    amount: Option<f32>,
    /// Learn the noise from a stretch that holds nothing else, as in 0-1.5 or 1:20-1:23.5; otherwise it is found unaided
    #[arg(long, value_name = "START-END", value_parser = parse_stretch)]
    noise: Option<Range<f64>>,
    /// Write only what would be removed
    #[arg(long)]
    removed: bool,
    /// Use the plugin's live denoiser, which cannot look ahead
    #[arg(long)]
    stream: bool,
    #[command(flatten)]
    common: Common,
}

impl DenoiseCommand {
    pub fn run(&self) -> Result<ExitCode> {
        let preset = self.common.settings(Mode::Denoise)?;
        let denoise_db = self.amount.unwrap_or(preset.denoise_db);
        let settings = Settings { denoise_db, removed_only: self.removed || preset.removed_only, ..preset };
        let (batch, outputs) = self.files.paths.batch(self.common.format);
        let overwrite = self.common.overwrite(&batch.inputs);
        batch.each(outputs, self.common.console(), |input, output| {
            self.denoise(input, output, &settings, &overwrite)
        })
    }

    fn denoise(&self, input: &Path, output: &Path, settings: &Settings, overwrite: &Overwrite) -> Result<()> {
        let console = self.common.console();
        let mut source = console.open(input)?;
        let learn = |seconds| {
            let recording = Recording::new(&mut source)?.with_settings(*settings)?;
            recording.with_progress(console.stage("Learning")).learn_noise(seconds)
        };
        let profile = self.noise.clone().map(learn).transpose().map_err(|error| match error {
            Error::Invalid(cause) => Error::file(input, cause),
            other => other,
        })?;
        let options = (&self.common, overwrite);
        let pending = self.files.run(
            &mut source,
            [input, output],
            options,
            settings.removed_only,
            |source, sink| {
                let recording = Recording::new(source)?.with_settings(*settings)?;
                let mut recording = recording.with_progress(console.stage("Denoising"));
                let denoise = if self.stream { Recording::denoise_live } else { Recording::denoise };
                let report = denoise(&mut recording, profile.as_ref(), sink)?;
                Ok(Digest::of_noise(&report, recording.spec().seconds(), profile.is_some()))
            },
        )?;
        self.files.commit(
            pending,
            None,
            if settings.removed_only { ", with only what was removed" } else { "" },
            console,
        )
    }
}

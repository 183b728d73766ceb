//! `unbraid remix`: one file with some stems changed, and no stems written.

use std::path::PathBuf;

use clap::Args;

use super::options::{Common, Finding, find_model, within};
use super::selection::{Name, Selection};
use crate::error::{Error, Result, printable};
use crate::files::OutputFile;
use crate::label::Label;
use crate::offline::{self, Plan};
use crate::settings::{Attacks, GAIN_DB};

const NAMES: &str = "\
A stem is named by its label (C4, F#3, Bb2, kick, other1) or by its kind: notes, attacks, pedal,
drums, noise, other, residual, or rest for the last two together.";

#[derive(Args)]
#[command(after_help = NAMES)]
pub struct Remix {
    /// A WAV, FLAC, AIFF, MP3 or Ogg file; `-` is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The WAV file to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Keep only these stems, as in C4,E4
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    keep: Vec<Name>,
    /// Leave these stems out, as in pedal,noise
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    drop: Vec<Name>,
    /// Change a stem's level by -60 (silence) to 12 dB, as in pedal=-12; may be repeated
    #[arg(long, value_name = "STEM=DB", value_delimiter = ',', value_parser = parse_gain)]
    gain: Vec<(Name, f32)>,
    #[command(flatten)]
    finding: Finding,
    #[command(flatten)]
    common: Common,
}

impl Remix {
    pub fn run(&self) -> Result<()> {
        let selection = Selection { keep: &self.keep, drop: &self.drop, gains_db: &self.gain };
        let mut settings = self.finding.settings(&self.common)?;
        if self.finding.attacks.is_none() && (settings.attacks_db != 0.0 || selection.names(Label::Hammer)) {
            settings.attacks = Attacks::Apart;
        }
        let (console, saved) = (self.common.console(), self.finding.saved_model(&settings)?);
        let mut source = console.open(&self.input)?;
        let mut file = OutputFile::new(
            &self.output,
            &self.common.overwrite([&self.input].into_iter().chain(&self.finding.model)),
        )?;
        let mut writer = file.wav(source.output_format(self.common.depth()))?;

        let (model, _) = find_model(saved, &mut source, &settings, console)?;
        let labels = [model.labels(), &[Label::Residual]].concat();
        selection.check(&labels).map_err(|cause| Error::file(&self.input, cause))?;
        let gain = |label: Label| selection.gain(label) * settings.kind_gain(label.kind());
        let strokes =
            offline::transcribe(&mut source, &model, &settings, &console.stage("Finding the notes"))?;
        let plan = Plan { model: &model, strokes: &strokes, settings: &settings };
        offline::remix(&mut source, plan, gain, &mut writer, &console.stage("Mixing"))?;
        console.finish(writer, &self.output)?;
        file.commit()?;

        let stems: Vec<String> = labels.iter().map(|&label| describe(label, gain(label))).collect();
        console.tell(format_args!("Wrote {}: {}.", printable(&self.output), stems.join(", ")));
        Ok(())
    }
}

fn describe(label: Label, gain: f32) -> String {
    match gain {
        0.0 => format!("{label} dropped"),
        1.0 => label.to_string(),
        _ => format!("{label} {:+.1} dB", 20.0 * gain.log10()),
    }
}

fn parse_gain(text: &str) -> std::result::Result<(Name, f32), String> {
    let (name, db) = text.split_once('=').ok_or("expected STEM=DB, as in pedal=-12")?;
    Ok((name.into(), within(GAIN_DB)(db.to_lowercase().trim_end_matches("db").trim())?))
}

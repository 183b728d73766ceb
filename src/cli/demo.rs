//! `unbraid demo`: a separation that needs no recording.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::separate::FolderJob;
use crate::analysis::Prior;
use crate::audio::{Clip, Sink, Source};
use crate::edit::Grouping;
use crate::error::Result;
use crate::files::{FileType, OutputFormat, Overwrite, StemFolder};
use crate::settings::{Attacks, Settings};
use crate::synth::Scene;

const RATE: u32 = 44_100;
const PHRASE_NAME: &str = "phrase.wav";

#[derive(Args)]
pub struct DemoCommand {
    /// The folder for the phrase and its stems
    #[arg(short, long, value_name = "DIR", default_value = "unbraid-demo")]
    output: PathBuf,
    /// Replace an earlier demo
    #[arg(short, long)]
    force: bool,
}

impl DemoCommand {
    pub fn run(&self) -> Result<()> {
        let (console, settings) =
            (Console::new(false), Settings { attacks: Attacks::Apart, ..Settings::default() });
        let folder = StemFolder::new(&self.output, &Overwrite { force: self.force, inputs: Vec::new() })?;
        let phrase = Scene::demo(RATE).mix();
        let mut source = Clip::new(&phrase, 1, RATE);
        let format = OutputFormat::new(source.spec(), FileType::Wav, None);
        let mut job = FolderJob { folder, path: &self.output, format, settings: &settings, console };

        let mut writer = job.folder.audio(PHRASE_NAME, &job.format)?;
        writer.write(&phrase)?;
        writer.finish()?;
        console.tell(format_args!(
            "{PHRASE_NAME} is a waltz on a synthetic piano, and then on a violin, its soloist, over its bass and a drum kit."
        ));
        let (_, summary) = job.write_stems(&mut source, &Prior::NONE, &Grouping::Each)?;
        job.finish(&summary, &self.output.join(PHRASE_NAME), &["--attacks=apart".into()], true)
    }
}

//! `unbraid remix`: one file with some stems changed, and no stems written.

use std::collections::BTreeSet;
use std::iter::once;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::analysis::{Given, Heard};
use super::batch::Paths;
use super::console::complain;
use super::local;
use super::options::{Common, Finding};
use crate::audio::Source;
use crate::edit::{Edit, Gains, Performance, Recording, Verb};
use crate::error::{JobError, Result, printable};
use crate::files::{OutputFile, Overwrite, read_edits};
use crate::label::Label;
use crate::offline::{self, Move, Window};
use crate::settings::{Attacks, Settings};

const NAMES: &str = "\
A stem is named by its label (C4, F#3, Bb2, kick, other1), by a range of keys (C4..C8), by its track in \
--score or --notes, or by its kind: notes, attacks, pedal, drums, noise, other, residual, or rest for the last two. \
After a name, @1:23.5 means the note that is sounding then, and @10-20 means that stretch.";

/// The share of the time that passes before the mixing starts.
const ANALYSIS_SHARE: f32 = 0.44;

/// The value of one flag.
type Edits = Vec<Edit>;
/// Some samples of a recording, and what was heard in them.
type Stretch = (Range<usize>, Heard);

#[derive(Args)]
#[command(after_help = NAMES)]
pub struct RemixCommand {
    #[command(flatten)]
    paths: Paths,
    /// Keep only these, as in C4..C8,pedal
    #[arg(long, value_name = "LIST", value_parser = |text: &str| Edit::list(Verb::Keep, text))]
    keep: Vec<Edits>,
    /// Leave these out, as in pedal,F#4@1:23.5
    #[arg(long, value_name = "LIST", value_parser = |text: &str| Edit::list(Verb::Drop, text))]
    drop: Vec<Edits>,
    /// Change a level by -60 (silence) to 12 dB, as in A0..B2=-3 or pedal@10-20=-12; may be repeated
    #[arg(long, value_name = "STEM=DB", value_parser = |text: &str| Edit::list(Verb::Gain, text))]
    gain: Vec<Edits>,
    /// Put a note on another key or retune it, by up to an octave, as in F#4@1:23.5=G4 or A2=+12c
    #[arg(long = "move", value_name = "NOTE=KEY", value_parser = |text: &str| Edit::list(Verb::Move, text))]
    moves: Vec<Edits>,
    /// Make a note earlier or later, as in F#4@1:23.5=-90ms
    #[arg(long, value_name = "NOTE=TIME", value_parser = |text: &str| Edit::list(Verb::Shift, text))]
    shift: Vec<Edits>,
    /// Also make the edits in this file, which has one on each line, as in `drop F#4@1:23.5`
    #[arg(long, value_name = "FILE")]
    edits: Option<PathBuf>,
    #[command(flatten)]
    finding: Finding,
    #[command(flatten)]
    common: Common,
}

impl RemixCommand {
    pub fn run(&self) -> Result<ExitCode> {
        let (batch, outputs) = self.paths.batch(self.common.format);
        batch.forbid("--notes", self.finding.notes.is_some());
        let mut edits =
            [&self.keep, &self.drop, &self.gain, &self.moves, &self.shift].map(|own| own.concat()).concat();
        if let Some(path) = &self.edits {
            let file = read_edits(path)?;
            if file.edits().is_empty() {
                complain("warning", format_args!("{}: it holds no edits", printable(path)));
            }
            edits.extend_from_slice(file.edits());
        }
        let mut settings = self.finding.settings(&self.common)?;
        let names_hammer = edits.iter().any(|edit| edit.name.matches(Label::Hammer));
        if self.finding.attacks.is_none() && (settings.attacks_db != 0.0 || names_hammer) {
            settings.attacks = Attacks::Apart;
        }
        if settings.attacks == Attacks::Apart
            && !names_hammer
            && edits.iter().any(|edit| edit.verb == Verb::Shift)
        {
            complain(
                "warning",
                "the attacks are a stem of their own, so a shifted note leaves its knock behind",
            );
        }
        let mut given = Given::read(&self.finding, &settings)?;
        given.sought.extend(edits.iter().filter_map(Edit::sought));
        let overwrite =
            self.common.overwrite(batch.inputs.iter().chain(self.finding.inputs()).chain(&self.edits));
        batch.each(outputs, self.common.console(), |input, output| {
            self.remix([input, output], &edits, &given, &settings, &overwrite)
        })
    }

    fn remix(
        &self,
        [input, output]: [&Path; 2],
        edits: &[Edit],
        given: &Given,
        settings: &Settings,
        overwrite: &Overwrite,
    ) -> Result<()> {
        let console = self.common.console();
        let mut source = console.open(input)?;
        let spec = source.spec();
        for edit in edits {
            edit.check_time(spec.seconds()).map_err(|cause| self.refusal(input, edit, cause))?;
        }
        let mut file = OutputFile::new(output, overwrite)?;
        let mut writer = file.audio(&self.common.output_format(&source, output))?;
        let settings = &settings.suited_to(spec);
        let (stretches, gains) = self.analyse(input, &mut source, edits, given, settings)?;

        let progress = console.part("Mixing", ANALYSIS_SHARE..1.0);
        let progress = |samples: Range<usize>, done: f32| {
            progress((samples.start as f32 + done * samples.len() as f32) / spec.length as f32)
        };
        let mut written = 0;
        for (samples, heard) in &stretches {
            Window::new(&mut source, written..samples.start)
                .copy(&mut writer, &|done| progress(written..samples.start, done))?;
            let early = -(samples.start as f64) / f64::from(spec.rate);
            let moves = gains.moves.iter().map(|own| Move { gain: own.gain.delayed(early), ..*own });
            offline::remix(
                &mut Window::new(&mut source, samples.clone()),
                heard.plan(settings),
                |label| gains.get(label).delayed(early),
                &Vec::from_iter(moves),
                &mut writer,
                &|done| progress(samples.clone(), done),
            )?;
            written = samples.end;
        }
        Window::new(&mut source, written..spec.length)
            .copy(&mut writer, &|done| progress(written..spec.length, done))?;
        console.finish(writer)?;
        file.commit()?;
        console.tell(format_args!("Wrote {}: {}.", printable(output), gains.describe(spec.seconds())));
        Ok(())
    }

    /// Analyses as little as the `edits` allow, and works out what they come to.
    fn analyse(
        &self,
        input: &Path,
        source: &mut dyn Source,
        edits: &[Edit],
        given: &Given,
        settings: &Settings,
    ) -> Result<(Vec<Stretch>, Gains)> {
        let (spec, fader) = (source.spec(), |label: Label| settings.kind_gain(label.kind()));
        // A fader acts on all of it, and a score or a MIDI file is placed by all of it.
        let is_local = !edits.is_empty() && !given.has_notes() && settings.has_level_faders();
        let mut reach_seconds = local::FIRST_REACH_SECONDS;
        loop {
            let parts = if is_local {
                local::stretches(edits, reach_seconds, spec)
            } else {
                Vec::from_iter(once(0..spec.length))
            };
            let (mut stretches, mut labels, mut notes) =
                (Vec::new(), BTreeSet::from([Label::Residual]), Vec::new());
            for (index, samples) in parts.iter().enumerate() {
                let start_seconds = (samples.start as f64 / f64::from(spec.rate)) as f32;
                let span = [index, index + 1].map(|done| ANALYSIS_SHARE * done as f32 / parts.len() as f32);
                let progress = self.common.console().part("Listening", span[0]..span[1]);
                let heard = given.analyse(
                    &mut Window::new(source, samples.clone()),
                    start_seconds,
                    settings,
                    &progress,
                )?;
                labels.extend(heard.analysis.model.labels());
                notes.extend(heard.performance.strokes.iter().map(|note| note.delayed(start_seconds)));
                stretches.push((samples.clone(), heard));
            }
            let (is_whole, joined) = (parts[0].len() == spec.length, Performance::from(notes));
            let performance = if is_whole { &stretches[0].1.performance } else { &joined };
            let recording =
                Recording { labels: &Vec::from_iter(labels), performance, seconds: spec.seconds() };
            match Gains::of(edits, recording, fader) {
                Ok(gains) if local::hold(&parts, &gains, spec) => return Ok((stretches, gains)),
                Ok(_) => reach_seconds *= 2.0,
                Err((edit, cause)) if is_whole => return Err(self.refusal(input, edit, cause)),
                // A note that is held through all of its stretch has no onset there.
                Err(_) => reach_seconds = spec.seconds(),
            }
        }
    }

    fn refusal(&self, input: &Path, edit: &Edit, cause: String) -> JobError {
        match self.edits.as_ref().zip(edit.line) {
            Some((path, line)) => {
                JobError::file(path, format!("line {line}: in {}, {cause}", printable(input)))
            }
            None => JobError::file(input, cause),
        }
    }
}

//! The flags that several commands share.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::console::Console;
use crate::error::{Error, Result, printable};
use crate::files::{AudioFile, Depth, FileType, OutputFormat, Overwrite, Preset};
use crate::settings::{self, Attacks, Mode, Settings};
use crate::time::parse_time;

const ATTACKS: [&str; 2] = ["with-notes", "apart"];

/// The flags of every command that writes audio.
#[derive(Args, Default)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// A name from `unbraid presets`, or a preset file; flags override it
    #[arg(long, value_name = "NAME|FILE")]
    pub preset: Option<PathBuf>,
    /// The type of the output [default: as its name says, or else wav]
    #[arg(long, ignore_case = true)]
    pub format: Option<FileType>,
    /// Bits in each output sample: 32 (float), or 24 or 16 (dithered) [default: 32; 24 for FLAC]
    #[arg(long, value_name = "BITS")]
    pub bits: Option<Depth>,
    /// Replace existing output; the input is never replaced
    #[arg(short, long)]
    pub force: bool,
    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
}

impl Common {
    /// The preset's settings, for a command that works in `mode`.
    pub fn settings(&self, mode: Mode) -> Result<Settings> {
        let Some(path) = &self.preset else { return Ok(Settings { mode, ..Settings::default() }) };
        let settings = Preset::load(path)?.settings;
        match settings.mode {
            Mode::Denoise if mode != Mode::Denoise => {
                Err(Error::file(path, "this preset is for `unbraid denoise`"))
            }
            Mode::Repair if mode != Mode::Repair => {
                Err(Error::file(path, "this preset is for `unbraid repair`"))
            }
            _ => Ok(Settings { mode, ..settings }),
        }
    }

    /// The format for writing the processed `source` to the file `output`.
    pub fn output_format(&self, source: &AudioFile, output: &Path) -> OutputFormat {
        source.output_format(self.format.or(FileType::of(output)).unwrap_or_default(), self.bits)
    }

    pub fn console(&self) -> Console {
        Console::new(self.quiet)
    }

    /// The rule for replacing files: only with `--force`, and never the `inputs` or the preset.
    pub fn overwrite<'a>(&'a self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Overwrite {
        Overwrite { force: self.force, inputs: inputs.into_iter().chain(&self.preset).cloned().collect() }
    }
}

/// The flags of the commands that find stems.
#[derive(Args, Default)]
#[command(next_help_heading = "Finding the stems")]
pub struct AnalysisOptions {
    /// Whether each note keeps its hammer strikes, or they make a stem [default: with-notes]
    #[arg(long, value_parser = PossibleValuesParser::new(ATTACKS).map(|name| attacks(&name)))]
    pub attacks: Option<Attacks>,
    /// The A4 that notes are named by, such as 415; the exact tuning is found [default: 440]
    #[arg(long, value_name = "HZ", conflicts_with = "model", value_parser = within(settings::TUNING_HZ))]
    pub tuning: Option<f32>,
    /// From -3 to 3: higher keeps fainter sounds; each step halves λ [default: 0]
    #[arg(long, allow_negative_numbers = true, value_parser = within(settings::DETAIL))]
    pub detail: Option<f32>,
    /// λ for a spectrogram of unit norm, in place of --detail
    #[arg(long, conflicts_with = "detail", value_parser = within(settings::LAMBDA))]
    pub lambda: Option<f32>,
    /// The most components that pruning starts from, up to 256 [default: 192]
    #[arg(long, value_name = "N", value_parser = within(settings::MAX_COMPONENTS))]
    pub max_components: Option<usize>,
    /// The analysis window: longer for bass notes, shorter for drums [default: 93]
    #[arg(long, value_name = "MS", value_parser = milliseconds(settings::WINDOW_MS))]
    pub window: Option<f32>,
    /// From 0.5 to 4: higher leaks less between stems, lower sounds smoother [default: 1]
    #[arg(long, value_parser = within(settings::MASK_SHARPNESS))]
    pub sharpness: Option<f32>,
    /// Make each pruned component a stem, ungrouped and unrefined
    #[arg(long, conflicts_with = "model")]
    pub raw: bool,
    /// Apply a saved model instead of learning one
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// Take the notes from a MIDI file of this very performance, such as a corrected notes.mid
    #[arg(long, value_name = "PLAYED.mid", conflicts_with = "raw")]
    pub notes: Option<PathBuf>,
    /// Follow the written score: MusicXML, .mxl, or MIDI in any tempo; each staff or part is a track
    #[arg(long, value_name = "PIECE", conflicts_with_all = ["raw", "notes"])]
    pub score: Option<PathBuf>,
    /// The score's tracks that are played, such as "Left hand" [default: found along the take]
    #[arg(long, value_name = "LIST", requires = "score", value_delimiter = ',')]
    pub tracks: Vec<String>,
}

impl AnalysisOptions {
    /// The preset's settings with these flags over them.
    pub fn settings(&self, common: &Common) -> Result<Settings> {
        let preset = common.settings(Mode::Separate)?;
        if let Some(path) =
            common.preset.as_ref().filter(|_| self.has_notes() && !(preset.refine && preset.group))
        {
            return Err(Error::file(
                path,
                "this preset follows no notes, so --notes and --score cannot be used with it",
            ));
        }
        Ok(Settings {
            attacks: self.attacks.unwrap_or(preset.attacks),
            tuning_hz: self.tuning.unwrap_or(preset.tuning_hz),
            detail: self.detail.unwrap_or(preset.detail),
            lambda: self.lambda.or(preset.lambda.filter(|_| self.detail.is_none())),
            max_components: self.max_components.unwrap_or(preset.max_components),
            window_ms: self.window.unwrap_or(preset.window_ms),
            window_samples: preset.window_samples.filter(|_| self.window.is_none()),
            mask_sharpness: self.sharpness.unwrap_or(preset.mask_sharpness),
            group: preset.group && !self.raw,
            ..preset
        })
    }

    /// The files that these flags name.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.model.iter().chain(&self.notes).chain(&self.score)
    }

    /// Whether the notes are supplied, as played or as written.
    pub fn has_notes(&self) -> bool {
        self.notes.is_some() || self.score.is_some()
    }

    /// The command-line flags that reproduce these options and `settings`.
    pub fn words(&self, common: &Common, settings: &Settings) -> Vec<String> {
        let files = [("notes", &self.notes), ("score", &self.score)].into_iter();
        let flags =
            files.filter_map(|(flag, path)| Some(format!("--{flag}={}", printable(path.as_deref()?))));
        let tracks = self.tracks.iter().map(|track| format!("--tracks={}", printable(Path::new(track))));
        self.words_but_notes(common, settings).into_iter().chain(flags).chain(tracks).collect()
    }

    /// As [`Self::words`], without the flags that supply the notes.
    pub fn words_but_notes(&self, common: &Common, settings: &Settings) -> Vec<String> {
        let number = |number: Option<f32>| number.map(|number| number.to_string());
        let is_apart = settings.attacks == Attacks::Apart;
        let values = [
            ("preset", common.preset.as_deref().map(printable)),
            ("attacks", (is_apart || self.attacks.is_some()).then(|| ATTACKS[usize::from(is_apart)].into())),
            ("tuning", number(self.tuning)),
            ("detail", number(self.detail)),
            ("lambda", number(self.lambda)),
            ("max-components", self.max_components.map(|count| count.to_string())),
            ("window", number(self.window)),
            ("sharpness", number(self.sharpness)),
            ("model", self.model.as_deref().map(printable)),
        ];
        let flags = values.into_iter().filter_map(|(flag, value)| Some(format!("--{flag}={}", value?)));
        flags.chain(self.raw.then(|| "--raw".into())).collect()
    }
}

fn attacks(name: &str) -> Attacks {
    if name == ATTACKS[1] { Attacks::Apart } else { Attacks::WithNotes }
}

/// A parser for a number that must lie in `range`.
pub fn within<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> std::result::Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let value = text.replacen(',', ".", 1).parse().ok().filter(|value| range.contains(value));
        value.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

/// A parser for a time that must lie in `range`. A bare number is in milliseconds, as the result is.
pub fn milliseconds(range: RangeInclusive<f32>) -> impl Fn(&str) -> std::result::Result<f32, String> + Clone {
    move |text| {
        // Refuse a number such as 1,000, where the comma could be a decimal or a thousands separator.
        let is_clear = text.split_once(',').is_none_or(|(whole, rest)| {
            whole.contains(':') || rest.len() != 3 || rest.parse::<u16>().is_err()
        });
        let time = parse_time(text, 1e-3)
            .map(|seconds| (1e3 * seconds) as f32)
            .filter(|time| is_clear && range.contains(time));
        time.ok_or_else(|| {
            format!("expected a number from {} to {}, in milliseconds", range.start(), range.end())
        })
    }
}

/// The canonical form of a `path`, for comparing paths. Neither the file nor its folder need exist.
pub fn place(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    let folder = path.parent()?;
    Some(folder.canonicalize().ok().or_else(|| place(folder))?.join(path.file_name()?))
}

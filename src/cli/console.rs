//! The terminal: messages, the progress bar, and Ctrl-C.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};
use std::ops::Range;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result, printable};
use crate::files::{AudioFile, AudioWriter};

const BAR_STEPS: f32 = 1000.0;
/// The exit status that clap gives for wrong usage, and what a shell reports after Ctrl-C.
const MISUSE_STATUS: u8 = 2;
const INTERRUPTED_STATUS: u8 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Prints a line of the result. A reader that has gone away, as `head` does, is no error.
pub fn say(line: impl Display) {
    writeln!(stdout(), "{line}").ok();
}

/// Prints an error or a warning.
fn complain(severity: &str, message: impl Display) {
    writeln!(stderr(), "{severity}: {message}").ok();
}

/// Prints a warning that concerns no one file.
pub fn warn(message: impl Display) {
    complain("warning", message);
}

/// Prints a warning about the file at `path`.
pub fn warn_about(path: &Path, message: impl Display) {
    warn(format_args!("{}: {message}", printable(path)));
}

/// Prints what went wrong, and gives the exit status for it.
pub fn conclude(error: &Error) -> ExitCode {
    complain("error", error);
    if matches!(error, Error::Cancelled) { INTERRUPTED_STATUS.into() } else { ExitCode::FAILURE }
}

/// Ends the program, before any work, for flags that do not go together.
pub fn misuse(message: impl Display) -> ! {
    complain("error", message);
    std::process::exit(MISUSE_STATUS.into())
}

/// A job's output to the terminal: its progress bars and results, unless it is quiet.
#[derive(Clone, Copy)]
pub struct Console {
    quiet: bool,
}

impl Console {
    /// From here on Ctrl-C ends the current stage with an error, so that partial output is removed.
    /// A second one ends the process, in case it is waiting for input.
    pub fn new(quiet: bool) -> Self {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            let interrupt = || {
                if INTERRUPTED.swap(true, Ordering::Relaxed) {
                    std::process::exit(INTERRUPTED_STATUS.into());
                }
            };
            ctrlc::set_handler(interrupt).unwrap_or_else(warn);
        });
        Self { quiet }
    }

    /// Shows a bar, on a terminal, until the returned progress function is dropped.
    pub fn stage(self, name: &'static str) -> impl Fn(f32) -> Result<()> + Send + Sync {
        self.part(name, 0.0..1.0)
    }

    /// As [`Self::stage`], for one of several stages, each of which moves the bar over its `span` of the whole.
    pub fn part(self, name: &'static str, span: Range<f32>) -> impl Fn(f32) -> Result<()> + Send + Sync {
        let position = move |done: f32| ((span.start + done * (span.end - span.start)) * BAR_STEPS) as u64;
        let bar = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(BAR_STEPS as u64) };
        let style = ProgressStyle::with_template("{prefix:>10} {bar:40.yellow/dim} {percent:>3}%  {eta}");
        let style = style.expect("the template is valid").progress_chars("━╸─");
        let bar = bar.with_style(style).with_prefix(name).with_finish(ProgressFinish::AndClear);
        bar.set_position(position(0.0));
        bar.reset_eta();
        move |done| {
            bar.set_position(position(done).max(bar.position()));
            if INTERRUPTED.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
        }
    }

    /// Opens a recording, and passes on any warnings about it.
    pub fn open(self, path: &Path) -> Result<AudioFile> {
        let file = AudioFile::open(path, &self.stage("Reading"))?;
        file.warnings().iter().for_each(|warning| warn_about(path, warning));
        Ok(file)
    }

    /// Completes an audio file, and warns if it passes full scale.
    pub fn finish(self, writer: AudioWriter) -> Result<()> {
        let path = writer.path().to_owned();
        writer.finish()?.inspect(|warning| warn_about(&path, warning));
        Ok(())
    }

    /// Prints a line of the result, unless asked to be quiet.
    pub fn tell(self, line: impl Display) {
        if !self.quiet {
            say(line);
        }
    }
}

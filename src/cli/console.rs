//! The terminal: messages, the progress bar, and Ctrl-C.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result, printable};
use crate::files::{AudioFile, WavWriter};

const BAR_STEPS: f32 = 1000.0;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Prints a line of the result. A reader that has gone away, as `head` does, is no error.
pub fn say(line: impl Display) {
    writeln!(stdout(), "{line}").ok();
}

/// Prints an error or a warning.
pub fn complain(severity: &str, message: impl Display) {
    writeln!(stderr(), "{severity}: {message}").ok();
}

/// The running of one stage of a job.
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
                    std::process::exit(super::INTERRUPTED.into());
                }
            };
            ctrlc::set_handler(interrupt).unwrap_or_else(|error| complain("warning", error));
        });
        Self { quiet }
    }

    /// Shows a bar, on a terminal, until the returned progress function is dropped.
    pub fn stage(self, name: &'static str) -> impl Fn(f32) -> Result<()> + Sync {
        let bar = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(BAR_STEPS as u64) };
        let style = ProgressStyle::with_template("{prefix:>10} {bar:40.yellow/dim} {percent:>3}%  {eta}");
        let style = style.expect("the template is valid").progress_chars("━╸─");
        let bar = bar.with_style(style).with_prefix(name).with_finish(ProgressFinish::AndClear);
        move |done| {
            bar.set_position((done * BAR_STEPS) as u64);
            if INTERRUPTED.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
        }
    }

    /// Opens a recording, and passes on any warnings about it.
    pub fn open(self, path: &Path) -> Result<AudioFile> {
        let file = AudioFile::open(path, &self.stage("Reading"))?;
        for warning in file.warnings() {
            complain("warning", format_args!("{}: {warning}", printable(path)));
        }
        Ok(file)
    }

    /// Completes the WAV file that will be at `path`, and warns if it clipped.
    pub fn finish(self, writer: WavWriter, path: &Path) -> Result<()> {
        let clipped = writer.finish()?;
        if clipped > 0 {
            complain(
                "warning",
                format_args!("{}: {clipped} samples clipped; --bits 32 keeps them", printable(path)),
            );
        }
        Ok(())
    }

    /// Prints a line of the result, unless asked to be quiet.
    pub fn tell(self, line: impl Display) {
        if !self.quiet {
            say(line);
        }
    }
}

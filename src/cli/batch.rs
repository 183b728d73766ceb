//! The recordings that a command is given, and where the result of each goes.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::console::{Console, conclude, misuse};
use crate::error::{Error, Result, printable};
use crate::files::{self, FileType};

pub struct Batch {
    /// The input files. A folder is replaced by the recordings in it, or kept if it has none, to be reported later.
    pub inputs: Vec<PathBuf>,
    /// Whether more than one file was asked for, however many there turned out to be.
    pub is_many: bool,
}

impl Batch {
    pub fn new(named: &[PathBuf]) -> Self {
        let expand = |path: &PathBuf| files::recordings_in(path).unwrap_or_else(|_| vec![path.clone()]);
        let is_many = named.len() > 1 || named.iter().any(|path| path.is_dir());
        Self { inputs: named.iter().flat_map(expand).collect(), is_many }
    }

    /// Exits with a usage error if a `flag` that suits only one recording `is_given` with several.
    pub fn forbid(&self, flag: &str, is_given: bool) {
        if self.is_many && is_given {
            misuse(format_args!("{flag} takes one input"));
        }
    }

    /// Calls `work` with each input and its output path. An input that fails is reported, and the others are still
    /// done.
    pub fn each(
        &self,
        outputs: Vec<PathBuf>,
        console: Console,
        work: impl Fn(&Path, &Path) -> Result<()>,
    ) -> Result<ExitCode> {
        let mut status = ExitCode::SUCCESS;
        for (index, (input, output)) in self.inputs.iter().zip(outputs).enumerate() {
            if self.is_many {
                console.tell(format_args!("{}{}", if index == 0 { "" } else { "\n" }, printable(input)));
            }
            match if input.is_dir() { files::recordings_in(input).map(drop) } else { work(input, &output) } {
                Ok(()) => {}
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(error) => status = conclude(&error),
            }
        }
        Ok(status)
    }
}

/// The paths of a command that makes one file of each recording.
#[derive(Args)]
pub struct Paths {
    /// Audio or video files, or folders of them; `-` is standard input
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The WAV or FLAC file to write; for several inputs or a folder, the folder to write them in
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

impl Paths {
    /// The inputs, and the output of each.
    pub fn batch(&self, file_type: Option<FileType>) -> (Batch, Vec<PathBuf>) {
        let batch = Batch::new(&self.inputs);
        if !batch.is_many {
            return (batch, vec![self.output.clone()]);
        }
        if FileType::of(&self.output).is_some() && !self.output.is_dir() {
            misuse("for several inputs or a folder, -o names a folder; --format chooses WAV or FLAC");
        }
        let place = |mut name: std::ffi::OsString| {
            name.push(format!(".{}", file_type.unwrap_or_default().extension()));
            self.output.join(name)
        };
        let outputs = files::batch_names(&batch.inputs).into_iter().map(place).collect();
        (batch, outputs)
    }
}

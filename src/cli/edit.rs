//! `unbraid edit`: the editor, on a file.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use crate::error::{Error, Result};
use crate::files::STANDARD_INPUT;

#[derive(Args)]
pub struct EditCommand {
    /// An audio or video file; `-` is standard input
    #[arg(value_name = "IN")]
    input: Option<PathBuf>,
}

impl EditCommand {
    pub fn run(&self) -> Result<ExitCode> {
        // A mistyped path is reported here, on the terminal. Problems with a file's content are reported in the window.
        if let Some(path) = self.input.as_ref().filter(|path| *path != Path::new(STANDARD_INPUT))
            && path.metadata().map_err(|cause| Error::file(path, cause))?.is_dir()
        {
            return Err(Error::file(path, "it is a folder, not an audio file"));
        }
        open(self.input.as_deref())
    }
}

#[cfg(feature = "app")]
fn open(recording: Option<&Path>) -> Result<ExitCode> {
    crate::app::run(recording).map(|()| ExitCode::SUCCESS)
}

/// Runs `unbraid-editor`, which a release ships beside this program so that this one needs no sound library.
#[cfg(not(feature = "app"))]
fn open(recording: Option<&Path>) -> Result<ExitCode> {
    const ADVICE: &str = "this build has no editor. Put unbraid-editor from a release beside this program, or build it from \
                          the source:\n  cargo install --path . --locked --features app\n\
                          On Linux that needs the packages pkg-config and libasound2-dev.";
    let name = format!("unbraid-editor{}", std::env::consts::EXE_SUFFIX);
    let beside = std::env::current_exe()
        .and_then(|program| program.canonicalize())
        .map(|program| program.with_file_name(name));
    let editor = beside.ok().filter(|editor| editor.is_file()).ok_or(Error::Invalid(ADVICE.into()))?;
    let mut command = std::process::Command::new(&editor);
    command.arg("--").args(recording);
    // On Unix the editor replaces this process, so that signals reach it.
    #[cfg(unix)]
    let status = Err::<std::process::ExitStatus, _>(std::os::unix::process::CommandExt::exec(&mut command));
    #[cfg(not(unix))]
    let status = command.status();
    let is_done = status.map_err(|cause| Error::file(editor, cause))?.success();
    Ok(if is_done { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

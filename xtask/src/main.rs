//! Project tasks, run as `cargo xtask`.

mod bundle;
mod dist;
mod install;
mod layout;
mod licences;
#[cfg(test)]
#[path = "evaluate/measures.rs"]
mod measures;
mod options;
mod shell;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use clap::Parser;

use self::options::{EvaluateOptions, PaperOptions};

const KEYS_TABLE: &str = "src/model/dictionary/keys.bin";

/// Builds, installs and packs Unbraid.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the plugin, as target/bundled/unbraid.vst3 and unbraid.clap
    Bundle,
    /// Build the plugin and put it in your VST3 and CLAP folders
    Install {
        /// Use the folders for all users, which needs an administrator; some hosts on Windows scan no others
        #[arg(long)]
        system: bool,
    },
    /// Pack the program, the editor, the plugin, shell completions and licences into target/dist
    Dist,
    /// Measure the built-in keys from recordings of single notes
    Keys {
        /// Holds a folder for each piano, with files named KEY-VELOCITY, such as 60-88.flac
        folder: PathBuf,
        /// The table to write [default: the one that is built in]
        #[arg(short, long)]
        output: Option<PathBuf>,
    },
    /// Rerun the paper's experiments, and print our figures beside its own
    Paper(PaperOptions),
    /// Separate recordings whose true stems or notes are known, and score the results
    Evaluate(EvaluateOptions),
}

fn main() -> Result<()> {
    let (task, here) = (Task::parse(), std::env::current_dir()?);
    let arguments: Vec<OsString> = std::env::args_os().skip(2).collect();
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    match task {
        Task::Bundle => bundle::run().map(drop),
        Task::Install { system } => install::run(system),
        Task::Dist => dist::run(),
        Task::Keys { folder, output } => {
            let output = output.map_or_else(|| std::path::absolute(KEYS_TABLE), Ok)?;
            with_library("keys", &[folder.into(), output.into()], &here)
        }
        Task::Paper(_) => with_library("paper", &arguments, &here),
        Task::Evaluate(_) => with_library("evaluate", &arguments, &here),
    }
}

/// A task that needs the library, optimised, is a program of its own, behind a feature of its name. It is
/// built beside `unbraid`, and runs in the user's folder.
fn with_library(name: &str, arguments: &[OsString], folder: &Path) -> Result<()> {
    let programs =
        ["--workspace", "--bin", bundle::PACKAGE, "--bin", name, "--features", &format!("xtask/{name}")];
    ensure!(
        shell::cargo().args(["build", "--quiet", "--release"]).args(programs).status()?.success(),
        "`{name}` was not built"
    );
    let mut program = Command::new(shell::target_folder()?.join("release").join(name));
    ensure!(program.args(arguments).current_dir(folder).status()?.success(), "`{name}` failed");
    Ok(())
}

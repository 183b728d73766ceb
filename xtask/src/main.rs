//! Project tasks, run as `cargo xtask`.

mod bundle;
mod dist;
mod install;
mod licences;
mod shell;

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;

const KEYS_TABLE: &str = "src/model/dictionary/keys.bin";

/// Builds, installs and packs Unbraid.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the plugin, as target/bundled/unbraid.vst3 and unbraid.clap
    Bundle,
    /// Build the plugin and put it in your VST3 and CLAP folders
    Install,
    /// Pack the program, the plugin, shell completions and licences into target/dist
    Dist,
    /// Measure the built-in keys from recordings of single notes
    Keys {
        /// Holds a folder for each piano, with files named KEY-VELOCITY, such as 60-88.flac
        folder: PathBuf,
        /// The table to write [default: the one that is built in]
        #[arg(short, long)]
        output: Option<PathBuf>,
    },
    /// Rerun Tables 1 to 3 of the paper, and print our figures beside its own
    Paper {
        /// How many random matrices to average in each cell
        #[arg(long, default_value_t = 5)]
        runs: usize,
    },
}

fn main() -> Result<()> {
    let (task, here) = (Task::parse(), std::env::current_dir()?);
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    match task {
        Task::Bundle => bundle::run().map(drop),
        Task::Install => install::run(),
        Task::Dist => dist::run(),
        Task::Keys { folder, output } => {
            let output = output.map_or_else(|| KEYS_TABLE.into(), |output| here.join(output));
            with_library("keys", &[here.join(folder).into(), output.into()])
        }
        Task::Paper { runs } => with_library("paper", &[runs.to_string().into()]),
    }
}

/// A task that needs the library, optimised, is a program of its own, behind a feature of its name.
fn with_library(name: &str, arguments: &[OsString]) -> Result<()> {
    let run = ["run", "--quiet", "--release", "--package=xtask", "--features", name, "--bin", name, "--"];
    ensure!(shell::cargo().args(run).args(arguments).status()?.success(), "`{name}` failed");
    Ok(())
}

//! Project tasks, run as `cargo xtask`.

mod bundle;
mod dist;
mod install;
mod licences;
mod shell;

use anyhow::{Result, ensure};
use clap::Parser;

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
    /// Rerun Tables 1 to 3 of the paper, and print our figures beside its own
    Paper {
        /// How many random matrices to average in each cell
        #[arg(long, default_value_t = 5)]
        runs: usize,
    },
}

fn main() -> Result<()> {
    let task = Task::parse();
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    match task {
        Task::Bundle => bundle::run().map(drop),
        Task::Install => install::run(),
        Task::Dist => dist::run(),
        Task::Paper { runs } => paper(runs),
    }
}

/// The tables need the library, optimised, so they are a program of their own.
fn paper(runs: usize) -> Result<()> {
    let arguments =
        ["run", "--quiet", "--release", "--package=xtask", "--features=paper", "--bin=paper", "--"];
    let status = shell::cargo().args(arguments).arg(runs.to_string()).status()?;
    ensure!(status.success(), "the tables were not reproduced");
    Ok(())
}

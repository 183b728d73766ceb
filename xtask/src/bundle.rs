//! Builds the program and the plugin, and wraps the plugin as hosts expect it.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use cargo_metadata::MetadataCommand;

use crate::shell;

pub const PACKAGE: &str = "unbraid";
pub const VST3: &str = "unbraid.vst3";
pub const CLAP: &str = "unbraid.clap";

/// A finished release build.
pub struct Build {
    /// Cargo's target folder.
    pub target: PathBuf,
}

impl Build {
    /// The path of [`VST3`] or [`CLAP`].
    pub fn bundle(&self, name: &str) -> PathBuf {
        self.target.join("bundled").join(name)
    }
}

pub fn run() -> Result<Build> {
    let build = Build { target: MetadataCommand::new().no_deps().exec()?.target_directory.into() };
    let arguments = ["--release", "--features", "plugin"].map(String::from);
    nice_plug_xtask::build(&[PACKAGE.into()], &arguments)?;
    // Overwriting a library in place would crash a host that has it loaded.
    [VST3, CLAP].iter().try_for_each(|name| shell::remove(&build.bundle(name)))?;
    nice_plug_xtask::bundle(&build.target, PACKAGE, &arguments, false)?;
    for name in [VST3, CLAP] {
        ensure!(build.bundle(name).exists(), "{name} was not made: the library does not export it");
    }
    Ok(build)
}

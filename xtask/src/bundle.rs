//! Builds the program and the plugin, and wraps the plugin as hosts expect it.

use std::env::consts::EXE_SUFFIX;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell;

pub const PACKAGE: &str = "unbraid";
pub const VST3: &str = "unbraid.vst3";
pub const CLAP: &str = "unbraid.clap";
/// On macOS everything is built for both kinds of processor, since a DAW may run as either.
pub const IS_UNIVERSAL: bool = cfg!(target_os = "macos");
const MAC_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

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

    /// The path of the command-line program.
    pub fn program(&self) -> Result<PathBuf> {
        let name = format!("{PACKAGE}{EXE_SUFFIX}");
        let program = self.target.join("release").join(&name);
        if IS_UNIVERSAL {
            let halves = MAC_TARGETS.map(|target| self.target.join(target).join("release").join(&name));
            shell::output(Command::new("lipo").arg("-create").args(halves).arg("-output").arg(&program))?;
        }
        Ok(program)
    }
}

pub fn run() -> Result<Build> {
    let build = Build { target: shell::target_folder()? };
    let arguments = ["--release", "--features", "plugin"].map(String::from);
    if IS_UNIVERSAL {
        shell::output(Command::new("rustup").args(["target", "add"]).args(MAC_TARGETS))?;
        for target in MAC_TARGETS {
            nice_plug_xtask::build(
                &[PACKAGE.into()],
                &[&arguments[..], &[format!("--target={target}")]].concat(),
            )?;
        }
    } else {
        nice_plug_xtask::build(&[PACKAGE.into()], &arguments)?;
    }
    // Overwriting a library in place would crash a host that has it loaded.
    [VST3, CLAP].iter().try_for_each(|name| shell::remove(&build.bundle(name)))?;
    nice_plug_xtask::bundle(&build.target, PACKAGE, &arguments, IS_UNIVERSAL)?;
    for name in [VST3, CLAP] {
        ensure!(build.bundle(name).exists(), "{name} was not made: the library does not export it");
    }
    Ok(build)
}

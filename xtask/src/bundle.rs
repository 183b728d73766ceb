//! Builds the program and the plugin, and wraps the plugin as hosts expect it.

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX, OS};
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::MetadataCommand;

use crate::layout::{self, CLAP, Content, VST3};
use crate::shell;

pub const PACKAGE: &str = "unbraid";
pub const EDITOR: &str = "unbraid-editor";
/// On macOS everything is built for both kinds of processor, since a DAW may run as either.
pub const IS_UNIVERSAL: bool = cfg!(target_os = "macos");
const MAC_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

/// A finished release build.
pub struct Build {
    /// Cargo's target folder.
    pub target: PathBuf,
    pub version: String,
}

impl Build {
    /// A path within the folder of the bundles, such as [`VST3`] or [`CLAP`].
    pub fn bundle(&self, name: &str) -> PathBuf {
        self.target.join("bundled").join(name)
    }

    /// The path of a program, such as [`PACKAGE`] or [`EDITOR`].
    pub fn program(&self, name: &str) -> Result<PathBuf> {
        self.product(&format!("{name}{EXE_SUFFIX}"))
    }

    /// The path of a file that cargo has built. For a universal build, its two architectures are first joined.
    fn product(&self, name: &str) -> Result<PathBuf> {
        let folder = self.target.join(if IS_UNIVERSAL { "universal" } else { "release" });
        if IS_UNIVERSAL {
            let halves = MAC_TARGETS.map(|target| self.target.join(target).join("release").join(name));
            fs::create_dir_all(&folder)?;
            shell::output(
                Command::new("lipo").arg("-create").args(halves).arg("-output").arg(folder.join(name)),
            )?;
        }
        Ok(folder.join(name))
    }
}

pub fn run() -> Result<Build> {
    let metadata = MetadataCommand::new().no_deps().exec()?;
    let version = metadata.root_package().context("the workspace has no package")?.version.to_string();
    let build = Build { target: metadata.target_directory.into(), version };
    compile(&["--features", "plugin", "--package", PACKAGE, "--package", "unbraid-plugin"])
        .context("the plugin was not built")?;
    let library = build.product(&format!("{DLL_PREFIX}unbraid_plugin{DLL_SUFFIX}"))?;
    // Overwriting a library in place would crash a host that has it loaded.
    [VST3, CLAP].iter().try_for_each(|name| shell::remove(&build.bundle(name)))?;
    for (name, content) in layout::files(OS, ARCH, &build.version) {
        let path = build.bundle(&name);
        fs::create_dir_all(path.parent().context("a bundle has a folder")?)?;
        match content {
            Content::Library => shell::copy(&library, &path)?,
            Content::Text(text) => {
                fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?
            }
        }
    }
    for bundle in [VST3, CLAP].map(|name| build.bundle(name)) {
        if IS_UNIVERSAL {
            // Apple silicon loads nothing that is unsigned, so sign it ad hoc.
            shell::output(Command::new("codesign").args(["--force", "--sign", "-"]).arg(&bundle))?;
        }
        println!("Made {}", bundle.display());
    }
    Ok(build)
}

/// The editor is built separately, so that neither the program nor the plugin links to a sound library.
pub fn compile_editor() -> Result<()> {
    compile(&["--features", "app", "--package", PACKAGE, "--bin", EDITOR])
        .context("the editor was not built; on Linux it needs pkg-config and libasound2-dev")
}

fn compile(arguments: &[&str]) -> Result<()> {
    let mut cargo = shell::cargo();
    cargo.args(["build", "--release"]).args(arguments);
    if IS_UNIVERSAL {
        shell::output(Command::new("rustup").args(["target", "add"]).args(MAC_TARGETS))?;
        cargo.args(MAC_TARGETS.map(|target| format!("--target={target}")));
    }
    ensure!(cargo.status()?.success(), "cargo failed");
    Ok(())
}

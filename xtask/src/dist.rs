//! The release archive.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::bundle::{self, EDITOR, PACKAGE};
use crate::layout::{CLAP, VST3};
use crate::{licences, shell};

const FROM_THE_TREE: [&str; 5] = ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs", "presets"];
/// Each shell, and the file name that it looks for.
const COMPLETIONS: [(&str, &str); 4] =
    [("bash", "unbraid.bash"), ("zsh", "_unbraid"), ("fish", "unbraid.fish"), ("powershell", "_unbraid.ps1")];

pub fn run() -> Result<()> {
    let build = bundle::run()?;
    bundle::compile_editor()?;
    let processor = if bundle::IS_UNIVERSAL { "universal" } else { ARCH };
    let (dist, name) = (build.target.join("dist"), format!("{PACKAGE}-{}-{OS}-{processor}", build.version));

    let folder = dist.join(&name);
    shell::remove(&folder)?;
    write_completions(&build.program(PACKAGE)?, &folder.join("completions"))?;
    for name in [PACKAGE, EDITOR] {
        shell::copy(&build.program(name)?, &folder.join(format!("{name}{EXE_SUFFIX}")))?;
    }
    [VST3, CLAP].iter().try_for_each(|name| shell::copy(&build.bundle(name), &folder.join(name)))?;
    FROM_THE_TREE.iter().try_for_each(|name| shell::copy(Path::new(name), &folder.join(name)))?;
    shell::copy(Path::new("docs/credits.md"), &folder.join("CREDITS.md"))?;
    fs::write(folder.join("THIRD-PARTY-LICENSES.txt"), licences::notice("host-tuple")?)?;

    // All three platforms have a tar. Windows's can write zip files, but Git's may come before it on the path.
    let system = std::env::var_os("SystemRoot").filter(|_| cfg!(windows));
    let tar = system.map_or("tar".into(), |root| Path::new(&root).join(r"System32\tar.exe"));
    let archive = format!("{name}.{}", if cfg!(windows) { "zip" } else { "tar.gz" });
    shell::output(Command::new(tar).current_dir(&dist).args(["-acf", &archive, &name]))?;
    println!("Packed {}", dist.join(archive).display());
    shell::remove(&folder)
}

fn write_completions(program: &Path, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    for (shell, file) in COMPLETIONS {
        fs::write(folder.join(file), shell::output(Command::new(program).args(["completions", shell]))?)?;
    }
    Ok(())
}

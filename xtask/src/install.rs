//! Puts the bundles where hosts look for the user's own plugins, which needs no administrator.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use crate::layout::{CLAP, VST3};
use crate::{bundle, shell};

pub fn run() -> Result<()> {
    let folders = [plugin_folder("VST3")?, plugin_folder("CLAP")?];
    let build = bundle::run()?;
    for (name, folder) in [VST3, CLAP].into_iter().zip(folders) {
        let installed = folder.join(name);
        replace(&build.bundle(name), &installed)?;
        println!("Installed {}", installed.display());
    }
    Ok(())
}

/// Where the standard for `format` puts them.
fn plugin_folder(format: &str) -> Result<PathBuf> {
    let home = || env::home_dir().context("cannot find your home folder");
    Ok(match env::consts::OS {
        "macos" => home()?.join("Library/Audio/Plug-Ins").join(format),
        "windows" => {
            let local = env::var_os("LOCALAPPDATA").context("LOCALAPPDATA is not set")?;
            Path::new(&local).join(r"Programs\Common").join(format)
        }
        _ => home()?.join(format!(".{}", format.to_lowercase())),
    })
}

/// The old version goes only once the new one has been copied whole.
fn replace(bundle: &Path, installed: &Path) -> Result<()> {
    let folder = installed.parent().context("a bundle has a folder")?;
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let arriving = installed.with_added_extension("new");
    shell::remove(&arriving)?;
    shell::copy(bundle, &arriving).or_else(|error| shell::remove(&arriving).and(Err(error)))?;
    shell::remove(installed).context("close any host that has Unbraid loaded")?;
    Ok(fs::rename(arriving, installed)?)
}

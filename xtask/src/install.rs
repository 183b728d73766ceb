//! Puts the bundles where hosts look for plugins: the user's own, which needs no administrator, or those of all users.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use crate::layout::{CLAP, VST3};
use crate::{bundle, shell};

pub fn run(is_for_all: bool) -> Result<()> {
    let folder_of =
        |format: &str| plugin_folder(env::consts::OS, format, is_for_all, |name| env::var_os(name));
    let folders = [folder_of("VST3")?, folder_of("CLAP")?];
    let build = bundle::run()?;
    for (name, folder) in [VST3, CLAP].into_iter().zip(folders) {
        let (built, installed) = (build.bundle(name), folder.join(name));
        replace(&built, &installed).with_context(|| match is_for_all {
            true => format!(
                "cannot install {}; run this as an administrator, or copy {} there",
                installed.display(),
                built.display()
            ),
            false => format!("cannot install {}", installed.display()),
        })?;
        println!("Installed {}", installed.display());
    }
    if cfg!(windows) && !is_for_all {
        println!("If your DAW does not find it, run `cargo xtask install --system` as an administrator.");
    }
    Ok(())
}

/// The standard folder for plugins of a `format` on a `system`. `variable` looks up the environment.
fn plugin_folder(
    system: &str,
    format: &str,
    is_for_all: bool,
    variable: impl Fn(&str) -> Option<OsString>,
) -> Result<PathBuf> {
    let folder = |name: &str| variable(name).map(PathBuf::from).with_context(|| format!("{name} is not set"));
    Ok(match (system, is_for_all) {
        ("windows", true) => folder("COMMONPROGRAMFILES")?.join(format),
        ("windows", false) => folder("LOCALAPPDATA")?.join("Programs").join("Common").join(format),
        ("macos", true) => Path::new("/Library/Audio/Plug-Ins").join(format),
        ("macos", false) => folder("HOME")?.join("Library/Audio/Plug-Ins").join(format),
        (_, true) => Path::new("/usr/lib").join(format.to_lowercase()),
        (_, false) => folder("HOME")?.join(format!(".{}", format.to_lowercase())),
    })
}

/// Installs a `bundle`. The old version is removed only once the new one has been copied whole.
fn replace(bundle: &Path, installed: &Path) -> Result<()> {
    let folder = installed.parent().context("a bundle has a folder")?;
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let arriving = installed.with_added_extension("new");
    shell::remove(&arriving)?;
    shell::copy(bundle, &arriving).or_else(|error| shell::remove(&arriving).and(Err(error)))?;
    shell::remove(installed).context("close any host that has Unbraid loaded")?;
    Ok(fs::rename(arriving, installed)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_a_folder_for_the_user_and_one_for_all() {
        let expected = [
            ("windows", "LOCALAPPDATA/Programs/Common/VST3", "COMMONPROGRAMFILES/VST3"),
            ("macos", "HOME/Library/Audio/Plug-Ins/VST3", "/Library/Audio/Plug-Ins/VST3"),
            ("linux", "HOME/.vst3", "/usr/lib/vst3"),
        ];
        for (system, personal, shared) in expected {
            let found = [false, true].map(|is_for_all| {
                plugin_folder(system, "VST3", is_for_all, |name| Some(name.into())).unwrap()
            });
            assert_eq!(found, [personal, shared].map(PathBuf::from));
        }
    }
}

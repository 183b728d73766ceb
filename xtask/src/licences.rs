//! The licences of the crates that are linked into a release.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::fs;

use anyhow::{Context, Result, bail};
use cargo_metadata::{CargoOpt, MetadataCommand, Package};

use crate::bundle::PACKAGE;
use crate::shell;

const LICENCE_FILE_WORDS: [&str; 5] = ["licen", "copying", "copyright", "notice", "unlicense"];
/// Licences that require no notice beside a binary. The archive has the text of the first.
const WITHOUT_NOTICE: [&str; 4] = ["Apache-2.0", "BSL-1.0", "Unlicense", "Zlib"];

/// Every crate that is linked for a `target`, with its terms and source, then each distinct licence text once.
pub fn notice(target: &str) -> Result<String> {
    let mut notice =
        String::from("Unbraid includes these crates, unchanged. The source of each is at its address.\n\n");
    let mut users_of_text = BTreeMap::<String, Vec<String>>::new();
    for package in linked_packages(target)? {
        let Package { name, version, authors, license, .. } = &package;
        let terms = license.as_deref().unwrap_or("see its text below");
        writeln!(notice, "{name} {version} ({terms}) https://crates.io/crates/{name}/{version}")?;
        let mut texts = licence_texts(&package)?;
        if texts.is_empty() && !authors.is_empty() {
            writeln!(notice, "    by {}", authors.join(", "))?;
        }
        if texts.is_empty() {
            texts.extend(missing_notice(&package)?);
        }
        for text in texts {
            users_of_text.entry(text).or_default().push(name.to_string());
        }
    }
    for (text, users) in users_of_text {
        writeln!(notice, "\n{rule}\n{}\n{rule}\n\n{text}", users.join(", "), rule = "=".repeat(80))?;
    }
    Ok(notice)
}

/// `cargo tree` knows what a platform links; `cargo metadata` knows where each crate lies.
fn linked_packages(target: &str) -> Result<Vec<Package>> {
    let arguments = ["tree", "--features=app", "--edges=normal,no-proc-macro", "--prefix=none"];
    let tree =
        shell::output(shell::cargo().args(arguments).args(["--package", PACKAGE, "--target", target]))?;
    let linked: HashSet<_> = tree.lines().map(|line| line.trim_end_matches(" (*)")).collect();
    let mut packages = MetadataCommand::new().features(CargoOpt::AllFeatures).exec()?.packages;
    packages.retain(|package| linked.contains(format!("{} v{}", package.name, package.version).as_str()));
    Ok(packages)
}

/// The licence files at the top of a crate, and the texts beside any fonts that it embeds.
fn licence_texts(package: &Package) -> Result<Vec<String>> {
    let mut paths = Vec::new();
    for (folder, words) in [("", &LICENCE_FILE_WORDS[..]), ("fonts", &[".txt"])] {
        for entry in fs::read_dir(package.manifest_path.with_file_name(folder)).into_iter().flatten() {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().to_lowercase();
            if entry.path().is_file() && words.iter().any(|word| name.contains(word)) {
                paths.push(entry.path());
            }
        }
    }
    paths.iter().map(|path| Ok(String::from_utf8_lossy(&fs::read(path)?).trim().to_owned())).collect()
}

/// The notice that a crate's terms ask for, where it was published without one.
fn missing_notice(Package { name, authors, license, .. }: &Package) -> Result<Option<String>> {
    let terms = license.as_deref().unwrap_or_default();
    let ours = include_str!("../../LICENSE-MIT");
    let mit = &ours[ours.find("Permission").context("LICENSE-MIT is damaged")?..];
    let holders = if authors.is_empty() { format!("the authors of {name}") } else { authors.join(", ") };
    Ok(match terms {
        "ISC" if name.starts_with("nice-plug") => {
            Some(include_str!("../notices/nice-plug.txt").trim().into())
        }
        "MIT" => Some(format!("Copyright (c) {holders}\n\n{}", mit.trim())),
        _ if terms.split(" OR ").any(|choice| WITHOUT_NOTICE.contains(&choice)) => None,
        _ => bail!("{name} has no licence text; put the one that `{terms}` asks for in xtask/notices"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_crate_on_every_system_has_the_notice_that_its_terms_ask_for() {
        for target in ["x86_64-unknown-linux-gnu", "x86_64-pc-windows-msvc", "aarch64-apple-darwin"] {
            let notice = notice(target).unwrap();
            let text = notice.split("\nnice-plug, nice-plug-core, nice-plug-egui\n").nth(1).unwrap();
            assert!(text[..200].contains("Copyright (c) 2022-2024 Robbert van der Helm"), "{target}");
        }
    }
}

//! The licences of the crates that are linked into a release.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::fs;

use anyhow::Result;
use cargo_metadata::{CargoOpt, MetadataCommand, Package};

use crate::bundle::PACKAGE;
use crate::shell;

const LICENCE_FILE_WORDS: [&str; 5] = ["licen", "copying", "copyright", "notice", "unlicense"];

/// Every crate with its terms and source, then each distinct licence text once.
pub fn notice() -> Result<String> {
    let mut notice =
        String::from("Unbraid includes these crates, unchanged. The source of each is at its address.\n\n");
    let mut users_of_text = BTreeMap::<String, Vec<String>>::new();
    for package in linked_packages()? {
        let Package { name, version, authors, license, .. } = &package;
        let terms = license.as_deref().unwrap_or("see its text below");
        writeln!(notice, "{name} {version} ({terms}) https://crates.io/crates/{name}/{version}")?;
        let texts = licence_texts(&package)?;
        if texts.is_empty() && !authors.is_empty() {
            writeln!(notice, "    by {}", authors.join(", "))?;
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

/// `cargo tree` knows what this platform links; `cargo metadata` knows where each crate lies.
fn linked_packages() -> Result<Vec<Package>> {
    let arguments = ["tree", "--features=plugin", "--edges=normal,no-proc-macro", "--prefix=none"];
    let tree = shell::output(shell::cargo().args(arguments).args(["--package", PACKAGE]))?;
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

//! What output files and folders are called.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::input::STANDARD_INPUT;
use crate::label::{Drum, Label};

/// The list of the stems in a folder.
pub const MANIFEST_NAME: &str = "stems.json";
/// The page that shows and plays them.
pub const REPORT_NAME: &str = "report.html";
/// The notes that were found.
pub const MIDI_NAME: &str = "notes.mid";

/// Names such as `01-C4.wav`, which sort in the order given. C#4 is `Cs4`, since `#` ends a URL
/// and starts a comment in a shell.
pub fn stem_file_names(labels: &[Label]) -> Vec<String> {
    let digits = labels.len().to_string().len().max(2);
    labels.iter().zip(1..).map(|(&label, number)| format!("{number:0digits$}-{}.wav", spell(label))).collect()
}

/// Whether `name` is one that [`stem_file_names`] could give.
pub(super) fn is_stem_name(name: &OsStr) -> bool {
    let Some((number, label)) = name.to_str().and_then(|name| name.strip_suffix(".wav")?.split_once('-'))
    else {
        return false;
    };
    let word = |label: &str| label.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-').to_owned();
    let drums = [Drum::Kick, Drum::Snare, Drum::Hihat, Drum::Percussion(1)].map(Label::Drum);
    let others = [Label::Hammer, Label::Pedal, Label::Noise, Label::Other(1), Label::Residual];
    let mut known = (0..12).map(Label::Note).chain(drums).chain(others);
    number.parse::<u16>().is_ok() && known.any(|known| word(&spell(known)) == word(label))
}

fn spell(label: Label) -> String {
    label.to_string().replace('#', "s")
}

/// A folder name for each input: its own name without the extension, and `-2`, `-3` and so on
/// where that is taken, even on a disk that ignores case.
pub fn batch_folder_names(inputs: &[PathBuf]) -> Vec<OsString> {
    let folded = |name: &OsStr| name.to_string_lossy().to_lowercase();
    let wanted: HashSet<_> = inputs.iter().map(|input| folded(plain_name(input))).collect();
    let mut taken = HashSet::new();
    let choose = |input: &PathBuf| {
        let mut name = plain_name(input).to_owned();
        let mut number = 1;
        while (number > 1 && wanted.contains(&folded(&name))) || !taken.insert(folded(&name)) {
            number += 1;
            name = plain_name(input).to_owned();
            name.push(format!("-{number}"));
        }
        name
    };
    inputs.iter().map(choose).collect()
}

fn plain_name(input: &Path) -> &OsStr {
    match input.file_stem() {
        _ if input == Path::new(STANDARD_INPUT) => OsStr::new("stdin"),
        // The stem of `...wav` is `..`, which would lead out of the output folder.
        Some(stem) if stem != "." && stem != ".." => stem,
        _ => OsStr::new("audio"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stem_names_sort_in_order_and_are_recognised_again() {
        let labels: Vec<_> = (0..128).map(Label::Note).chain([Label::Other(12), Label::Residual]).collect();
        let names = stem_file_names(&labels);
        assert!(names.is_sorted());
        assert_eq!(names[61], "062-Cs4.wav");
        assert!(names.iter().all(|name| is_stem_name(name.as_ref())));
    }

    #[test]
    fn a_users_files_and_paths_are_not_taken_for_stems() {
        for name in ["01-intro.wav", "C4.wav", "01-C4.flac", "../01-C4.wav", "01-C4/../x.wav", "/01-C4.wav"] {
            assert!(!is_stem_name(name.as_ref()), "{name}");
        }
    }

    #[test]
    fn inputs_with_one_name_get_different_folders() {
        let inputs = ["a/take.wav", "b/Take.flac", "take-2.wav", "-", "...wav"].map(PathBuf::from);
        assert_eq!(batch_folder_names(&inputs), ["take", "Take-3", "take-2", "stdin", "audio"]);
    }
}

//! What output files and folders are called.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use super::format::FileType;
use crate::edit::{Bus, Performer, Title};
use crate::error::{Error, Result};
use crate::label::{Drum, Kind, Label};

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";
/// The extensions of audio and video files, including formats that are then refused with advice.
pub const AUDIO_EXTENSIONS: [&str; 30] = [
    "3gp", "aac", "ac3", "aif", "aifc", "aiff", "amr", "ape", "bwf", "caf", "flac", "m4a", "m4b", "m4v",
    "mka", "mkv", "mov", "mp2", "mp3", "mp4", "oga", "ogg", "opus", "rf64", "w64", "wav", "wave", "webm",
    "wma", "wv",
];
/// The prefix of a track's file name. It marks the file as a stem, since a track could be called anything.
const TRACK: &str = "Track-";
/// The list of the stems in a folder.
pub const MANIFEST_NAME: &str = "stems.json";
/// The page that shows and plays them.
pub const REPORT_NAME: &str = "report.html";
/// The notes that were found.
pub const MIDI_NAME: &str = "notes.mid";

pub(super) fn is_audio_name(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| AUDIO_EXTENSIONS.iter().any(|extension| ending.eq_ignore_ascii_case(extension)))
}

/// The recordings in a folder, by their names, in order. Hidden files and inner folders are left out.
pub fn recordings_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed.map_err(|cause| Error::file(folder, cause))?;
    let is_hidden =
        |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    paths.retain(|path| is_audio_name(path) && !is_hidden(path) && !path.is_dir());
    paths.sort();
    if paths.is_empty() {
        Err(Error::file(folder, "there is no audio file in this folder"))
    } else {
        Ok(paths)
    }
}

/// Names such as `01-C4.wav`, which sort in the order given. C#4 is `Cs4`, since `#` ends a URL
/// and starts a comment in a shell.
pub fn stem_file_names<'a>(
    buses: impl ExactSizeIterator<Item = &'a Bus>,
    file_type: FileType,
) -> Vec<String> {
    let digits = buses.len().to_string().len().max(2);
    buses
        .zip(1..)
        .map(|(bus, number)| format!("{number:0digits$}-{}.{}", spell(&bus.title), file_type.extension()))
        .collect()
}

/// Whether `name` is one that [`stem_file_names`] could give.
pub(super) fn is_stem_name(name: &OsStr) -> bool {
    let Some((number, title)) = name
        .to_str()
        .and_then(|name| name.strip_suffix(".wav").or(name.strip_suffix(".flac"))?.split_once('-'))
    else {
        return false;
    };
    let drums = [Drum::Kick, Drum::Snare, Drum::Hihat, Drum::Percussion(1), Drum::Metronome].map(Label::Drum);
    let others = [Label::Hammer, Label::Pedal, Label::Noise, Label::Other(1), Label::Residual];
    let stems = (12..24).map(Label::Note).chain(drums).chain(others).map(Title::Stem);
    let known: Vec<String> = stems
        .chain([Kind::Note, Kind::Drum, Kind::Other].map(Title::Kind))
        .chain(Performer::BOTH.map(Title::Performer))
        .map(|title| spell(&title))
        .collect();
    let word = |title: &str| title.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    let is_known =
        |part: &str| part.parse::<u8>().is_ok() || known.iter().any(|known| word(known) == word(part));
    let is_track = title.starts_with(TRACK) && title == spell(&Title::Track(title.into()));
    number.parse::<u16>().is_ok()
        && (is_track || title.starts_with(char::is_alphabetic) && title.split('-').all(is_known))
}

/// A title as part of a file name. Of a track's name, only the letters and digits are used.
fn spell(title: &Title) -> String {
    let name = title.to_string().replace('#', "s");
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    match title {
        Title::Stem(_) => name,
        Title::Track(_) => format!("{TRACK}{}", Vec::from_iter(words).join("-").trim_start_matches(TRACK)),
        _ => Vec::from_iter(words).join("-"),
    }
}

/// A name for the output of each input: its own name without the extension, and `-2`, `-3` and so on
/// where that is taken, even on a disk that ignores case.
pub fn batch_names(inputs: &[PathBuf]) -> Vec<OsString> {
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
        let mut buses = Bus::each(&labels);
        let tracks = ["../Left hand: é", "Track 2"].map(|name| Title::Track(name.into()));
        let groups = [Title::Keys(61, 71), Title::Kind(Kind::Drum)].into_iter().chain(tracks);
        buses.extend(groups.map(|title| Bus::new(title, [Label::Note(61)])));
        let names = stem_file_names(buses.iter(), FileType::Flac);
        assert_eq!(
            names[130..],
            ["131-Cs4-B4.flac", "132-Drums.flac", "133-Track-Left-hand-é.flac", "134-Track-2.flac"]
        );
        assert!(names.is_sorted());
        assert_eq!(names[61], "062-Cs4.flac");
        assert!(names.iter().all(|name| is_stem_name(name.as_ref())));
    }

    #[test]
    fn a_users_files_and_paths_are_not_taken_for_stems() {
        for name in [
            "01-intro.wav",
            "C4.wav",
            "01-C4.mp3",
            "../01-C4.wav",
            "01-C4/../x.wav",
            "/01-C4.wav",
            "01-Track-/../x.wav",
            "01-02.wav",
        ] {
            assert!(!is_stem_name(name.as_ref()), "{name}");
        }
    }

    #[test]
    fn inputs_with_one_name_get_different_folders() {
        let inputs = ["a/take.wav", "b/Take.flac", "take-2.wav", "-", "...wav"].map(PathBuf::from);
        assert_eq!(batch_names(&inputs), ["take", "Take-3", "take-2", "stdin", "audio"]);
    }
}

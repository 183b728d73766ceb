//! `stems.json`: what a script needs to know about a folder of stems.

use std::ffi::OsString;
use std::path::Path;

use serde::Serialize;
use serde_json::Value;

use super::limits::{MOST_MANIFEST_BYTES, MOST_MIDI_BYTES};
use super::names::{MANIFEST_NAME, MIDI_NAME, is_stem_name};
use super::text::{read_bytes, read_text};
use crate::edit::Title;
use crate::label::Kind;
use crate::model::NoiseEvent;
use crate::render::Summary;

/// The format's version. It rises only when a key changes its meaning or is removed; new keys may appear within a
/// version.
const FORMAT: u32 = 1;

#[derive(Serialize)]
struct Manifest<'a> {
    format: u32,
    rate: u32,
    channels: usize,
    samples: usize,
    tuning_hz: f32,
    components: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    notes_checksum: Option<u32>,
    stems: Vec<ListedStem<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    events: Option<Vec<ListedEvent>>,
}

#[derive(Serialize)]
struct ListedEvent {
    label: String,
    kind: Kind,
    onset_seconds: f64,
    end_seconds: f64,
    level_db: f32,
}

#[derive(Serialize)]
struct ListedStem<'a> {
    file: &'a str,
    label: String,
    kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    midi: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    holds: Option<Vec<String>>,
    level_db: f32,
}

/// The text of `stems.json`, given a file name for each of the summary's stems, and any `notes.mid`.
pub fn stems_json(summary: &Summary, file_names: &[String], midi: Option<&[u8]>) -> String {
    let to_tenths = |value: f32| (value * 10.0).round() / 10.0;
    let stems = summary.stems.iter().zip(file_names).map(|(stem, file)| ListedStem {
        file,
        label: stem.bus.title.to_string(),
        kind: stem.bus.kind(),
        midi: stem.bus.midi(),
        holds: (!matches!(stem.bus.title, Title::Stem(_)))
            .then(|| stem.bus.labels.iter().copied().map(|label| label.to_string()).collect()),
        level_db: to_tenths(stem.level_db()),
    });
    let to_hundredths = |seconds: f64| (seconds * 100.0).round() / 100.0;
    let event = |event: &NoiseEvent| ListedEvent {
        label: event.label.to_string(),
        kind: event.label.kind(),
        onset_seconds: to_hundredths(event.onset_seconds),
        end_seconds: to_hundredths(event.end_seconds),
        level_db: to_tenths(event.level_db),
    };
    let manifest = Manifest {
        format: FORMAT,
        rate: summary.spec.rate,
        channels: summary.spec.channels,
        samples: summary.spec.length,
        tuning_hz: to_tenths(summary.tuning_hz),
        components: summary.components,
        notes_checksum: midi.map(crc32fast::hash),
        stems: stems.collect(),
        events: summary.noises.as_ref().map(|events| events.iter().map(event).collect()),
    };
    serde_json::to_string_pretty(&manifest).expect("numbers and strings always serialise") + "\n"
}

/// The stems and notes that an earlier run left in `folder`, which are about to be deleted. Anyone can edit the list,
/// so this includes only names that Unbraid could have written, and `notes.mid` only if it is unchanged.
pub(super) fn listed_files(folder: &Path) -> Vec<OsString> {
    let text = read_text(&folder.join(MANIFEST_NAME), MOST_MANIFEST_BYTES).unwrap_or_default();
    let manifest: Value = serde_json::from_str(&text).unwrap_or_default();
    let stems = manifest["stems"].as_array().into_iter().flatten();
    let names = stems.filter_map(|stem| stem["file"].as_str()).map(OsString::from);
    let is_ours = |checksum: &u64| {
        read_bytes(&folder.join(MIDI_NAME), MOST_MIDI_BYTES)
            .is_ok_and(|midi| *checksum == u64::from(crc32fast::hash(&midi)))
    };
    let midi = manifest["notes_checksum"].as_u64().filter(is_ours).map(|_| MIDI_NAME.into());
    names.filter(|name| is_stem_name(name)).chain(midi).collect()
}

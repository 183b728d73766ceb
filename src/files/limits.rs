//! The most that a file may claim or hold. Each limit is above what recorders and DAWs write.

use std::io;

use crate::audio::Spec;

/// Real WAV files have about ten.
pub const MOST_CHUNKS: usize = 4096;
/// Room for the largest cover art.
pub const MOST_METADATA_BYTES: u64 = 64 << 20;
/// A preset that sets every key, with comments, is 4 kB.
pub const MOST_PRESET_BYTES: u64 = 64 << 10;
/// A usual model is 1 MB; one with the most components and the longest window is near this.
pub const MOST_MODEL_BYTES: u64 = 128 << 20;
/// An hour of a player piano, with its pedal's every move, is 2 MB.
pub const MOST_MIDI_BYTES: u64 = 16 << 20;
/// An hour of piano music is about 15 MB of MusicXML. For an `.mxl` file, the limit applies both packed and unpacked.
pub const MOST_SCORE_BYTES: u64 = 64 << 20;
/// An hour of piano music in MusicXML has about a million.
pub const MOST_XML_NODES: u32 = 5_000_000;
/// MusicXML's own elements go about eight deep.
pub const MOST_XML_DEPTH: usize = 32;
/// An opera has about 5000 bars, and a symphony 100 000 notes.
pub const MOST_SCORE_BARS: usize = 50_000;
pub const MOST_SCORE_NOTES: usize = 500_000;
/// Each track may become a file.
pub const MOST_TRACKS: usize = 128;
/// Room for an edit to every note of an hour.
pub const MOST_EDITS_BYTES: u64 = 1 << 20;
/// Each stem takes about 150 bytes of `stems.json`.
pub const MOST_MANIFEST_BYTES: u64 = 1 << 20;

/// Refuses a recording whose shape is past the limits.
pub fn check(spec: Spec) -> io::Result<()> {
    spec.check().map_err(refusal)
}

/// An error for content that is refused, as opposed to a read that failed.
pub fn refusal(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

/// An error for content that another program may be able to convert. The user is shown an ffmpeg command for it.
pub fn convertible(cause: String) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, cause)
}

/// A [`convertible`] error for the format or codec called `name`.
pub fn unsupported(name: &str) -> io::Error {
    convertible(format!("{name} is not supported"))
}

pub fn too_many_bars() -> String {
    format!("it has more than {MOST_SCORE_BARS} bars")
}

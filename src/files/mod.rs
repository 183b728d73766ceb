//! Everything that is read from or written to disk.

mod bytes;
mod caf;
mod decode;
mod edits;
mod encoding;
mod flac;
mod format;
mod input;
mod limits;
mod manifest;
mod metadata;
mod midi;
mod model;
mod names;
mod output;
mod plain;
mod preset;
mod regions;
mod score;
mod speakers;
mod staging;
mod swap;
#[cfg(test)]
mod tests;
mod text;
mod warning;
mod wav;
mod wrapping;
mod writer;

pub use edits::read_edits;
pub use format::{Depth, FileType, OutputFormat};
pub use input::AudioFile;
pub use manifest::stems_json;
pub use midi::{Guess, read_midi};
pub use model::read_model;
pub use names::{
    AUDIO_EXTENSIONS, MANIFEST_NAME, MIDI_NAME, REPORT_NAME, STANDARD_INPUT, batch_names, recordings_in,
    stem_file_names,
};
pub use output::{OutputFile, StemFolder};
pub use preset::Preset;
pub use regions::{read_regions, repair_labels};
pub use score::read_score;
pub use staging::Overwrite;
pub use writer::AudioWriter;
// The bare parsers, for the fuzz targets.
#[cfg(feature = "internals")]
pub use {
    caf::read_caf_header,
    decode::{SoundTracks, add_user_data, edit_list, has_band_replication, scan_frames},
    metadata::{Tags, add_aiff_chunks},
    midi::parse_midi,
    plain::PlainHeader,
    regions::parse_regions,
    score::parse_score,
    text::decode_text,
    wav::read_wav_header,
    wrapping::unwrapped,
};

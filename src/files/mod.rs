//! Everything that is read from or written to disk.

mod compressed;
mod input;
mod limits;
mod manifest;
mod model;
mod names;
mod output;
mod preset;
mod regions;
mod staging;
#[cfg(test)]
mod testing;
mod text;
mod wav;

pub use input::AudioFile;
pub use manifest::stems_json;
pub use model::read_model;
#[cfg(feature = "plugin")]
pub use model::write_model;
pub use names::{MANIFEST_NAME, MIDI_NAME, REPORT_NAME, batch_folder_names, stem_file_names};
pub use output::{OutputFile, StemFolder};
pub use preset::Preset;
pub use regions::{read_regions, repair_labels};
pub use staging::Overwrite;
pub use wav::{Depth, WavFormat, WavWriter};
// The bare parsers, for the fuzz targets.
#[cfg(feature = "internals")]
pub use {regions::parse_regions, text::decode_text, wav::Header as WavHeader};

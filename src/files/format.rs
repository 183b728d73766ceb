//! Everything about an output file but its samples.

use std::path::Path;
use std::str::FromStr;

use super::metadata::Metadata;
use crate::audio::Spec;

const MOST_FLAC_CHANNELS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum FileType {
    #[default]
    Wav,
    Flac,
}

impl FileType {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Wav => "wav",
            Self::Flac => "flac",
        }
    }

    /// The type that a path's extension names, if it is one of these.
    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        [Self::Wav, Self::Flac]
            .into_iter()
            .find(|file_type| extension.eq_ignore_ascii_case(file_type.extension()))
    }
}

/// How samples are stored in the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Dithered integers.
    Int16,
    /// Dithered integers.
    Int24,
    /// Exact, and cannot clip.
    Float32,
}

impl Depth {
    /// The size of one sample.
    pub fn bits(self) -> u16 {
        match self {
            Self::Int16 => 16,
            Self::Int24 => 24,
            Self::Float32 => 32,
        }
    }
}

impl FromStr for Depth {
    type Err = &'static str;

    fn from_str(bits: &str) -> Result<Self, Self::Err> {
        match bits {
            "16" => Ok(Self::Int16),
            "24" => Ok(Self::Int24),
            "32" => Ok(Self::Float32),
            _ => Err("expected 16, 24 or 32 (float)"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct OutputFormat {
    pub spec: Spec,
    pub file_type: FileType,
    pub depth: Depth,
    pub metadata: Metadata,
}

impl OutputFormat {
    /// A format with no metadata. Its samples are as exact as its type allows, unless a `depth` is given.
    pub fn new(spec: Spec, file_type: FileType, depth: Option<Depth>) -> Self {
        let depth = depth.unwrap_or(if file_type == FileType::Flac { Depth::Int24 } else { Depth::Float32 });
        Self { spec, file_type, depth, metadata: Metadata::default() }
    }

    /// The format for a stem. It keeps only the time reference and speakers, so that it lines up with the recording in
    /// a DAW.
    pub fn of_stem(&self) -> Self {
        Self { metadata: Metadata { placement: self.metadata.placement, ..Metadata::default() }, ..*self }
    }

    /// The size of the samples before any compression.
    pub fn data_bytes(&self) -> u64 {
        self.spec.length as u64 * self.spec.channels as u64 * u64::from(self.depth.bits() / 8)
    }

    /// The space that must be free before the file is begun. FLAC may shrink to almost nothing.
    pub fn least_bytes(&self) -> u64 {
        if self.file_type == FileType::Wav { self.data_bytes() } else { 0 }
    }

    /// The reason why a file of this format cannot be written, if there is one.
    pub(super) fn fault(&self) -> Option<String> {
        let channels = self.spec.channels;
        match (self.file_type, self.depth) {
            (FileType::Flac, Depth::Float32) => {
                Some("FLAC holds no floats; give --bits 24 or 16, or write WAV".into())
            }
            (FileType::Flac, _) if channels > MOST_FLAC_CHANNELS => Some(format!(
                "FLAC holds up to {MOST_FLAC_CHANNELS} channels, and there are {channels}; write WAV"
            )),
            _ => None,
        }
    }
}

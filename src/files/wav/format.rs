//! The shape of a WAV file to be written, and the header that says so.

use std::str::FromStr;

use super::{BEXT_TIME_OFFSET, Placement, TAG_EXTENSIBLE, TAG_FLOAT, TAG_PCM};
use crate::audio::Spec;

/// A `bext` chunk with no coding history.
const BEXT_BYTES: usize = 602;
const BEXT_ORIGINATOR_OFFSET: usize = 256;
/// What follows the format tag in the GUID of an extensible header.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

/// How samples are stored in the output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Depth {
    /// Dithered integers.
    Int16,
    /// Dithered integers.
    Int24,
    /// Exact, and cannot clip.
    #[default]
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

/// Everything about an output file but its samples. The length is known from the start, so the
/// header is written once and never patched.
#[derive(Clone, Copy, Debug)]
pub struct WavFormat {
    pub spec: Spec,
    pub depth: Depth,
    pub placement: Placement,
}

impl WavFormat {
    /// A format with no time reference and no channel mask.
    pub fn new(spec: Spec, depth: Depth) -> Self {
        Self { spec, depth, placement: Placement::default() }
    }

    /// The size of the finished file.
    pub fn file_bytes(&self) -> u64 {
        self.header().len() as u64 + self.data_bytes().next_multiple_of(2)
    }

    pub(super) fn data_bytes(&self) -> u64 {
        self.spec.length as u64 * u64::from(self.block_bytes())
    }

    /// All that precedes the samples: RIFF, or RF64 if the sizes need more than 32 bits.
    pub(super) fn header(&self) -> Vec<u8> {
        let (data_bytes, length) = (self.data_bytes(), self.spec.length as u64);
        let mut chunks = chunk(b"fmt ", &self.format_body());
        if self.depth == Depth::Float32 {
            chunks.extend(chunk(b"fact", &u32::try_from(length).unwrap_or(u32::MAX).to_le_bytes()));
        }
        if let Some(time_reference) = self.placement.time_reference {
            chunks.extend(chunk(b"bext", &bext_body(time_reference)));
        }
        let riff_bytes = (b"WAVE".len() + chunks.len() + 8) as u64 + data_bytes.next_multiple_of(2);
        if let Ok(riff_bytes) = u32::try_from(riff_bytes) {
            let (riff_size, data_size) = (riff_bytes.to_le_bytes(), (data_bytes as u32).to_le_bytes());
            return [b"RIFF", &riff_size, b"WAVE", &chunks[..], b"data", &data_size].concat();
        }
        const DS64_CHUNK_BYTES: u64 = 36;
        const SEE_DS64: &[u8] = &[0xff; 4];
        let sizes = [riff_bytes + DS64_CHUNK_BYTES, data_bytes, length].map(u64::to_le_bytes);
        let ds64 = chunk(b"ds64", &[sizes.as_flattened(), &[0; 4]].concat());
        [b"RF64", SEE_DS64, b"WAVE", &ds64, &chunks, b"data", SEE_DS64].concat()
    }

    fn block_bytes(&self) -> u16 {
        self.spec.channels as u16 * (self.depth.bits() / 8)
    }

    fn format_body(&self) -> Vec<u8> {
        let Spec { rate, channels, .. } = self.spec;
        let tag = if self.depth == Depth::Float32 { TAG_FLOAT } else { TAG_PCM };
        let mask = self.placement.channel_mask.or((channels > 2).then_some(0));
        let mut body = Vec::new();
        body.extend(mask.map_or(tag, |_| TAG_EXTENSIBLE).to_le_bytes());
        body.extend((channels as u16).to_le_bytes());
        body.extend(rate.to_le_bytes());
        body.extend((rate * u32::from(self.block_bytes())).to_le_bytes());
        body.extend(self.block_bytes().to_le_bytes());
        let bits = self.depth.bits().to_le_bytes();
        body.extend(bits);
        let extension = mask.map_or(Vec::new(), |mask| {
            [&bits[..], &mask.to_le_bytes(), &tag.to_le_bytes(), &GUID_TAIL].concat()
        });
        if tag != TAG_PCM || mask.is_some() {
            body.extend((extension.len() as u16).to_le_bytes());
            body.extend(extension);
        }
        body
    }
}

/// `body` has an even size.
fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

fn bext_body(time_reference: u64) -> [u8; BEXT_BYTES] {
    const ORIGINATOR: &[u8] = b"Unbraid";
    let mut body = [0; BEXT_BYTES];
    body[BEXT_ORIGINATOR_OFFSET..][..ORIGINATOR.len()].copy_from_slice(ORIGINATOR);
    body[BEXT_TIME_OFFSET..][..8].copy_from_slice(&time_reference.to_le_bytes());
    body
}

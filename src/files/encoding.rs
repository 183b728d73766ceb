//! How one sample is stored, for the encodings that give each sample its own bytes.

use std::io;

use super::bytes::ByteOrder;
use super::limits::refusal;

pub const TAG_PCM: u16 = 0x0001;
pub const TAG_FLOAT: u16 = 0x0003;
const TAG_A_LAW: u16 = 0x0006;
const TAG_MU_LAW: u16 = 0x0007;
/// The real tag is then the start of a GUID further on.
pub const TAG_EXTENSIBLE: u16 = 0xfffe;

/// A sample format. Integers with fewer valid bits sit at the top of their bytes, so they need no variants of their
/// own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Unsigned8,
    Signed8,
    Signed16,
    Signed24,
    Signed32,
    Float32,
    Float64,
    ALaw,
    MuLaw,
}

const FULL_SCALE_16: f32 = 32_768.0;
const FULL_SCALE_32: f32 = 2_147_483_648.0;

impl Encoding {
    /// For a WAV file's format `tag` and the size of its samples; `None` if they are compressed in blocks.
    pub fn of(tag: u16, bytes: usize) -> io::Result<Option<Self>> {
        Ok(Some(match (tag, bytes) {
            (TAG_PCM, 1) => Self::Unsigned8,
            (TAG_PCM, 2) => Self::Signed16,
            (TAG_PCM, 3) => Self::Signed24,
            (TAG_PCM, 4) => Self::Signed32,
            (TAG_FLOAT, 4) => Self::Float32,
            (TAG_FLOAT, 8) => Self::Float64,
            (TAG_A_LAW, 1) => Self::ALaw,
            (TAG_MU_LAW, 1) => Self::MuLaw,
            (TAG_PCM | TAG_FLOAT | TAG_A_LAW | TAG_MU_LAW, _) => {
                return Err(refusal(format!("WAV samples of {} bits are not supported", bytes * 8)));
            }
            _ => return Ok(None),
        }))
    }

    /// Floats or signed integers of so many `bits`.
    pub fn linear(is_float: bool, bits: u64) -> Option<Self> {
        let kinds = if is_float {
            &[Self::Float32, Self::Float64][..]
        } else {
            &[Self::Signed8, Self::Signed16, Self::Signed24, Self::Signed32]
        };
        kinds.iter().copied().find(|kind| 8 * kind.bytes() as u64 == bits)
    }

    /// The size of one sample.
    pub fn bytes(self) -> usize {
        match self {
            Self::Unsigned8 | Self::Signed8 | Self::ALaw | Self::MuLaw => 1,
            Self::Signed16 => 2,
            Self::Signed24 => 3,
            Self::Signed32 | Self::Float32 => 4,
            Self::Float64 => 8,
        }
    }

    /// Decodes `bytes` into `samples`. Big-endian bytes are swapped in place.
    pub fn decode(self, order: ByteOrder, bytes: &mut [u8], samples: &mut [f32]) {
        if order == ByteOrder::Big {
            bytes.chunks_exact_mut(self.bytes()).for_each(<[u8]>::reverse);
        }
        let from_32_bits = |word| i32::from_le_bytes(word) as f32 / FULL_SCALE_32;
        match self {
            Self::Unsigned8 => convert(bytes, samples, |[byte]| (f32::from(byte) - 128.0) / 128.0),
            Self::Signed8 => convert(bytes, samples, |word| f32::from(i8::from_le_bytes(word)) / 128.0),
            Self::Signed16 => {
                convert(bytes, samples, |word| f32::from(i16::from_le_bytes(word)) / FULL_SCALE_16)
            }
            Self::Signed24 => convert(bytes, samples, |[low, mid, high]| from_32_bits([0, low, mid, high])),
            Self::Signed32 => convert(bytes, samples, from_32_bits),
            Self::Float32 => convert(bytes, samples, f32::from_le_bytes),
            Self::Float64 => convert(bytes, samples, |word| f64::from_le_bytes(word) as f32),
            Self::ALaw => convert(bytes, samples, |[byte]| expand_a_law(byte)),
            Self::MuLaw => convert(bytes, samples, |[byte]| expand_mu_law(byte)),
        }
    }
}

fn convert<const BYTES: usize>(bytes: &[u8], samples: &mut [f32], decode: impl Fn([u8; BYTES]) -> f32) {
    for (sample, word) in samples.iter_mut().zip(bytes.as_chunks().0) {
        *sample = decode(*word);
    }
}

/// G.711 codes are tiny floats: a sign, a three-bit segment and a four-bit step within it.
fn g711_fields(code: u8) -> (bool, u8, u16) {
    (code & 0x80 != 0, code >> 4 & 7, u16::from(code & 15))
}

fn expand_a_law(byte: u8) -> f32 {
    let (positive, segment, step) = g711_fields(byte ^ 0x55);
    let centre = step * 16 + 8;
    let size = f32::from(if segment == 0 { centre } else { (centre + 256) << (segment - 1) });
    (if positive { size } else { -size }) / FULL_SCALE_16
}

fn expand_mu_law(byte: u8) -> f32 {
    const BIAS: u16 = 132;
    let (negative, segment, step) = g711_fields(!byte);
    let size = f32::from(((step * 8 + BIAS) << segment) - BIAS);
    (if negative { -size } else { size }) / FULL_SCALE_16
}

//! What surrounds the samples in a WAV file. Their length is known from the start, so nothing is patched.

use crate::audio::Spec;
use crate::files::encoding::{TAG_EXTENSIBLE, TAG_FLOAT, TAG_PCM};
use crate::files::format::{Depth, OutputFormat};
use crate::files::metadata::Chunk;

/// What follows the format tag in the GUID of an extensible header.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
const DS64_CHUNK_BYTES: u64 = 36;
/// The size of whatever has its true size in the `ds64` chunk.
const SEE_DS64: [u8; 4] = [0xff; 4];

/// The pieces before the samples and after them: RIFF, or RF64 if the sizes need more than 32 bits.
pub fn surroundings(format: &OutputFormat) -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
    let (data_bytes, length) = (format.data_bytes(), format.spec.length as u64);
    let mut before = vec![Chunk::new(b"fmt ", format_body(format)).bytes()];
    if format.depth == Depth::Float32 {
        before.push(Chunk::new(b"fact", u32::try_from(length).unwrap_or(u32::MAX).to_le_bytes()).bytes());
    }
    let mut after = Vec::new();
    for chunk in format.metadata.wav_chunks(format.spec.rate) {
        if chunk.name == *b"bext" { &mut before } else { &mut after }.push(chunk.bytes());
    }
    let chunk_bytes: usize = before.iter().chain(&after).map(Vec::len).sum();
    let riff_bytes = (b"WAVE".len() + chunk_bytes + 8) as u64 + data_bytes.next_multiple_of(2);
    let (start, data_size) = match u32::try_from(riff_bytes) {
        Ok(riff_bytes) => {
            (vec![[*b"RIFF", riff_bytes.to_le_bytes(), *b"WAVE"].concat()], (data_bytes as u32).to_le_bytes())
        }
        Err(_) => {
            let sizes = [riff_bytes + DS64_CHUNK_BYTES, data_bytes, length].map(u64::to_le_bytes);
            let ds64 = Chunk::new(b"ds64", [sizes.as_flattened(), &[0; 4]].concat());
            (vec![[*b"RF64", SEE_DS64, *b"WAVE"].concat(), ds64.bytes()], SEE_DS64)
        }
    };
    ([start, before, vec![[*b"data", data_size].concat()]].concat(), after)
}

fn format_body(format: &OutputFormat) -> Vec<u8> {
    let Spec { rate, channels, .. } = format.spec;
    let tag = if format.depth == Depth::Float32 { TAG_FLOAT } else { TAG_PCM };
    let mask = format.metadata.placement.channel_mask.or((channels > 2).then_some(0));
    let (bits, block_bytes) =
        (format.depth.bits().to_le_bytes(), channels as u16 * (format.depth.bits() / 8));
    let mut body = Vec::new();
    body.extend(mask.map_or(tag, |_| TAG_EXTENSIBLE).to_le_bytes());
    body.extend((channels as u16).to_le_bytes());
    body.extend(rate.to_le_bytes());
    body.extend((rate * u32::from(block_bytes)).to_le_bytes());
    body.extend(block_bytes.to_le_bytes());
    body.extend(bits);
    let extension = mask
        .map_or(Vec::new(), |mask| [&bits[..], &mask.to_le_bytes(), &tag.to_le_bytes(), &GUID_TAIL].concat());
    if tag != TAG_PCM || mask.is_some() {
        body.extend((extension.len() as u16).to_le_bytes());
        body.extend(extension);
    }
    body
}

//! Markers, loops and the other chunks of AIFF, in WAV's form.

use std::io;

use super::Metadata;
use super::chunk::Chunk;
use crate::audio::Spec;
use crate::files::bytes::{ByteOrder, Seekable};
use crate::files::limits::{MOST_CHUNKS, MOST_METADATA_BYTES};
use crate::files::speakers::Speakers;
use crate::files::text::decode_name;

/// Room for all the markers that AIFF can number, with short names.
const MOST_MARKER_BYTES: u64 = 1 << 20;
/// Where the sustain loop and the release loop lie in an `INST` chunk.
const LOOP_OFFSETS: [usize; 2] = [8, 14];

/// The `cue ` chunk and the list of labels for some markers, each a sample and a name.
pub fn cue_chunks(markers: &[(u32, String)]) -> Vec<Chunk> {
    let (mut points, mut labels) = (words([markers.len() as u32]), b"adtl".to_vec());
    for ((sample, name), id) in markers.iter().zip(1..) {
        points.extend(words([id, *sample, u32::from_le_bytes(*b"data"), 0, 0, *sample]));
        labels.extend(Chunk::new(b"labl", [&words([id]), name.as_bytes(), b"\0"].concat()).bytes());
    }
    if markers.is_empty() {
        Vec::new()
    } else {
        vec![Chunk::new(b"cue ", points), Chunk::new(b"LIST", labels)]
    }
}

/// Adds the markers, root note, loops and ID3 tag of the AIFF file at `start`, as a WAV file would have them, and returns its speakers.
pub fn add_aiff_chunks(
    file: &mut impl Seekable,
    start: u64,
    spec: Spec,
    metadata: &mut Metadata,
) -> io::Result<Option<Speakers>> {
    let mut speakers = None;
    let (mut position, mut marks, mut instrument) = (start + 12, Vec::new(), Vec::new());
    for _ in 0..MOST_CHUNKS {
        let header = file.bytes_at(position, 8)?;
        let Some(size) = ByteOrder::Big.field(&header, 4, 4) else { break };
        match &header[..4] {
            b"MARK" => marks = file.bytes_at(position + 8, size.min(MOST_MARKER_BYTES))?,
            b"CHAN" => {
                speakers = Speakers::of_core_audio(
                    &file.bytes_at(position + 8, size.min(MOST_MARKER_BYTES))?,
                    spec.channels,
                )
            }
            b"INST" => instrument = file.bytes_at(position + 8, size.min(MOST_MARKER_BYTES))?,
            b"ID3 " | b"id3 " => {
                metadata.tags.keep_whole(&file.bytes_at(position + 8, size.min(MOST_METADATA_BYTES))?)
            }
            _ => {}
        }
        position += 8 + size.next_multiple_of(2);
    }
    let mut rest = marks.get(2..).unwrap_or_default();
    let marker = || {
        let (id, sample) = (ByteOrder::Big.field(rest, 0, 2)?, ByteOrder::Big.field(rest, 2, 4)? as u32);
        let name = rest.get(7..7 + usize::from(*rest.get(6)?))?;
        rest = rest.get((7 + name.len()).next_multiple_of(2)..).unwrap_or_default();
        Some((id, (sample, decode_name(name))))
    };
    let (ids, markers): (Vec<u64>, Vec<(u32, String)>) = std::iter::from_fn(marker).unzip();
    let sample_of = |id: u64| Some(markers[ids.iter().position(|&known| known == id)?].0);
    metadata.chunks.extend(cue_chunks(&markers).into_iter().chain(sampler_chunk(
        &instrument,
        sample_of,
        spec.rate,
    )));
    metadata.placement.channel_mask = speakers.as_ref().map(Speakers::mask);
    Ok(speakers)
}

fn sampler_chunk(instrument: &[u8], sample_of: impl Fn(u64) -> Option<u32>, rate: u32) -> Option<Chunk> {
    let &[key, cents, ..] = instrument else { return None };
    let read_loop = |offset: usize| {
        let [mode, start, end] = [0, 2, 4].map(|field| ByteOrder::Big.field(instrument, offset + field, 2));
        // AIFF's loop ends before its marker, and WAV's with its last sample.
        Some(words([
            0,
            mode?.checked_sub(1)? as u32,
            sample_of(start?)?,
            sample_of(end?)?.checked_sub(1)?,
            0,
            0,
        ]))
    };
    let loops: Vec<Vec<u8>> = LOOP_OFFSETS.into_iter().filter_map(read_loop).collect();
    // AIFF gives how far to retune the sound, and WAV the pitch that it has.
    let pitch = (f64::from(key) - f64::from(cents as i8) / 100.0).max(0.0);
    let fraction = (pitch.fract() * f64::from(u32::MAX)) as u32;
    let header = words([0, 0, 1_000_000_000 / rate, pitch as u32, fraction, 0, 0, loops.len() as u32, 0]);
    Some(Chunk::new(b"smpl", [header, loops.concat()].concat()))
}

fn words<const COUNT: usize>(values: [u32; COUNT]) -> Vec<u8> {
    values.into_iter().flat_map(u32::to_le_bytes).collect()
}

//! Uncompressed CAF. It is read here because a recorder that stops early leaves the data size unset, which symphonia
//! refuses.

use std::io;
use std::ops::Range;

use super::bytes::ByteOrder::{self, Big};
use super::bytes::Seekable;
use super::encoding::Encoding;
use super::limits::{self, MOST_CHUNKS};
use super::metadata::Metadata;
use super::plain::{Ending, PlainHeader};
use super::speakers::Speakers;
use crate::audio::Spec;

const CHUNK_HEADER_BYTES: u64 = 12;
/// The `data` chunk begins with a count of edits, before the samples.
const EDIT_COUNT_BYTES: u64 = 4;
/// The most that is read of any chunk other than `data`.
const MOST_BODY_BYTES: u64 = 256 << 10;
const MARKER_BYTES: usize = 28;

/// Reads the header of the `content` of a file. Returns `None` if it is compressed, or is not CAF.
pub fn read_caf_header(file: &mut impl Seekable, content: Range<u64>) -> io::Result<Option<PlainHeader>> {
    let start = file.bytes_at(content.start, 52)?;
    let Some((rate, channels, encoding, order)) = description(&start) else { return Ok(None) };
    limits::check(Spec { rate, channels, length: 0 })?;
    let (mut position, mut data, mut ending) =
        (content.start + 8, content.end..content.end, Ending::AsPromised);
    let (mut metadata, mut markers, mut names) = (Metadata::default(), Vec::new(), Vec::new());
    let mut speakers = None;
    for _ in 0..MOST_CHUNKS {
        let header = file.bytes_at(position, CHUNK_HEADER_BYTES.min(content.end - position))?;
        let Some(size) = Big.field(&header, 4, 8) else { break };
        let start = position + CHUNK_HEADER_BYTES;
        position = start.saturating_add(size).min(content.end);
        let mut body = || file.bytes_at(start, size.min(MOST_BODY_BYTES));
        match &header[..4] {
            b"data" => {
                data = position.min(start + EDIT_COUNT_BYTES)..position;
                ending = if size != u64::MAX && size > position - start { Ending::CutOff } else { ending };
            }
            b"mark" => markers = body()?,
            b"strg" => names = body()?,
            b"chan" => speakers = Speakers::of_core_audio(&body()?, channels),
            b"info" => {
                let text = String::from_utf8_lossy(body()?.get(4..).unwrap_or_default()).into_owned();
                let words: Vec<&str> = text.split('\0').collect();
                words.as_chunks().0.iter().for_each(|[name, value]| metadata.tags.add(name, value));
            }
            _ => {}
        }
    }
    let markers = markers.get(8..).unwrap_or_default().as_chunks::<MARKER_BYTES>().0;
    metadata.tags.chapters.extend(markers.iter().map(|marker| {
        let sample = f64::from_bits(Big.number(&marker[4..12]));
        (sample / f64::from(rate), name(&names, &marker[12..16]).unwrap_or_default())
    }));
    metadata.placement.channel_mask = speakers.as_ref().map(Speakers::mask);
    let length = (data.end - data.start) / (channels * encoding.bytes()) as u64;
    let spec = Spec { rate, channels, length: usize::try_from(length).map_err(io::Error::other)? };
    limits::check(spec)
        .map(|()| Some(PlainHeader { spec, encoding: Ok(encoding), order, speakers, data, ending, metadata }))
}

/// The rate, the channels and the samples' form, from the chunk that comes first.
fn description(start: &[u8]) -> Option<(u32, usize, Encoding, ByteOrder)> {
    let body = start.strip_prefix(b"caff")?.get(4..)?.strip_prefix(b"desc")?.get(8..40)?;
    let [flags, packet_bytes, channels, bits] =
        [12, 16, 24, 28].map(|offset| Big.number(&body[offset..][..4]));
    let encoding = match (&body[8..12], flags & 1 == 1, bits) {
        (b"lpcm", is_float, bits) => Encoding::linear(is_float, bits)?,
        (b"alaw", ..) => Encoding::ALaw,
        (b"ulaw", ..) => Encoding::MuLaw,
        _ => return None,
    };
    let (rate, order) =
        (f64::from_bits(Big.number(&body[..8])), if flags & 2 == 0 { Big } else { ByteOrder::Little });
    (packet_bytes == channels * encoding.bytes() as u64).then_some((
        rate.round() as u32,
        channels as usize,
        encoding,
        order,
    ))
}

/// The text with this `id` in the chunk of strings: a count, an ID and an offset for each, and the texts.
fn name(strings: &[u8], id: &[u8]) -> Option<String> {
    let (entries, texts) = strings.get(4..)?.split_at_checked(12 * Big.field(strings, 0, 4)? as usize)?;
    let offset = Big.number(&entries.chunks(12).find(|entry| entry.starts_with(id))?[4..]);
    Some(String::from_utf8_lossy(texts.get(offset as usize..)?.split(|&byte| byte == 0).next()?).into_owned())
}

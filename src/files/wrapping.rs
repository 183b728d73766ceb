//! The tags that taggers put before and after a file of any format.

use std::io;
use std::ops::Range;

use super::bytes::{ByteOrder, Seekable};

const ID3V2_HEADER_BYTES: u64 = 10;
const ID3V1_BYTES: u64 = 128;
const APE_FOOTER_BYTES: u64 = 32;
/// A Lyrics3 tag ends with six digits and `LYRICS200`.
const LYRICS_FOOTER_BYTES: u64 = 15;
/// The most tags that are stripped from each end.
const MOST_TAGS: usize = 16;

/// The byte range of a file without such tags.
pub fn unwrapped(file: &mut impl Seekable) -> io::Result<Range<u64>> {
    let (mut start, mut end) = (0, file.size()?);
    for _ in 0..MOST_TAGS {
        start += id3v2_bytes(&file.bytes_at(start, ID3V2_HEADER_BYTES)?).unwrap_or(0);
        let tail = file.bytes_at(end.saturating_sub(ID3V1_BYTES), end.min(ID3V1_BYTES))?;
        end -= last_tag_bytes(&tail).filter(|&bytes| bytes <= end).unwrap_or(0);
    }
    Ok(start.min(end)..end)
}

/// Whether these bytes begin a tag.
pub fn is_tag(start: &[u8]) -> bool {
    id3v2_bytes(start).is_some()
        || [&b"TAG"[..], b"APETAGEX", b"LYRICSBEGIN"].iter().any(|mark| start.starts_with(mark))
}

/// The size of the ID3v2 tag that these bytes begin, if they do.
pub fn id3v2_bytes(start: &[u8]) -> Option<u64> {
    start.strip_prefix(b"ID3").and_then(id3v2_size)
}

/// The size of an ID3v2 tag, from the `fields` that follow the signature of its header or footer.
fn id3v2_size(fields: &[u8]) -> Option<u64> {
    let &[2..=4, _, flags, ref size @ ..] = fields.get(..7)? else { return None };
    let body = size.iter().try_fold(0, |sum, &byte| (byte < 0x80).then_some(sum << 7 | u64::from(byte)))?;
    Some(body + ID3V2_HEADER_BYTES * if flags & 0x10 == 0 { 1 } else { 2 })
}

fn last_tag_bytes(tail: &[u8]) -> Option<u64> {
    let last = |bytes: u64| tail.len().checked_sub(bytes as usize).map(|start| &tail[start..]);
    if let Some(footer) = last(APE_FOOTER_BYTES).filter(|footer| footer.starts_with(b"APETAGEX")) {
        let has_header = footer[23] & 0x80 != 0;
        Some(ByteOrder::Little.number(&footer[12..16]) + APE_FOOTER_BYTES * u64::from(has_header))
    } else if let Some(digits) = last(LYRICS_FOOTER_BYTES)?.strip_suffix(b"LYRICS200") {
        Some(str::from_utf8(digits).ok()?.parse::<u64>().ok()? + LYRICS_FOOTER_BYTES)
    } else if let Some(fields) = last(ID3V2_HEADER_BYTES)?.strip_prefix(b"3DI") {
        id3v2_size(fields)
    } else {
        last(ID3V1_BYTES)?.starts_with(b"TAG").then_some(ID3V1_BYTES)
    }
}

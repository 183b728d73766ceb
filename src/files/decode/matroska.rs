//! What the start of a Matroska or WebM file says, and the demuxer does not pass on.

use crate::files::bytes::ByteOrder::Big;

/// All that comes before the sound lies within this much of the start.
pub const HEAD_BYTES: u64 = 64 << 10;
pub const MATROSKA_ID: &[u8] = b"\x1a\x45\xdf\xa3";
const SEGMENT_ID: &[u8] = b"\x18\x53\x80\x67";
const INFO_ID: &[u8] = b"\x15\x49\xa9\x66";
const TITLE_ID: &[u8] = b"\x7b\xa9";
const TRACKS_ID: &[u8] = b"\x16\x54\xae\x6b";
/// The Vorbis comment in which FLAC names speakers other than its usual ones, before the mask in hexadecimal.
const MASK_COMMENT: &[u8] = b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x";

/// The title, which Matroska keeps in the segment's information and not in a tag.
pub fn title(head: &[u8]) -> Option<String> {
    Some(String::from_utf8_lossy(element(head, &[SEGMENT_ID, INFO_ID, TITLE_ID])?).into_owned())
}

/// The speakers of a FLAC track that has unusual ones.
pub fn channel_mask(head: &[u8]) -> Option<u32> {
    let tracks = element(head, &[SEGMENT_ID, TRACKS_ID])?;
    let start = tracks.windows(MASK_COMMENT.len()).position(|bytes| bytes == MASK_COMMENT)?;
    // The comment's length comes before it.
    let length = u32::from_le_bytes(*tracks[..start].last_chunk()?) as usize;
    u32::from_str_radix(str::from_utf8(tracks[start..].get(MASK_COMMENT.len()..length)?).ok()?, 16).ok()
}

/// The body of the first element at a `path` of IDs, as far as it is in `bytes`.
fn element<'a>(mut bytes: &'a [u8], path: &[&[u8]]) -> Option<&'a [u8]> {
    let Some((wanted, inner)) = path.split_first() else { return Some(bytes) };
    loop {
        let (id, size) = (take_number(&mut bytes)?, take_number(&mut bytes)?);
        let size = Big.number(size) & ((1 << (7 * size.len())) - 1);
        let body = bytes.split_off(..size.min(bytes.len() as u64) as usize)?;
        if id == *wanted {
            return element(body, inner);
        }
    }
}

/// Takes an EBML number from the front of `bytes`. Its length in bytes is one more than its count of leading zero bits.
fn take_number<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let zeros = bytes.first().filter(|&&first| first != 0)?.leading_zeros();
    bytes.split_off(..=zeros as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_title_and_the_speakers_are_read_from_a_segment_of_unknown_size_and_a_cut_one_is_no_trouble() {
        let of = |id: &[u8], body: &[u8]| [id, &[0x80 + body.len() as u8], body].concat();
        let head = [
            of(MATROSKA_ID, b"\x42\x86\x81\x01"),
            [SEGMENT_ID, b"\x01\xff\xff\xff\xff\xff\xff\xff"].concat(),
            of(b"\xec", &[TITLE_ID, b"\x81?"].concat()),
            of(INFO_ID, &of(TITLE_ID, "Étude".as_bytes())),
            of(TRACKS_ID, &[b"\x25\0\0\0", MASK_COMMENT, b"bad"].concat()),
        ]
        .concat();
        assert_eq!((title(&head).as_deref(), channel_mask(&head)), (Some("Étude"), Some(0xb)));
        assert!((0..head.len() - 2).all(|length| channel_mask(&head[..length]).is_none()));
    }
}

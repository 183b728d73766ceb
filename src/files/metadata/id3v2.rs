//! An ID3v2 tag copied frame for frame, without the frames that processing makes untrue.

use super::names::is_outdated;
use crate::files::bytes::ByteOrder::Big;

/// The size of the tag's header, and of a frame's in versions 3 and 4.
const HEADER_BYTES: usize = 10;
/// The frames that describe the old coding or the old samples.
const OUTDATED: [&[u8; 4]; 9] =
    [b"TSSE", b"TLEN", b"TSIZ", b"TFLT", b"RVAD", b"RVA2", b"MLLT", b"ASPI", b"SEEK"];
/// How much of a user-defined frame is read to find the start of its description.
const NAME_BYTES: usize = 64;

/// The `tag` without its outdated frames. `None` if it is version 2.2, has any header flag set, or cannot be parsed.
pub fn without_outdated_frames(tag: &[u8]) -> Option<Vec<u8>> {
    let (&[b'I', b'D', b'3', version @ (3 | 4), revision, 0, ref size @ ..], rest) =
        tag.split_first_chunk::<HEADER_BYTES>()?
    else {
        return None;
    };
    let (mut rest, mut kept) = (rest.get(..syncsafe(size))?, Vec::new());
    while rest.first().is_some_and(|&byte| byte != 0) {
        let (name, size) = rest.get(..8)?.split_at(4);
        let size = if version == 4 { syncsafe(size) } else { Big.number(size) as usize };
        let frame = rest
            .split_off(..HEADER_BYTES.checked_add(size)?)
            .filter(|_| name.iter().all(u8::is_ascii_alphanumeric))?;
        // An encoding byte comes first, and in a comment a language. The descriptions of interest are ASCII, so in
        // UTF-16 the other bytes can be dropped.
        let description =
            frame.iter().skip(HEADER_BYTES + if name == b"COMM" { 4 } else { 1 }).take(NAME_BYTES);
        let description = String::from_iter(
            description
                .filter(|byte| byte.is_ascii_graphic())
                .map(|byte| char::from(byte.to_ascii_uppercase())),
        );
        let is_named = name == b"TXXX" || name == b"COMM" && description.starts_with("ITUN");
        if !(OUTDATED.iter().any(|other| *other == name) || is_named && is_outdated(&description)) {
            kept.extend_from_slice(frame);
        }
    }
    let size = [21, 14, 7, 0].map(|shift| (kept.len() >> shift) as u8 & 0x7f);
    let is_padding = rest.iter().all(|&byte| byte == 0);
    (is_padding && !kept.is_empty()).then(|| [&b"ID3"[..], &[version, revision, 0], &size, &kept].concat())
}

/// A number with seven bits in each byte.
fn syncsafe(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |number, byte| number << 7 | usize::from(byte & 0x7f))
}

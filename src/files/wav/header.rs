//! What a WAV file holds, and where.

use std::io;
use std::ops::Range;

use super::walk::Walk;
use crate::audio::Spec;
use crate::files::bytes::{ByteOrder, Seekable};
use crate::files::encoding::{Encoding, TAG_EXTENSIBLE};
use crate::files::limits::{self, refusal};
use crate::files::metadata::{Metadata, Placement, Tags};
use crate::files::plain::PlainHeader;

/// Reads the header of the `content` of a file; `None` if that is of another kind.
pub fn read_wav_header(file: &mut impl Seekable, content: Range<u64>) -> io::Result<Option<PlainHeader>> {
    let Some(Walk { order, format, data, ending, mut chunks, .. }) = Walk::through(file, content)? else {
        return Ok(None);
    };
    let format = format.ok_or_else(|| refusal("damaged WAV file: it has no format chunk"))?;
    let field = |offset: usize, bytes: usize| {
        order
            .field(&format, offset, bytes)
            .ok_or_else(|| refusal("damaged WAV file: its format chunk is too short"))
    };
    let (channels, rate) = (field(2, 2)? as usize, field(4, 4)? as u32);
    limits::check(Spec { rate, channels, length: 0 })?;
    let (tag, channel_mask) = match field(0, 2)? as u16 {
        // In RIFX, writers differ on which half of the GUID's first field has the tag.
        TAG_EXTENSIBLE => ((field(24, 2)? | field(26, 2)?) as u16, Some(field(20, 4)? as u32)),
        tag => (tag, None),
    };
    // The block size tells of padding, as with 24 bits in 4 bytes; some writers leave it too small.
    let encoding =
        Encoding::of(tag, (field(12, 2)? as usize / channels).max((field(14, 2)? as usize).div_ceil(8)))?;
    let data = data.ok_or_else(|| refusal("damaged WAV file: it ends before its audio begins"))?;
    let length =
        encoding.map_or(0, |encoding| (data.end - data.start) / (channels * encoding.bytes()) as u64);
    let spec = Spec { rate, channels, length: usize::try_from(length).map_err(io::Error::other)? };
    limits::check(spec)?;

    let time_reference = chunks.iter().find_map(|chunk| chunk.time_reference(order));
    // The numbers in RIFX's other chunks are the wrong way round for any output.
    chunks.retain(|chunk| order == ByteOrder::Little || [b"iXML", b"axml", b"id3 "].contains(&&chunk.name));
    let metadata =
        Metadata { placement: Placement { time_reference, channel_mask }, chunks, tags: Tags::default() };
    Ok(Some(PlainHeader {
        spec,
        encoding: encoding.ok_or(tag),
        order,
        speakers: None,
        data,
        ending,
        metadata,
    }))
}

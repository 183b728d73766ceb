//! Finds the frames of a bare stream.
//!
//! Frames carry no times, so the audio after damage stays in time only if the lost frames are counted. Such files are
//! also often several streams joined together, each with its own tags and delay.

use std::io;
use std::ops::Range;

use super::frame::{EncoderTag, FrameHeader, HEADER_BYTES};
use crate::files::bytes::Seekable;
use crate::files::wrapping::{id3v2_bytes, is_tag};

/// Random bytes may look like one header, but not like this many in a row.
const CONFIRMING_FRAMES: usize = 4;
/// A file with no frame in its first so many bytes is not such a stream.
const MOST_LEADING_BYTES: u64 = 1 << 20;
/// Enough of a frame's start for its header and an encoder's tag.
const PEEK_BYTES: u64 = 192;
const SEARCH_BYTES: u64 = 4 << 10;
/// The size of lost frames is estimated from this many frames on either side.
const NEIGHBOURS: usize = 8;
/// At a variable bit rate, lost frames may be this many times smaller than that estimate.
const MOST_SIZE_RATIO: f64 = 12.0;

#[derive(Clone, Copy, Debug)]
pub struct CodedFrame {
    pub offset: u64,
    pub header: FrameHeader,
    /// How many frames are missing after this one.
    pub lost: u64,
}

/// The frames that were encoded in one go.
#[derive(Debug, Default)]
pub struct EncodedStream {
    pub tag: EncoderTag,
    pub frames: Vec<CodedFrame>,
    /// Whether it lacks its end.
    pub is_cut_off: bool,
}

/// The streams in the `content` of a file.
pub fn scan_frames(file: &mut impl Seekable, content: Range<u64>) -> io::Result<Vec<EncodedStream>> {
    let (mut streams, mut stream, end) = (Vec::new(), EncodedStream::default(), content.end);
    let mut next = search(file, content.start..end.min(content.start + MOST_LEADING_BYTES), end)?;
    while let Some((offset, header)) = next {
        let after = offset + u64::from(header.bytes);
        let tag = header.encoder_tag(&file.bytes_at(offset, PEEK_BYTES.min(header.bytes.into()))?);
        if tag.is_some() || stream.tag.frames == Some(stream.frames.len() as u64) {
            streams.push(std::mem::replace(
                &mut stream,
                EncodedStream { tag: tag.unwrap_or_default(), ..EncodedStream::default() },
            ));
        }
        let following = file.bytes_at(after, PEEK_BYTES.min(end.saturating_sub(after)))?;
        let is_tagged = is_tag(&following);
        next = match FrameHeader::parse(&following).filter(|next| next.kind == header.kind) {
            Some(header) => Some((after, header)),
            // A damaged header may claim too much, so the next frame may begin inside this one.
            None => search(file, offset + 1..end, end)?,
        };
        if after > end {
            stream.is_cut_off = next.is_none();
        }
        if tag.is_none() && (after <= end || next.is_some()) {
            stream.frames.push(CodedFrame { offset, header, lost: 0 });
        }
        if is_tagged {
            streams.push(std::mem::take(&mut stream));
        }
    }
    streams.push(stream);
    streams.retain(|stream| !stream.frames.is_empty());
    streams.iter_mut().for_each(EncodedStream::count_losses);
    Ok(streams)
}

/// The first frame that begins `within` a range and is confirmed by the frames after it, or by reaching the `end`
/// exactly.
fn search(
    file: &mut impl Seekable,
    mut within: Range<u64>,
    end: u64,
) -> io::Result<Option<(u64, FrameHeader)>> {
    while !within.is_empty() {
        let (start, block) = (within.start, file.bytes_at(within.start, SEARCH_BYTES + PEEK_BYTES)?);
        within.start = within.end.min(start + SEARCH_BYTES);
        for (offset, bytes) in (start..within.start).zip((0..block.len()).map(|index| &block[index..])) {
            if let Some(tag_bytes) = id3v2_bytes(bytes).filter(|bytes| offset + bytes <= end) {
                within.start = offset + tag_bytes;
                break;
            } else if let Some(header) = FrameHeader::parse(bytes)
                && is_confirmed(file, offset, header, end)?
            {
                return Ok(Some((offset, header)));
            }
        }
    }
    Ok(None)
}

fn is_confirmed(
    file: &mut impl Seekable,
    mut offset: u64,
    mut header: FrameHeader,
    end: u64,
) -> io::Result<bool> {
    for _ in 1..CONFIRMING_FRAMES {
        offset += u64::from(header.bytes);
        if offset >= end {
            return Ok(offset == end);
        }
        match FrameHeader::parse(&file.bytes_at(offset, HEADER_BYTES as u64)?) {
            Some(next) if next.kind == header.kind => header = next,
            _ => return Ok(false),
        }
    }
    Ok(true)
}

impl EncodedStream {
    /// Estimates how many frames each hole has lost. If the encoder's total is plausible, the estimates are scaled to
    /// match it.
    fn count_losses(&mut self) {
        let frames = &self.frames;
        let hole = |index: usize| {
            let [CodedFrame { offset, header, .. }, next] = [frames[index], frames[index + 1]];
            let near = &frames[index.saturating_sub(NEIGHBOURS)..frames.len().min(index + 1 + NEIGHBOURS)];
            let usual =
                || near.iter().map(|frame| f64::from(frame.header.bytes)).sum::<f64>() / near.len() as f64;
            (offset + u64::from(header.bytes) != next.offset)
                .then(|| (index, ((next.offset - offset) as f64 / usual() - 1.0).max(0.01)))
        };
        let holes: Vec<(usize, f64)> = (0..frames.len() - 1).filter_map(hole).collect();
        let estimate: f64 = holes.iter().map(|(_, frames)| frames).sum();
        let missing = self.tag.frames.map(|promised| promised.saturating_sub(frames.len() as u64) as f64);
        let exact = missing.filter(|&missing| {
            !self.is_cut_off && missing <= MOST_SIZE_RATIO * (estimate + holes.len() as f64)
        });
        let (mut sum, mut counted) = (0.0, 0);
        for (index, frames) in holes {
            sum += exact.map_or(frames.round(), |missing| frames * missing / estimate);
            self.frames[index].lost = sum.round() as u64 - counted;
            counted += self.frames[index].lost;
        }
        self.is_cut_off |= missing.is_some_and(|missing| (counted as f64) < missing);
    }
}

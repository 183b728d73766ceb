//! What symphonia passes over in an MP4 or QuickTime file. A track's edit list drops the encoder's delay,
//! puts the sound in time with the picture, and holds the cuts of a trimmed clip.

use std::io;
use std::ops::Range;

use super::sample_edits::Span;
use crate::files::bytes::{ByteOrder, Seekable};
use crate::files::limits::MOST_CHUNKS;
use crate::files::metadata::Tags;
use crate::files::text::decode_name;

/// Room for some thousands of cuts.
const MOST_LIST_BYTES: u64 = 64 << 10;
/// A speed of one, with 16 bits of fraction.
const NORMAL_SPEED: u64 = 1 << 16;

#[derive(Debug, PartialEq)]
pub struct Mp4EditList {
    /// The ticks per second of the movie, in which the lengths are given, and of the track, in which the starts are.
    scales: [u64; 2],
    edits: Vec<Mp4Edit>,
}

#[derive(Debug, PartialEq)]
struct Mp4Edit {
    /// In the movie's ticks. Zero means the rest of the track.
    length: u64,
    /// In the track's ticks, or `None` for silence.
    start: Option<u64>,
    speed: u64,
}

/// The edits of the track with this ID, if it has any.
pub fn edit_list(file: &mut impl Seekable, track_id: u32) -> io::Result<Option<Mp4EditList>> {
    let whole = 0..file.size()?;
    let Some(movie) = boxes(file, whole, b"moov")?.pop() else { return Ok(None) };
    for track in boxes(file, movie.clone(), b"trak")? {
        if after_dates(&body(file, &track, &[b"tkhd"])?) == Some(track_id.into()) {
            return edits_of(file, &movie, &track);
        }
    }
    Ok(None)
}

/// As [`edit_list`], for a `track` whose box has been found.
pub fn edits_of(
    file: &mut impl Seekable,
    movie: &Range<u64>,
    track: &Range<u64>,
) -> io::Result<Option<Mp4EditList>> {
    let scales = [body(file, movie, &[b"mvhd"])?, body(file, track, &[b"mdia", b"mdhd"])?];
    let scales = scales.map(|header| after_dates(&header).unwrap_or(0));
    let edits = parse_edits(&body(file, track, &[b"edts", b"elst"])?);
    let is_usable = !scales.contains(&0) && edits.iter().any(|edit| edit.start.is_some());
    Ok(is_usable.then_some(Mp4EditList { scales, edits }))
}

/// Adds QuickTime's user data tags, and the list of chapters.
pub fn add_user_data(file: &mut impl Seekable, tags: &mut Tags) -> io::Result<()> {
    let whole = 0..file.size()?;
    let movie = boxes(file, whole, b"moov")?.pop().unwrap_or_default();
    for name in [b"\xa9nam", b"\xa9ART", b"\xa9alb", b"\xa9day", b"\xa9gen", b"\xa9cmt", b"\xa9wrt"] {
        // A length and a language come first.
        let field = body(file, &movie, &[b"udta", name])?;
        let text = ByteOrder::Big.field(&field, 0, 2).and_then(|length| field.get(4..4 + length as usize));
        tags.add(&decode_name(&name[1..]), &decode_name(text.unwrap_or_default()));
    }
    let list = body(file, &movie, &[b"udta", b"chpl"])?;
    let mut rest = list.get(if list.first() == Some(&0) { 5 } else { 9 }..).unwrap_or_default();
    while let Some(title) = rest.get(8).and_then(|&length| rest.get(9..9 + usize::from(length))) {
        tags.chapters.push((1e-7 * ByteOrder::Big.number(&rest[..8]) as f64, decode_name(title)));
        rest = &rest[9 + title.len()..];
    }
    Ok(())
}

impl Mp4EditList {
    /// The spans of a track that has `length` samples at `rate`, or `None` unless they play in order.
    pub fn spans(&self, rate: u32, length: u64) -> Option<Vec<Span>> {
        let samples = |ticks: u64, scale: u64| (ticks as f64 * f64::from(rate) / scale as f64).round() as u64;
        let (mut spans, mut silence) = (Vec::<Span>::new(), 0_u64);
        for edit in &self.edits {
            let heard = samples(edit.length, self.scales[0]);
            let Some(start) = edit.start.map(|start| samples(start, self.scales[1])) else {
                silence = silence.saturating_add(heard);
                continue;
            };
            // The movie's ticks are coarse, so an end within one tick of the track's end is taken to be that end.
            let (tick, end) = (samples(1, self.scales[0]).max(1), start.saturating_add(heard));
            let end = if end.abs_diff(length) <= tick {
                length
            } else if heard == 0 {
                u64::MAX
            } else {
                end
            };
            if edit.speed != NORMAL_SPEED
                || spans.last().is_some_and(|last| last.decoded.end > start.saturating_add(tick))
            {
                return None;
            }
            if let Some(last) = spans.last_mut() {
                last.decoded.end = last.decoded.end.min(start);
            }
            spans.push(Span { silence: std::mem::take(&mut silence), decoded: start..end });
        }
        Some(spans)
    }
}

fn parse_edits(body: &[u8]) -> Vec<Mp4Edit> {
    let width = if body.first() == Some(&1) { 8 } else { 4 };
    let edit = |entry: &[u8]| Mp4Edit {
        length: ByteOrder::Big.number(&entry[..width]),
        start: (entry[width] < 0x80).then(|| ByteOrder::Big.number(&entry[width..2 * width])),
        speed: ByteOrder::Big.number(&entry[2 * width..]),
    };
    body.get(8..).unwrap_or_default().chunks_exact(2 * width + 4).map(edit).collect()
}

/// The field that follows a header's version and its two dates: a track's ID, or a time scale.
pub fn after_dates(header: &[u8]) -> Option<u64> {
    ByteOrder::Big.field(header, if *header.first()? == 1 { 20 } else { 12 }, 4)
}

/// The content of the box at `path` from `parent`; empty if there is none.
pub fn body(file: &mut impl Seekable, parent: &Range<u64>, path: &[&[u8; 4]]) -> io::Result<Vec<u8>> {
    let content = find_box(file, parent, path)?;
    file.bytes_at(content.start, (content.end - content.start).min(MOST_LIST_BYTES))
}

/// The byte range of the content of the box at `path` from `parent`; empty if there is none.
pub fn find_box(file: &mut impl Seekable, parent: &Range<u64>, path: &[&[u8; 4]]) -> io::Result<Range<u64>> {
    path.iter()
        .try_fold(parent.clone(), |within, name| Ok(boxes(file, within, name)?.pop().unwrap_or_default()))
}

/// The byte range of the content of each box called `name`, among those `within` a part of the file.
pub fn boxes(
    file: &mut impl Seekable,
    mut within: Range<u64>,
    name: &[u8; 4],
) -> io::Result<Vec<Range<u64>>> {
    let mut found = Vec::new();
    for _ in 0..MOST_CHUNKS {
        let (header, left) = (file.bytes_at(within.start, 16)?, within.end - within.start);
        let (header_bytes, bytes) = match ByteOrder::Big.field(&header, 0, 4) {
            Some(0) => (8, left),
            Some(1) => (16, ByteOrder::Big.field(&header, 8, 8).unwrap_or(0)),
            bytes => (8, bytes.unwrap_or(0)),
        };
        if !(header_bytes..=left).contains(&bytes) {
            break;
        }
        if header.get(4..8) == Some(name) {
            found.push(within.start + header_bytes..within.start + bytes);
        }
        within.start += bytes;
    }
    Ok(found)
}

//! Works round valid files that the demuxer would refuse, by patching the bytes that it sees.

use std::io;

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use super::matroska::{HEAD_BYTES, MATROSKA_ID};
use super::opus::{CHANNELS_OFFSET, FAMILY_OFFSET};
use super::view::FileView;
use crate::files::bytes::Seekable;

const CLUSTER_ID: &[u8] = b"\x1f\x43\xb6\x75";
const CHAPTERS_ID: &[u8] = b"\x10\x43\xa7\x70";
const EDITION_NUMBER_ID: &[u8] = b"\x45\xbc";
/// Where an Ogg page has its checksum, and the count of its segments, whose sizes follow.
const CHECKSUM_OFFSET: usize = 22;
const SEGMENTS_OFFSET: usize = 26;

/// Matroska allows chapters whose edition has no number, and ffmpeg writes them so, but the demuxer
/// refuses the whole file. With a byte of its ID changed, it steps over the element as an unknown one.
pub fn hide_unnumbered_chapters(view: &mut FileView) -> io::Result<()> {
    let head = view.bytes_at(0, HEAD_BYTES)?;
    let places = |id: &'static [u8]| {
        head.windows(id.len()).zip(0..).filter(move |(bytes, _)| *bytes == id).map(|(_, at)| at)
    };
    let end = if head.starts_with(MATROSKA_ID) { places(CLUSTER_ID).next().unwrap_or(HEAD_BYTES) } else { 0 };
    let chapters: Vec<u64> = places(CHAPTERS_ID).take_while(|&at| at < end).collect();
    if chapters.last().is_some_and(|&start| !places(EDITION_NUMBER_ID).any(|at| (start..end).contains(&at))) {
        chapters.iter().for_each(|at| view.patch(at + 3, &[CHAPTERS_ID[3] ^ 1]));
    }
    Ok(())
}

/// The demuxer knows only the loudspeaker mappings of Ogg Opus, so any other is shown to it as mono. In that case this
/// returns the real header.
pub fn opus_as_mono(view: &mut FileView) -> io::Result<Option<Vec<u8>>> {
    let mut page = view.bytes_at(0, HEAD_BYTES)?;
    let Some(sizes) =
        page.get(SEGMENTS_OFFSET).and_then(|&count| page[SEGMENTS_OFFSET + 1..].get(..count.into()))
    else {
        return Ok(None);
    };
    let start = SEGMENTS_OFFSET + 1 + sizes.len();
    page.truncate(start + sizes.iter().map(|&size| usize::from(size)).sum::<usize>());
    let header = page[start..].to_vec();
    if !(page.starts_with(b"OggS") && header.starts_with(b"OpusHead") && header.get(FAMILY_OFFSET) > Some(&1))
    {
        return Ok(None);
    }
    (page[start + CHANNELS_OFFSET], page[start + FAMILY_OFFSET]) = (1, 0);
    page[CHECKSUM_OFFSET..][..4].fill(0);
    let mut checksum = Crc32::new(0);
    checksum.process_buf_bytes(&page);
    page[CHECKSUM_OFFSET..][..4].copy_from_slice(&checksum.crc().to_le_bytes());
    view.patch(0, &page[..=start + FAMILY_OFFSET]);
    Ok(Some(header))
}

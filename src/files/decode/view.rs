//! A part of a file, as if it were all there is.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::io::MediaSource;

use crate::files::bytes::Seekable;

/// Matroska's chapters lie within this much of its start.
const HEAD_BYTES: u64 = 64 << 10;
const MATROSKA_ID: &[u8] = b"\x1a\x45\xdf\xa3";
const CLUSTER_ID: &[u8] = b"\x1f\x43\xb6\x75";
const CHAPTERS_ID: &[u8] = b"\x10\x43\xa7\x70";
const EDITION_NUMBER_ID: &[u8] = b"\x45\xbc";

pub struct FileView {
    file: File,
    part: Range<u64>,
    /// From the start of the part.
    position: u64,
    /// Whether a demuxer is told that it may seek.
    is_seekable: bool,
    /// The positions of bytes that read as something else.
    spoilt: Vec<u64>,
}

impl FileView {
    pub fn new(file: &File, part: Range<u64>, is_seekable: bool) -> io::Result<Self> {
        Ok(Self { file: file.try_clone()?, part, position: 0, is_seekable, spoilt: Vec::new() })
    }

    /// Matroska allows chapters whose edition has no number, and ffmpeg writes them so, but the demuxer
    /// refuses the whole file. With a byte of its ID changed, it steps over the element as an unknown one.
    pub fn hide_unnumbered_chapters(&mut self) -> io::Result<()> {
        let head = self.file.bytes_at(self.part.start, HEAD_BYTES)?;
        let places = |id: &'static [u8]| {
            head.windows(id.len()).zip(0..).filter(move |(bytes, _)| *bytes == id).map(|(_, at)| at)
        };
        let end =
            if head.starts_with(MATROSKA_ID) { places(CLUSTER_ID).next().unwrap_or(HEAD_BYTES) } else { 0 };
        let chapters: Vec<u64> = places(CHAPTERS_ID).take_while(|&at| at < end).collect();
        if chapters
            .last()
            .is_some_and(|&start| !places(EDITION_NUMBER_ID).any(|at| (start..end).contains(&at)))
        {
            self.spoilt = chapters.iter().map(|at| at + 3).collect();
        }
        Ok(())
    }
}

impl Read for FileView {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.part.start.saturating_add(self.position).min(self.part.end);
        // Clones of a file share one position.
        self.file.seek(SeekFrom::Start(start))?;
        let count = (&self.file).take(self.part.end - start).read(buffer)?;
        for at in
            self.spoilt.iter().filter_map(|at| at.checked_sub(self.position)).filter(|&at| at < count as u64)
        {
            buffer[at as usize] ^= 1;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for FileView {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => (self.part.end - self.part.start).checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl MediaSource for FileView {
    fn is_seekable(&self) -> bool {
        self.is_seekable
    }

    fn byte_len(&self) -> Option<u64> {
        self.is_seekable.then_some(self.part.end - self.part.start)
    }
}

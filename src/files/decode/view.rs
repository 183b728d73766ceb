//! A part of a file, as if it were all there is.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::io::MediaSource;

pub struct FileView {
    file: File,
    part: Range<u64>,
    /// From the start of the part.
    position: u64,
    /// Whether a demuxer is told that it may seek.
    is_seekable: bool,
    /// Bytes that are substituted when they are read, each with its position.
    patches: Vec<(u64, u8)>,
}

impl FileView {
    pub fn new(file: &File, part: Range<u64>, is_seekable: bool) -> io::Result<Self> {
        Ok(Self { file: file.try_clone()?, part, position: 0, is_seekable, patches: Vec::new() })
    }

    /// Makes reads at a `position` return these `bytes`. The file itself is not changed.
    pub fn patch(&mut self, position: u64, bytes: &[u8]) {
        self.patches.extend((position..).zip(bytes.iter().copied()));
    }
}

impl Read for FileView {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.part.start.saturating_add(self.position).min(self.part.end);
        // Clones of a file share one position.
        self.file.seek(SeekFrom::Start(start))?;
        let count = (&self.file).take(self.part.end - start).read(buffer)?;
        for (at, byte) in &self.patches {
            if let Some(index) = at.checked_sub(self.position).filter(|&index| index < count as u64) {
                buffer[index as usize] = *byte;
            }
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

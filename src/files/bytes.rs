//! Reading a binary file at any place.

use std::io::{self, Read, Seek, SeekFrom};

/// A file, or bytes in memory that stand for one.
pub trait Seekable: Read + Seek {
    /// Up to `most_bytes` from `position`; fewer at the end of the file.
    fn bytes_at(&mut self, position: u64, most_bytes: u64) -> io::Result<Vec<u8>> {
        /// The most that is allocated in advance, since a damaged header may claim any size.
        const MOST_RESERVED: u64 = 1 << 16;
        /// Positions are limited to this. Systems refuse to seek much further, and no file is as long.
        const FURTHEST: u64 = 1 << 43;
        let mut bytes = Vec::with_capacity(most_bytes.min(MOST_RESERVED) as usize);
        self.seek(SeekFrom::Start(position.min(FURTHEST)))?;
        self.take(most_bytes).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn size(&mut self) -> io::Result<u64> {
        self.seek(SeekFrom::End(0))
    }
}

impl<T: Read + Seek> Seekable for T {}

/// The order of a number's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The unsigned number in up to eight bytes.
    pub fn number(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }

    /// The number that takes `size` bytes from `offset`, if they are there.
    pub fn field(self, bytes: &[u8], offset: usize, size: usize) -> Option<u64> {
        bytes.get(offset..offset + size).map(|field| self.number(field))
    }
}

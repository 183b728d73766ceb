//! One chunk of a WAV file.

use crate::files::bytes::ByteOrder;

/// Where the originator's name and the time reference lie in a `bext` chunk (EBU Tech 3285).
const BEXT_ORIGINATOR_OFFSET: usize = 256;
const BEXT_TIME_OFFSET: usize = 338;
/// A `bext` chunk with no coding history.
const BEXT_BYTES: usize = 602;
/// Chunks that are not copied: the file's structure, padding, and what depends on the samples, such as peaks, overviews
/// and checksums.
const NOT_KEPT: [&[u8; 4]; 18] = [
    b"riff", b"fmt ", b"fact", b"data", b"ds64", b"junk", b"pad ", b"fllr", b"filr", b"elm1", b"peak",
    b"levl", b"ovwf", b"lgwv", b"dgda", b"minf", b"md5 ", b"c2pa",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chunk {
    pub name: [u8; 4],
    pub body: Vec<u8>,
}

impl Chunk {
    pub fn new(name: &[u8; 4], body: impl Into<Vec<u8>>) -> Self {
        Self { name: *name, body: body.into() }
    }

    /// A `bext` chunk that has only a time reference.
    pub fn broadcast(time_reference: u64) -> Self {
        const ORIGINATOR: &[u8] = b"Unbraid";
        let mut body = [0; BEXT_BYTES];
        body[BEXT_ORIGINATOR_OFFSET..][..ORIGINATOR.len()].copy_from_slice(ORIGINATOR);
        body[BEXT_TIME_OFFSET..][..8].copy_from_slice(&time_reference.to_le_bytes());
        Self::new(b"bext", body)
    }

    /// Whether a chunk could have this name.
    pub fn is_name(name: &[u8]) -> bool {
        name.first().is_some_and(|&first| first != b' ')
            && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _-\0".contains(byte))
            && name[..name.len().min(2)].iter().all(|&byte| byte != 0)
    }

    /// Whether a chunk of this name is still valid when the samples are changed but not moved.
    pub fn is_kept(name: &[u8]) -> bool {
        Self::is_name(name) && !NOT_KEPT.iter().any(|other| other.eq_ignore_ascii_case(name))
    }

    /// The whole chunks at the start of `bytes`.
    pub fn all_in(mut bytes: &[u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let size = ByteOrder::Little.field(bytes, 4, 4)? as usize;
            let chunk = Self::new(bytes.first_chunk()?, bytes.get(8..)?.get(..size)?);
            bytes = bytes.get(8 + size.next_multiple_of(2)..).unwrap_or_default();
            Some(chunk)
        })
    }

    /// The chunk as it is stored in a file: name, size, body and padding.
    pub fn bytes(&self) -> Vec<u8> {
        [&self.name, &(self.body.len() as u32).to_le_bytes(), &self.body[..], &[0][..self.body.len() % 2]]
            .concat()
    }

    pub fn time_reference(&self, order: ByteOrder) -> Option<u64> {
        order.field(&self.body, BEXT_TIME_OFFSET, 8).filter(|_| self.name == *b"bext")
    }

    /// The fields of a `LIST` of the kind `INFO`.
    pub fn info(&self) -> Option<&[u8]> {
        self.body.strip_prefix(b"INFO").filter(|_| self.name == *b"LIST")
    }

    pub fn holds_tags(&self) -> bool {
        self.name.eq_ignore_ascii_case(b"id3 ") || self.info().is_some()
    }
}

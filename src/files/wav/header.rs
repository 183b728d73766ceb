//! Finds the samples in a RIFF, RIFX, RF64 or BW64 file. No size in the file is trusted: chunks
//! are stepped over, and only their first few hundred bytes are ever read.

use std::io::{self, Read, Seek, SeekFrom};

use super::{BEXT_TIME_OFFSET, ByteOrder, Encoding, Placement, TAG_EXTENSIBLE, TAG_FLOAT, TAG_PCM};
use crate::audio::Spec;
use crate::files::limits::{self, MOST_CHUNKS, refusal};

const TAG_A_LAW: u16 = 0x0006;
const TAG_MU_LAW: u16 = 0x0007;
const RIFF_HEADER_BYTES: u64 = 12;
const CHUNK_HEADER_BYTES: u64 = 8;
/// The furthest field that is read from any chunk ends here.
const CHUNK_START_BYTES: u64 = BEXT_TIME_OFFSET as u64 + 8;

/// What a WAV file holds, and where.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    /// The length counts the samples that are really there; it is 0 if there is no `encoding`.
    pub spec: Spec,
    /// `None` if the samples are compressed in blocks, as ADPCM is.
    pub encoding: Option<Encoding>,
    pub order: ByteOrder,
    pub data_offset: u64,
    /// Whether the writer stopped before it finished the file.
    pub cut_off: bool,
    pub placement: Placement,
}

/// Whether a file that begins with these bytes is a WAV file.
pub fn is_wav(start: &[u8]) -> bool {
    matches!(start.get(..4), Some(b"RIFF" | b"RIFX" | b"RF64" | b"BW64")) && start.get(8..12) == Some(b"WAVE")
}

impl Header {
    /// Reads the header of a whole file.
    pub fn read(file: &mut (impl Read + Seek)) -> io::Result<Self> {
        let Chunks { order, format, data, time_reference, .. } = Chunks::walk(file)?;
        let format = format.ok_or_else(|| refusal("damaged WAV file: it has no format chunk"))?;
        let data = data.ok_or_else(|| refusal("damaged WAV file: it ends before its audio begins"))?;
        let Format { rate, channels, encoding, channel_mask } = format;
        let length = encoding.map_or(0, |encoding| data.bytes / (channels * encoding.bytes()) as u64);
        let spec = Spec { rate, channels, length: usize::try_from(length).map_err(io::Error::other)? };
        limits::check(spec)?;
        let placement = Placement { time_reference, channel_mask };
        Ok(Self { spec, encoding, order, data_offset: data.offset, cut_off: data.cut_off, placement })
    }
}

/// The `fmt ` chunk.
struct Format {
    rate: u32,
    channels: usize,
    encoding: Option<Encoding>,
    channel_mask: Option<u32>,
}

impl Format {
    fn parse(body: &[u8], order: ByteOrder) -> io::Result<Self> {
        let field = |offset: usize, bytes: usize| {
            let field = body.get(offset..offset + bytes).map(|field| order.number(field));
            field.ok_or_else(|| refusal("damaged WAV file: its format chunk is too short"))
        };
        let (tag, channels, rate) = (field(0, 2)? as u16, field(2, 2)? as usize, field(4, 4)? as u32);
        let (block_bytes, bits) = (field(12, 2)? as usize, field(14, 2)? as usize);
        limits::check(Spec { rate, channels, length: 0 })?;
        let (tag, channel_mask) = match tag {
            TAG_EXTENSIBLE => (field(24, 4)? as u16, Some(field(20, 4)? as u32)),
            tag => (tag, None),
        };
        // The block size tells of padding, as with 24 bits in 4 bytes; some writers leave it too small.
        let encoding = match (tag, (block_bytes / channels).max(bits.div_ceil(8))) {
            (TAG_PCM, 1) => Some(Encoding::Unsigned8),
            (TAG_PCM, 2) => Some(Encoding::Signed16),
            (TAG_PCM, 3) => Some(Encoding::Signed24),
            (TAG_PCM, 4) => Some(Encoding::Signed32),
            (TAG_FLOAT, 4) => Some(Encoding::Float32),
            (TAG_FLOAT, 8) => Some(Encoding::Float64),
            (TAG_A_LAW, 1) => Some(Encoding::ALaw),
            (TAG_MU_LAW, 1) => Some(Encoding::MuLaw),
            (TAG_PCM | TAG_FLOAT | TAG_A_LAW | TAG_MU_LAW, bytes) => {
                return Err(refusal(format!("WAV samples of {} bits are not supported", bytes * 8)));
            }
            _ => None,
        };
        Ok(Self { rate, channels, encoding, channel_mask })
    }
}

/// The part of the `data` chunk that is really there.
struct Data {
    offset: u64,
    bytes: u64,
    cut_off: bool,
}

/// What has been learnt from the chunks so far.
struct Chunks {
    order: ByteOrder,
    file_bytes: u64,
    /// Whether the outer size fits the file, which shows that the writer came back to fill it in.
    finished: bool,
    /// From the `ds64` chunk of an RF64 file.
    long_data_bytes: Option<u64>,
    format: Option<Format>,
    data: Option<Data>,
    time_reference: Option<u64>,
}

impl Chunks {
    fn walk(file: &mut (impl Read + Seek)) -> io::Result<Self> {
        let mut chunks = Self::begin(file)?;
        let mut position = RIFF_HEADER_BYTES;
        for _ in 0..MOST_CHUNKS {
            let bytes = read_at(file, position, CHUNK_HEADER_BYTES + CHUNK_START_BYTES)?;
            let Some((header, rest)) = bytes.split_at_checked(CHUNK_HEADER_BYTES as usize) else {
                return Ok(chunks);
            };
            let claimed = chunks.order.number(&header[4..]);
            let body = &rest[..rest.len().min(claimed as usize)];
            position += CHUNK_HEADER_BYTES;
            let size = chunks.take(&header[..4], claimed, body, position)?;
            position += size;
            // An odd chunk is padded to even, unless its writer forgot and the next name follows.
            if size % 2 == 1 && !read_at(file, position, 1)?.iter().any(u8::is_ascii_alphabetic) {
                position += 1;
            }
        }
        match chunks.data {
            Some(_) => Ok(chunks),
            None => Err(refusal(format!("damaged WAV file: no audio in its first {MOST_CHUNKS} chunks"))),
        }
    }

    fn begin(file: &mut (impl Read + Seek)) -> io::Result<Self> {
        let file_bytes = file.seek(SeekFrom::End(0))?;
        let start = read_at(file, 0, RIFF_HEADER_BYTES)?;
        if !is_wav(&start) {
            return Err(refusal("not a WAV file"));
        }
        let order = if start.starts_with(b"RIFX") { ByteOrder::Big } else { ByteOrder::Little };
        let finished = (order.number(&start[4..8]) + CHUNK_HEADER_BYTES).abs_diff(file_bytes) <= 1;
        let (long_data_bytes, format, data, time_reference) = (None, None, None, None);
        Ok(Self { order, file_bytes, finished, long_data_bytes, format, data, time_reference })
    }

    /// Learns from the chunk whose `body` starts at `offset`, and returns its true size.
    fn take(&mut self, name: &[u8], claimed: u64, body: &[u8], offset: u64) -> io::Result<u64> {
        let long_at = |at: usize| body.get(at..at + 8).map(|bytes| self.order.number(bytes));
        match name {
            b"ds64" => self.long_data_bytes = long_at(8),
            b"bext" => self.time_reference = long_at(BEXT_TIME_OFFSET),
            b"fmt " if self.format.is_none() => self.format = Some(Format::parse(body, self.order)?),
            b"data" if self.data.is_none() => {
                return Ok(self.data.insert(self.measure(claimed, offset)).bytes);
            }
            _ => {}
        }
        Ok(claimed)
    }

    fn measure(&self, claimed: u64, offset: u64) -> Data {
        let present = self.file_bytes.saturating_sub(offset);
        let (bytes, cut_off) = match (self.long_data_bytes, claimed) {
            (Some(long), _) if long > 0 => (long.min(present), long > present),
            // A writer to a pipe cannot come back, so it claims about 2 or 4 GB.
            (_, 0x7fff_0000..=0x8000_0000 | 0xffff_0000..) if !self.finished => (present, false),
            (_, 0xffff_ffff) => (present, false),
            // A recorder that loses power leaves the size at zero.
            (_, 0) if !self.finished => (present, true),
            _ if claimed > present => (present, true),
            // Past 4 GB, a writer that knows no RF64 lets the size wrap round.
            _ => (claimed + ((present - claimed) >> 32 << 32), false),
        };
        Data { offset, bytes, cut_off }
    }
}

/// Up to `most_bytes` from `position`; fewer at the end of the file.
fn read_at(file: &mut (impl Read + Seek), position: u64, most_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(most_bytes as usize);
    file.seek(SeekFrom::Start(position))?;
    file.take(most_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}

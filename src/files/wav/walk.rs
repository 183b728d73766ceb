//! Steps through the chunks of a RIFF, RIFX, RF64, BW64 or Wave64 file, trusting no size in it.

use std::io;
use std::ops::Range;

use crate::files::bytes::{ByteOrder, Seekable};
use crate::files::limits::{MOST_CHUNKS, MOST_METADATA_BYTES, refusal};
use crate::files::metadata::Chunk;
use crate::files::plain::Ending;
use crate::files::wrapping::is_tag;

/// Wave64 names a chunk of WAV's by a GUID that is its name and then this. Its lists have another.
const WAVE64_TAIL: [u8; 12] = [0xf3, 0xac, 0xd3, 0x11, 0x8c, 0xd1, 0, 0xc0, 0x4f, 0x8e, 0xdb, 0x8a];
/// No more is read of a chunk that describes the samples.
const MOST_HEADER_BYTES: u64 = 64;
/// Fewer stray bytes than this after the samples are no sound, nor are zeros that fill a disk's block.
const LEAST_STRAY_BYTES: u64 = 64;
const MOST_PADDING_BYTES: u64 = 4096;

/// What has been learnt from the chunks.
pub struct Walk {
    pub order: ByteOrder,
    /// The body of the `fmt ` chunk.
    pub format: Option<Vec<u8>>,
    /// The samples that are really there.
    pub data: Option<Range<u64>>,
    pub ending: Ending,
    /// Those that an output can keep.
    pub chunks: Vec<Chunk>,
    is_wave64: bool,
    /// Where the file ends, and where it says that it does.
    end: u64,
    claimed_end: u64,
    /// From the `ds64` chunk of an RF64 file.
    long_data_bytes: Option<u64>,
}

impl Walk {
    /// Walks the `content` of a file; `None` if it is of another kind.
    pub fn through(file: &mut impl Seekable, content: Range<u64>) -> io::Result<Option<Self>> {
        let start = file.bytes_at(content.start, 40)?;
        let (is_wave64, order) = match (start.get(..4), start.get(8..12), start.get(24..28)) {
            (Some(b"RIFF" | b"RF64" | b"BW64"), Some(b"WAVE"), _) => (false, ByteOrder::Little),
            (Some(b"RIFX"), Some(b"WAVE"), _) => (false, ByteOrder::Big),
            (Some(b"riff"), _, Some(b"wave")) => (true, ByteOrder::Little),
            _ => return Ok(None),
        };
        let claimed = if is_wave64 { order.number(&start[16..24]) } else { order.number(&start[4..8]) + 8 };
        let mut walk = Self {
            order,
            format: None,
            data: None,
            ending: Ending::default(),
            chunks: Vec::new(),
            is_wave64,
            end: content.end,
            claimed_end: content.start.saturating_add(claimed),
            long_data_bytes: None,
        };
        let mut position = content.start + if is_wave64 { 40 } else { 12 };
        for _ in 0..MOST_CHUNKS {
            let Some((name, body)) = walk.header(file, position)? else { return Ok(Some(walk)) };
            let body = body.start..walk.take(file, name, body)?;
            position = walk.after(file, body)?;
        }
        match walk.data {
            Some(_) => Ok(Some(walk)),
            None => Err(refusal(format!("damaged WAV file: no audio in its first {MOST_CHUNKS} chunks"))),
        }
    }

    /// The name of the chunk at `position`, and where it says that its body is.
    fn header(&self, file: &mut impl Seekable, position: u64) -> io::Result<Option<([u8; 4], Range<u64>)>> {
        let (header_bytes, size_bytes) = if self.is_wave64 { (24, 8) } else { (8, 4) };
        let header = file.bytes_at(position, self.end.saturating_sub(position).min(header_bytes as u64))?;
        let Some((&name, size)) =
            header.first_chunk().zip(self.order.field(&header, header_bytes - size_bytes, size_bytes))
        else {
            return Ok(None);
        };
        let start = position + header_bytes as u64;
        Ok(Some(match self.is_wave64 {
            false => (name, start..start + size),
            true => {
                let name = if header[4..16] == WAVE64_TAIL { name } else { *b"junk" };
                (name, start..position.saturating_add(size).max(start))
            }
        }))
    }

    /// Where the chunk after this `body` begins.
    fn after(&self, file: &mut impl Seekable, body: Range<u64>) -> io::Result<u64> {
        let size = body.end.min(self.end).saturating_sub(body.start);
        // An odd chunk is padded to even, unless its writer forgot and the next name follows.
        let is_padded = size % 2 == 1 && !file.bytes_at(body.end, 1)?.iter().any(u8::is_ascii_alphabetic);
        Ok(body.start + if self.is_wave64 { size.next_multiple_of(8) } else { size + u64::from(is_padded) })
    }

    /// Learns from a chunk, and returns where it really ends.
    fn take(&mut self, file: &mut impl Seekable, name: [u8; 4], body: Range<u64>) -> io::Result<u64> {
        let size = body.end - body.start;
        let mut start = || file.bytes_at(body.start, size.min(MOST_HEADER_BYTES));
        match &name {
            b"ds64" => self.long_data_bytes = self.order.field(&start()?, 8, 8).filter(|&bytes| bytes > 0),
            b"fmt " if self.format.is_none() => self.format = Some(start()?),
            b"data" if self.data.is_none() => {
                let end;
                (end, self.ending) = self.measure(file, body.clone())?;
                return Ok(self.data.insert(body.start..end).end);
            }
            b"RIFF" if self.data.is_some() => self.ending = Ending::Joined,
            _ if Chunk::is_kept(&name) && body.end <= self.end => {
                let kept: usize = self.chunks.iter().map(|chunk| chunk.body.len()).sum();
                if kept as u64 + size <= MOST_METADATA_BYTES {
                    self.chunks.push(Chunk { name, body: file.bytes_at(body.start, size)? });
                }
            }
            _ => {}
        }
        Ok(body.end)
    }

    /// Where the samples end.
    fn measure(&self, file: &mut impl Seekable, claimed: Range<u64>) -> io::Result<(u64, Ending)> {
        let (present, size) = (self.end - claimed.start, claimed.end - claimed.start);
        // If the outer size fits the file, the writer came back to fill it in.
        let is_finished = self.claimed_end.abs_diff(self.end) <= 1;
        let size = match (self.long_data_bytes, size) {
            (Some(long), _) => long,
            // A writer to a pipe cannot come back, so it claims about 2 or 4 GB, or all that it can.
            (_, 0x7fff_0000..=0x8000_0000 | 0xffff_0000..=0xffff_ffff | 0x7000_0000_0000_0000..)
                if !is_finished =>
            {
                present
            }
            (_, 0xffff_ffff) => present,
            // A recorder that loses power leaves the size at zero.
            (_, 0) if !is_finished => return Ok((self.end, Ending::Unfinished)),
            // Past 4 GB, a writer that knows no RF64 lets the size wrap round.
            _ => size + (present.saturating_sub(size) >> 32 << 32),
        };
        Ok(if size > present {
            (self.end, Ending::CutOff)
        } else if self.is_sound_after(file, claimed.start..claimed.start + size)? {
            (self.end, Ending::Unfinished)
        } else {
            (claimed.start + size, Ending::AsPromised)
        })
    }

    /// Whether what follows the `data` is neither a chunk, a tag nor padding, and so more samples.
    fn is_sound_after(&self, file: &mut impl Seekable, data: Range<u64>) -> io::Result<bool> {
        let (left, start) = (self.end - data.end, file.bytes_at(data.end, MOST_PADDING_BYTES)?);
        let next = self.after(file, data)?;
        let fits = |body: Range<u64>| body.end <= self.end.max(self.claimed_end.min(u32::MAX.into()) + 1);
        let is_chunk =
            self.header(file, next)?.is_some_and(|(name, body)| Chunk::is_name(&name) && fits(body));
        let is_padding =
            left <= MOST_PADDING_BYTES && start.iter().take(left as usize).all(|&byte| byte == 0);
        Ok(left >= LEAST_STRAY_BYTES && !is_chunk && !is_padding && !is_tag(&start))
    }
}

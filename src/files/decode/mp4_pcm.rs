//! Uncompressed sound in a QuickTime or MP4 file, as cameras write it, read straight from the track's tables.
//!
//! symphonia takes its byte order from the format's name alone, refuses more than two channels, and makes a packet of
//! every sample.

use std::io;
use std::ops::Range;

use super::mp4::{after_dates, body, boxes, edits_of, find_box};
use super::sample_edits::SampleEditList;
use super::spool::Spool;
use crate::audio::Spec;
use crate::files::bytes::ByteOrder::{self, Big, Little};
use crate::files::bytes::Seekable;
use crate::files::encoding::Encoding;
use crate::files::limits::{self, MOST_METADATA_BYTES, unsupported};
use crate::files::speakers::Speakers;
use crate::files::warning::Warning;

/// Samples of each channel that are read at a time.
const BLOCK: u64 = 4096;
/// Where the boxes inside a sound's description begin, for each of QuickTime's three versions.
const DESCRIPTION_BYTES: [u64; 3] = [28, 44, 64];

/// The sound tracks of a movie.
#[derive(Default)]
pub struct SoundTracks {
    pub count: usize,
    /// The main track, which is the first that is enabled, if it is uncompressed.
    pub main: Option<PcmTrack>,
    /// The four-letter format code of the main track, whether or not it is compressed.
    pub main_format: Vec<u8>,
    /// The file position of each uncompressed track's format code.
    pub pcm_names: Vec<u64>,
}

pub struct PcmTrack {
    movie: Range<u64>,
    track: Range<u64>,
    table: Range<u64>,
    spec: Spec,
    encoding: Encoding,
    order: ByteOrder,
    speakers: Option<Speakers>,
}

impl SoundTracks {
    /// The sound tracks of an MP4 or QuickTime file. Any other file has none.
    pub fn of(file: &mut impl Seekable) -> io::Result<Self> {
        let (whole, mut tracks, mut found) = (0..file.size()?, Self::default(), Vec::new());
        let movie = if file.bytes_at(4, 4)? == b"ftyp" { find_box(file, &whole, &[b"moov"])? } else { 0..0 };
        for track in boxes(file, movie.clone(), b"trak")? {
            if body(file, &track, &[b"mdia", b"hdlr"])?.get(8..12) != Some(b"soun") {
                continue;
            }
            let is_enabled = body(file, &track, &[b"tkhd"])?.get(3).is_some_and(|flags| flags & 1 == 1);
            let table = find_box(file, &track, &[b"mdia", b"minf", b"stbl"])?;
            let descriptions = find_box(file, &table, &[b"stsd"])?;
            let pcm = PcmTrack::new(file, [&movie, &track, &table], &descriptions)?;
            tracks.pcm_names.extend(pcm.as_ref().map(|_| descriptions.start + 12));
            found.push((is_enabled, pcm, file.bytes_at(descriptions.start + 12, 4)?));
        }
        tracks.count = found.len();
        (_, tracks.main, tracks.main_format) =
            found.into_iter().min_by_key(|(is_enabled, ..)| !is_enabled).unwrap_or_default();
        Ok(tracks)
    }
}

impl PcmTrack {
    /// None if the first of the `descriptions` is of compressed sound.
    fn new(
        file: &mut impl Seekable,
        [movie, track, table]: [&Range<u64>; 3],
        descriptions: &Range<u64>,
    ) -> io::Result<Option<Self>> {
        let list = file.bytes_at(
            descriptions.start,
            (descriptions.end - descriptions.start).min(16 + DESCRIPTION_BYTES[2]),
        )?;
        let Some((name, fields)) = list.get(12..).and_then(<[u8]>::split_first_chunk::<4>) else {
            return Ok(None);
        };
        let field = |offset: usize, size: usize| Big.field(fields, offset, size).unwrap_or(0);
        // ISO's version 1, in a list of that version, is as long as QuickTime's version 0.
        let version = if list[0] == 0 { field(8, 2).min(2) as usize } else { 0 };
        let end = descriptions.end.min(descriptions.start + 8 + Big.number(&list[8..12]));
        let inner = end.min(descriptions.start + 16 + DESCRIPTION_BYTES[version])..end;
        let (channels, bits, flags) = if version == 2 {
            (field(40, 4), field(48, 4), field(52, 4))
        } else {
            (field(16, 2), field(18, 2), 0)
        };
        let rate = match version {
            2 => f64::from_bits(field(32, 8)).round() as u64,
            _ => field(24, 2),
        };
        let settings = body(file, &inner, &[b"pcmC"])?;
        let stated_bits = settings.get(5).map_or(bits, |&bits| bits.into());
        let is_swapped = body(file, &inner, &[b"wave", b"enda"])?.last() == Some(&1)
            || body(file, &inner, &[b"enda"])?.last() == Some(&1);
        let (is_float, bits, is_little) = match name {
            b"twos" | b"NONE" => (false, bits, false),
            b"sowt" => (false, bits, true),
            b"in24" => (false, 24, is_swapped),
            b"in32" => (false, 32, is_swapped),
            b"fl32" => (true, 32, is_swapped),
            b"fl64" => (true, 64, is_swapped),
            b"lpcm" => (flags & 1 == 1, bits, flags & 2 == 0),
            b"ipcm" | b"fpcm" => {
                (name == b"fpcm", stated_bits, settings.get(4).is_some_and(|flags| flags & 1 == 1))
            }
            b"raw " | b"alaw" | b"ulaw" => (false, 8, false),
            _ => return Ok(None),
        };
        let is_unsigned = name == b"raw " || name == b"lpcm" && flags & 5 == 0;
        let is_padded = name == b"lpcm" && field(56, 4) * 8 != channels * bits;
        let encoding = match (is_float, bits) {
            _ if name == b"alaw" => Some(Encoding::ALaw),
            _ if name == b"ulaw" => Some(Encoding::MuLaw),
            (false, 8) if is_unsigned => Some(Encoding::Unsigned8),
            _ if is_unsigned || is_padded => None,
            _ => Encoding::linear(is_float, bits),
        };
        // A rate of over 16 bits does not fit the older versions, and is then the track's time scale.
        let header = body(file, track, &[b"mdia", b"mdhd"])?;
        let rate = after_dates(&header).filter(|&scale| rate < 2 || rate == scale & 0xffff).unwrap_or(rate);
        let layout = body(file, &inner, &[b"chan"])?;
        Ok(Some(Self {
            movie: movie.clone(),
            track: track.clone(),
            table: table.clone(),
            spec: Spec { rate: rate as u32, channels: channels as usize, length: 0 },
            encoding: encoding.ok_or_else(|| unsupported("this kind of PCM"))?,
            order: if is_little { Little } else { Big },
            speakers: layout.get(4..).and_then(|layout| Speakers::of_core_audio(layout, channels as usize)),
        }))
    }

    pub fn decode(&self, file: &mut impl Seekable, spool: &mut Spool) -> io::Result<()> {
        limits::check(self.spec)?;
        let (chunks, spec) = (self.chunks(file)?, self.spec);
        let length = chunks.iter().map(|chunk| chunk.1).sum();
        let spans = edits_of(file, &self.movie, &self.track)?.map(|list| list.spans(spec.rate, length));
        spool.warnings.extend(matches!(spans, Some(None)).then_some(Warning::Rearranged));
        let mut sample_edits =
            spans.flatten().map_or_else(|| SampleEditList::trimmed(0..u64::MAX), SampleEditList::new);
        // Chunks that overlap could make a small file fill the disk.
        let (frame_bytes, mut unread) = (self.frame_bytes(), file.size()?);
        spool.channel_mask = self.speakers.as_ref().map(Speakers::mask);
        for (offset, frames) in chunks {
            for first in (0..frames).step_by(BLOCK as usize) {
                let wanted = BLOCK.min(frames - first) * frame_bytes;
                let mut bytes =
                    file.bytes_at(offset.saturating_add(first * frame_bytes), wanted.min(unread))?;
                let mut samples = vec![0.0; bytes.len() / frame_bytes as usize * spec.channels];
                self.encoding.decode(self.order, &mut bytes, &mut samples);
                self.speakers.iter().for_each(|speakers| speakers.reorder(&mut samples));
                sample_edits.add(spec, &samples, spool)?;
                unread -= bytes.len() as u64;
                if (bytes.len() as u64) < wanted {
                    spool.is_cut_off = true;
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn frame_bytes(&self) -> u64 {
        (self.spec.channels * self.encoding.bytes()) as u64
    }

    /// The offset of each chunk of samples, and its length in frames.
    fn chunks(&self, file: &mut impl Seekable) -> io::Result<Vec<(u64, u64)>> {
        let mut rows = |name: &[u8; 4], width: usize| -> io::Result<Vec<u64>> {
            let table = find_box(file, &self.table, &[name])?;
            let bytes = file.bytes_at(table.start, (table.end - table.start).min(MOST_METADATA_BYTES))?;
            Ok(bytes
                .get(8..)
                .unwrap_or_default()
                .chunks_exact(width)
                .map(|field| Big.number(field))
                .collect())
        };
        let (offsets, counts) = ([rows(b"stco", 4)?, rows(b"co64", 8)?].concat(), rows(b"stsc", 4)?);
        // Each row applies from its first chunk, counted from one, until the next row's.
        let counts = counts.as_chunks::<3>().0;
        let count = |chunk: u64| {
            counts[..counts.partition_point(|row| row[0] <= chunk)].last().map_or(0, |row| row[1])
        };
        // Old files give every sample a size of one, and a few files put many frames in each sample.
        let size = Big.field(&body(file, &self.table, &[b"stsz"])?, 4, 4).unwrap_or(0);
        let whole = 0..file.size()?;
        if !boxes(file, whole, b"moof")?.is_empty() || size == 0 && !offsets.is_empty() {
            return Err(unsupported("PCM in a fragmented movie"));
        }
        let frames_a_sample = (size / self.frame_bytes()).max(1);
        let frames = |chunk: u64| (count(chunk) * frames_a_sample).min(u32::MAX.into());
        Ok(offsets.into_iter().zip(1..).map(|(offset, chunk)| (offset, frames(chunk))).collect())
    }
}

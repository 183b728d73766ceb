//! FLAC's metadata, and the start of a FLAC file.
//!
//! FLAC has no place for a WAV file's chunks. They go in application blocks, as the reference
//! encoder's `--keep-foreign-metadata` puts them, so that its decoder gives them back too.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::{Application, Block, VorbisComment, read_blocks};

use super::bytes::ByteOrder;
use super::format::OutputFormat;
use super::metadata::{Chunk, Metadata};
use super::wav;

/// A block's size has 24 bits, and some go to its own fields.
const MOST_BLOCK_BYTES: usize = (1 << 24) - 1024;
const TIME_FIELD: &str = "TIME_REFERENCE";
const SPEAKERS_FIELD: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

pub type FlacWriter = FlacSampleWriter<FlacFile>;

/// The file that the FLAC encoder writes to. The encoder seeks back to rewrite the header and never flushes, so a
/// buffer would hide a failure of that last write. Writes are therefore unbuffered after the seek.
pub struct FlacFile {
    file: BufWriter<File>,
    has_gone_back: bool,
}

impl Write for FlacFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.has_gone_back { self.file.get_mut().write(bytes) } else { self.file.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for FlacFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.has_gone_back |= matches!(to, SeekFrom::Start(_));
        self.file.seek(to)
    }
}

pub fn begin(file: File, format: &OutputFormat) -> Result<FlacWriter, flac_codec::Error> {
    let (spec, Metadata { placement, tags, .. }) = (format.spec, &format.metadata);
    let mut comment = VorbisComment::default();
    tags.fields.iter().for_each(|(name, value)| comment.insert(name, value));
    placement.time_reference.inspect(|time| comment.insert(TIME_FIELD, time));
    placement.channel_mask.inspect(|mask| comment.insert(SPEAKERS_FIELD, format!("0x{mask:04X}")));
    for ((seconds, title), number) in tags.chapters.iter().zip(1..1000) {
        let ms = (1e3 * seconds).round() as u64;
        let time =
            format!("{:02}:{:02}:{:02}.{:03}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000);
        comment.insert(&format!("CHAPTER{number:03}"), time);
        comment.insert(&format!("CHAPTER{number:03}NAME"), title);
    }
    let mut options = Options::default().comment(comment);
    let pictures = tags
        .pictures
        .iter()
        .enumerate()
        .filter(|(_, picture)| picture.data.len() + picture.description.len() <= MOST_BLOCK_BYTES);
    options.add_blocks(pictures.map(|(index, picture)| picture.for_flac(&tags.pictures[..index])));
    if !format.metadata.chunks.is_empty() {
        let (before, after) = wav::surroundings(format);
        let pieces = before.into_iter().chain(after).filter(|piece| piece.len() <= MOST_BLOCK_BYTES);
        options.add_blocks(pieces.map(|data| Application { id: Application::RIFF, data }));
    }
    let samples = spec.length as u64 * spec.channels as u64;
    let file = FlacFile { file: BufWriter::new(file), has_gone_back: false };
    FlacWriter::new(file, options, spec.rate, format.depth.bits().into(), spec.channels as u8, Some(samples))
}

/// Adds the WAV chunks, time reference and speaker mask that are stored in the FLAC `file`, which is at its start.
pub fn read_metadata(file: impl Read, metadata: &mut Metadata) {
    for block in read_blocks(BufReader::new(file)).map_while(Result::ok) {
        if let Block::Application(Application { id: Application::RIFF, data }) = block {
            // The comments have the tags too, and may have been edited since.
            metadata.chunks.extend(
                Chunk::all_in(&data).filter(|chunk| Chunk::is_kept(&chunk.name) && !chunk.holds_tags()),
            );
        }
    }
    let Metadata { placement, chunks, tags } = metadata;
    let time = tags.take(TIME_FIELD).and_then(|time| time.parse().ok());
    placement.time_reference =
        chunks.iter().find_map(|chunk| chunk.time_reference(ByteOrder::Little)).or(time);
    let mask = tags.take(SPEAKERS_FIELD).and_then(|mask| u32::from_str_radix(mask.get(2..)?, 16).ok());
    placement.channel_mask = mask.or(placement.channel_mask);
}

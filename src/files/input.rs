//! Opens any audio file as a [`Source`], whatever its name says it is.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::bytes::{ByteOrder, Seekable};
use super::caf::read_caf_header;
use super::decode::{Decoded, decode, in_temporary_folder, refuse_wav_codec};
use super::encoding::Encoding;
use super::flac;
use super::format::{Depth, FileType, OutputFormat};
use super::limits::MOST_METADATA_BYTES;
use super::metadata::{Metadata, Placement, add_aiff_chunks};
use super::names::STANDARD_INPUT;
use super::plain::{Ending, PlainHeader};
use super::speakers::Speakers;
use super::warning::Warning;
use super::wav::read_wav_header;
use super::wrapping::unwrapped;
use crate::audio::{OnProgress, Source, Spec};
use crate::error::{Error, Result, printable};
use crate::shell::quoted_path;

/// Read at a time: few system calls, yet the bytes are still in cache when they are decoded.
const BLOCK_BYTES: usize = 128 << 10;
/// The format tags of MPEG audio in a WAV file.
const MPEG_TAGS: [u16; 2] = [0x0050, 0x0055];

/// A recording on disk, read a block at a time.
pub struct AudioFile {
    /// For messages.
    name: PathBuf,
    samples: StoredSamples,
    metadata: Metadata,
    warnings: Vec<Warning>,
    unread_length: usize,
    block: Vec<u8>,
}

struct StoredSamples {
    /// The recording's own file, or a temporary copy of a pipe or of decoded samples.
    file: File,
    offset: u64,
    spec: Spec,
    encoding: Encoding,
    order: ByteOrder,
    speakers: Option<Speakers>,
}

impl AudioFile {
    /// Opens `path`, or standard input for `-`. A pipe or a compressed file is read through here,
    /// and meanwhile `progress` hears 0, so that it can stop the work.
    pub fn open(path: &Path, progress: OnProgress) -> Result<Self> {
        let name = if path == Path::new(STANDARD_INPUT) { Path::new("standard input") } else { path };
        let opened = open_seekable(path, progress).and_then(|file| Self::load(file, progress));
        let mut audio = opened.map_err(|cause| match cause.downcast::<Error>() {
            Ok(error) => error,
            Err(cause) if cause.kind() == io::ErrorKind::Unsupported => {
                Error::file(name, format!("{cause}; convert it with: {}", conversion(path)))
            }
            Err(cause) => Error::file(name, cause),
        })?;
        audio.name = name.into();
        audio.look_for_non_finite(progress)?;
        audio.rewind().map(|()| audio)
    }

    /// Counts the NaNs and infinities, which only a file of floats can hold, and warns of them.
    fn look_for_non_finite(&mut self, progress: OnProgress) -> Result<()> {
        if !matches!(self.samples.encoding, Encoding::Float32 | Encoding::Float64) {
            return Ok(());
        }
        let Spec { rate, channels, .. } = self.samples.spec;
        let (mut block, mut position, mut count, mut first) = (vec![0.0; 4096 * channels], 0, 0, None);
        self.rewind()?;
        while let length @ 1.. = self.read(&mut block)? {
            progress(1.0)?;
            let samples = &block[..length * channels];
            count += samples.iter().filter(|sample| !sample.is_finite()).count();
            if count > 0 && first.is_none() {
                first = samples
                    .iter()
                    .position(|sample| !sample.is_finite())
                    .map(|index| position + index / channels);
            }
            position += length;
        }
        self.warnings.extend(
            first.map(|first| Warning::NotFinite { count, first_seconds: first as f64 / f64::from(rate) }),
        );
        Ok(())
    }

    /// What was wrong with the file, if anything.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The format of an output that can take this file's place.
    pub fn output_format(&self, file_type: FileType, depth: Option<Depth>) -> OutputFormat {
        OutputFormat {
            metadata: self.metadata.clone(),
            ..OutputFormat::new(self.samples.spec, file_type, depth)
        }
    }

    fn new(samples: StoredSamples, metadata: Metadata, warnings: Vec<Warning>) -> Self {
        Self {
            name: PathBuf::new(),
            samples,
            metadata,
            warnings,
            unread_length: 0,
            block: vec![0; BLOCK_BYTES],
        }
    }

    fn load(mut file: File, progress: OnProgress) -> io::Result<Self> {
        let (size, content) = (file.size()?, unwrapped(&mut file)?);
        if size == 0 {
            return Err(io::Error::other("it is empty"));
        }
        // A WAV file's last chunk or samples could pass for a tag.
        let header = read_wav_header(&mut file, content.start..size)?
            .or(read_caf_header(&mut file, content.start..size)?);
        let mut audio = match header {
            Some(header) => Self::of_plain(file.try_clone()?, header, content.clone(), progress)?,
            None => Self::of_decoded(decode(file.try_clone()?, content.clone(), progress)?),
        };
        let Metadata { chunks, tags, .. } = &mut audio.metadata;
        tags.add_chunks(chunks);
        tags.add_id3(file.bytes_at(0, content.start.min(MOST_METADATA_BYTES))?);
        if tags.fields.is_empty() && content.end < size {
            tags.add_id3(file.bytes_at(size.saturating_sub(128), 128)?);
        }
        match &file.bytes_at(content.start, 4)?[..] {
            b"fLaC" => flac::read_metadata(b"fLaC".chain(file), &mut audio.metadata),
            b"FORM" => {
                audio.samples.speakers =
                    add_aiff_chunks(&mut file, content.start, audio.samples.spec, &mut audio.metadata)?
            }
            _ => {}
        }
        Ok(audio)
    }

    fn of_plain(
        file: File,
        header: PlainHeader,
        content: Range<u64>,
        progress: OnProgress,
    ) -> io::Result<Self> {
        let PlainHeader { spec, encoding, order, data, ending, metadata, speakers } = header;
        let encoding = match encoding {
            Ok(_) if spec.length == 0 => return Err(io::Error::other("it holds no audio")),
            Ok(encoding) => encoding,
            Err(tag) => {
                refuse_wav_codec(tag)?;
                let decoded = decode(file, if MPEG_TAGS.contains(&tag) { data } else { content }, progress)?;
                return Ok(Self { metadata, ..Self::of_decoded(decoded) });
            }
        };
        let seconds = spec.seconds();
        let warning = match ending {
            Ending::AsPromised => None,
            Ending::CutOff => Some(Warning::CutOff { seconds }),
            Ending::Unfinished => Some(Warning::Unfinished { seconds }),
            Ending::Joined => Some(Warning::Joined { seconds }),
        };
        Ok(Self::new(
            StoredSamples { file, offset: data.start, spec, encoding, order, speakers },
            metadata,
            Vec::from_iter(warning),
        ))
    }

    fn of_decoded(Decoded { file, spec, channel_mask, tags, warnings }: Decoded) -> Self {
        let samples = StoredSamples {
            file,
            offset: 0,
            spec,
            encoding: Encoding::Float32,
            order: ByteOrder::Little,
            speakers: None,
        };
        let placement = Placement { time_reference: None, channel_mask };
        Self::new(samples, Metadata { placement, chunks: Vec::new(), tags }, warnings)
    }
}

/// The command that turns the file at `path` into one that can be read.
fn conversion(path: &Path) -> String {
    let wav = format!("{}-converted.wav", printable(Path::new(path.file_stem().unwrap_or_default())));
    format!("ffmpeg -i {} -vn -c:a pcm_f32le {}", quoted_path(path), quoted_path(Path::new(&wav)))
}

impl Source for AudioFile {
    fn spec(&self) -> Spec {
        self.samples.spec
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let (channels, sample_bytes) = (self.samples.spec.channels, self.samples.encoding.bytes());
        let length = self.unread_length.min(interleaved.len() / channels);
        for samples in interleaved[..length * channels].chunks_mut(BLOCK_BYTES / sample_bytes) {
            let bytes = &mut self.block[..samples.len() * sample_bytes];
            self.samples.file.read_exact(bytes).map_err(|cause| Error::file(&self.name, cause))?;
            self.samples.encoding.decode(self.samples.order, bytes, samples);
        }
        self.samples
            .speakers
            .iter()
            .for_each(|speakers| speakers.reorder(&mut interleaved[..length * channels]));
        self.unread_length -= length;
        Ok(length)
    }

    fn rewind(&mut self) -> Result<()> {
        self.seek(0)
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        let bytes = sample as u64 * (self.samples.spec.channels * self.samples.encoding.bytes()) as u64;
        let start = SeekFrom::Start(self.samples.offset + bytes);
        self.samples.file.seek(start).map_err(|cause| Error::file(&self.name, cause))?;
        self.unread_length = self.samples.spec.length.saturating_sub(sample);
        Ok(())
    }
}

fn open_seekable(path: &Path, progress: OnProgress) -> io::Result<File> {
    if path == Path::new(STANDARD_INPUT) {
        if io::stdin().is_terminal() {
            return Err(io::Error::other("it is a terminal; pipe audio in, or name a file"));
        }
        return spool(io::stdin(), progress);
    }
    if path.is_dir() {
        return Err(io::Error::other("it is a folder, not an audio file"));
    }
    let file = File::open(path)?;
    if file.metadata()?.is_file() { Ok(file) } else { spool(file, progress) }
}

/// Copies a pipe to a temporary file, which has no name and so outlives no crash.
fn spool(mut pipe: impl Read, progress: OnProgress) -> io::Result<File> {
    let mut file = tempfile::tempfile().map_err(in_temporary_folder)?;
    let mut block = Vec::with_capacity(BLOCK_BYTES);
    while pipe.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut block)? > 0 {
        progress(0.0).map_err(io::Error::other)?;
        file.write_all(&block).map_err(in_temporary_folder)?;
        block.clear();
    }
    file.rewind()?;
    Ok(file)
}

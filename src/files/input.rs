//! Opens any audio file as a [`Source`], whatever its name says it is.

use std::fmt;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::compressed::Decoder;
use super::wav::{self, ByteOrder, Depth, Encoding, Header, Placement, WavFormat};
use crate::audio::{Progress, Source, Spec};
use crate::error::{Error, Result};

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";
/// Read at a time: few system calls, yet the bytes are still in cache when they are decoded.
const BLOCK_BYTES: usize = 128 << 10;

/// Something that a user should know about a file that was read all the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Warning {
    /// It holds less than its header says, or its header was never finished.
    CutOff { seconds: f64 },
    /// Some compressed packets could not be decoded.
    Damaged,
    /// Another stream follows the first.
    Chained { seconds: f64 },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CutOff { seconds } => {
                write!(f, "the file is cut off; using the {seconds:.2} s that it holds")
            }
            Self::Damaged => write!(f, "parts of the file are damaged; silence stands in for them"),
            Self::Chained { seconds } => write!(f, "using only the first of its streams ({seconds:.2} s)"),
        }
    }
}

/// A recording on disk, read a block at a time.
pub struct AudioFile {
    /// For messages.
    name: PathBuf,
    /// The file itself, or a temporary copy of a pipe or of decoded samples.
    file: File,
    header: Header,
    encoding: Encoding,
    warnings: Vec<Warning>,
    unread_length: usize,
    block: Vec<u8>,
}

impl AudioFile {
    /// Opens `path`, or standard input for `-`. A pipe or a compressed file is read through here,
    /// and meanwhile `progress` hears 0, so that it can stop the work.
    pub fn open(path: &Path, progress: Progress) -> Result<Self> {
        let name = if path == Path::new(STANDARD_INPUT) { Path::new("standard input") } else { path };
        Self::load(path, name, progress).map_err(|cause| match cause.downcast::<Error>() {
            Ok(error) => error,
            Err(cause) => Error::file(name, cause),
        })
    }

    /// What was wrong with the file, if anything.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The format of an output that lines up with this file in a DAW.
    pub fn output_format(&self, depth: Depth) -> WavFormat {
        WavFormat { spec: self.header.spec, depth, placement: self.header.placement }
    }

    fn load(path: &Path, name: &Path, progress: Progress) -> io::Result<Self> {
        let mut file = open_seekable(path, progress)?;
        let wav_header = read_wav_header(&mut file)?;
        let (mut file, header, warnings) = match wav_header {
            Some(header @ Header { encoding: Some(_), spec, cut_off, .. }) => {
                (file, header, Vec::from_iter(cut_off.then_some(Warning::CutOff { seconds: spec.seconds() })))
            }
            _ => decompress(file, wav_header.map(|header| header.placement), progress)?,
        };
        let Some(encoding) = header.encoding.filter(|_| header.spec.length > 0) else {
            return Err(io::Error::other("it holds no audio"));
        };
        file.seek(SeekFrom::Start(header.data_offset))?;
        let (unread_length, block) = (header.spec.length, vec![0; BLOCK_BYTES]);
        Ok(Self { name: name.into(), file, header, encoding, warnings, unread_length, block })
    }
}

impl Source for AudioFile {
    fn spec(&self) -> Spec {
        self.header.spec
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let (channels, sample_bytes) = (self.header.spec.channels, self.encoding.bytes());
        let length = self.unread_length.min(interleaved.len() / channels);
        for samples in interleaved[..length * channels].chunks_mut(BLOCK_BYTES / sample_bytes) {
            let bytes = &mut self.block[..samples.len() * sample_bytes];
            self.file.read_exact(bytes).map_err(|cause| Error::file(&self.name, cause))?;
            self.encoding.decode(self.header.order, bytes, samples);
        }
        self.unread_length -= length;
        Ok(length)
    }

    fn rewind(&mut self) -> Result<()> {
        let start = SeekFrom::Start(self.header.data_offset);
        self.file.seek(start).map_err(|cause| Error::file(&self.name, cause))?;
        self.unread_length = self.header.spec.length;
        Ok(())
    }
}

fn open_seekable(path: &Path, progress: Progress) -> io::Result<File> {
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
fn spool(mut pipe: impl Read, progress: Progress) -> io::Result<File> {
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

/// `None` if the file is of another kind.
fn read_wav_header(file: &mut File) -> io::Result<Option<Header>> {
    let mut start = Vec::new();
    if file.take(12).read_to_end(&mut start)? == 0 {
        return Err(io::Error::other("it is empty"));
    }
    wav::is_wav(&start).then(|| Header::read(file)).transpose()
}

/// Decodes to bare floats in a temporary file.
fn decompress(
    mut file: File,
    placement: Option<Placement>,
    progress: Progress,
) -> io::Result<(File, Header, Vec<Warning>)> {
    file.rewind()?;
    let mut decoder = Decoder::open(file)?;
    let mut floats =
        BufWriter::with_capacity(BLOCK_BYTES, tempfile::tempfile().map_err(in_temporary_folder)?);
    let mut samples = Vec::new();
    while decoder.decode(&mut samples)? {
        progress(0.0).map_err(io::Error::other)?;
        floats.write_all(bytemuck::cast_slice(&samples)).map_err(in_temporary_folder)?;
    }
    let header = Header {
        spec: decoder.spec,
        encoding: Some(Encoding::Float32),
        order: ByteOrder::Little,
        data_offset: 0,
        cut_off: false,
        placement: placement
            .unwrap_or(Placement { time_reference: None, channel_mask: decoder.channel_mask }),
    };
    let floats = floats.into_inner().map_err(|failed| in_temporary_folder(failed.into_error()))?;
    Ok((floats, header, decoder.warnings()))
}

fn in_temporary_folder(cause: io::Error) -> io::Error {
    io::Error::other(Error::file(std::env::temp_dir(), format!("cannot hold a copy of the input: {cause}")))
}

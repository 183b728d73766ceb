//! WAV files. hound reads no RF64, RIFX, A-law or unfinished file, and writes no time reference or
//! channel mask of ours, so the container is handled here.

mod encoding;
mod format;
mod header;
#[cfg(test)]
mod tests;
mod writer;

pub use encoding::{ByteOrder, Encoding};
pub use format::{Depth, WavFormat};
pub use header::{Header, is_wav};
pub use writer::WavWriter;

const TAG_PCM: u16 = 0x0001;
const TAG_FLOAT: u16 = 0x0003;
/// The real tag is then the start of a GUID further on.
const TAG_EXTENSIBLE: u16 = 0xfffe;
/// Where the time reference lies in a `bext` chunk (EBU Tech 3285).
const BEXT_TIME_OFFSET: usize = 338;

/// What puts a file at its time and on its speakers in a DAW.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    /// The first sample's time, in samples since midnight.
    pub time_reference: Option<u64>,
    /// One bit for each speaker that has a channel.
    pub channel_mask: Option<u32>,
}

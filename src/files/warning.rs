//! Warnings about a file that could still be read.

use std::fmt;

use crate::time::format_time;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Warning {
    /// It holds less than it says, and lasts this long.
    CutOff { seconds: f64 },
    /// It holds more than its header says, and lasts this long.
    Unfinished { seconds: f64 },
    /// This many `seconds` could not be decoded. The first damage is at `first_seconds`.
    Damaged { seconds: f64, first_seconds: f64 },
    /// So many samples are NaN or infinite.
    NotFinite { count: usize, first_seconds: f64 },
    /// Another file follows one that lasts this long.
    Joined { seconds: f64 },
    /// Its rate or its channels change midway, and all of it has been converted to these.
    Mixed { rate: u32, channels: usize },
    /// Its edit list moves parts about or changes their speed.
    Rearranged,
    /// It has this many sound tracks.
    Tracks(usize),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::CutOff { seconds } => {
                write!(f, "the file is cut off; using the {seconds:.2} s that it holds")
            }
            Self::Unfinished { seconds } => {
                write!(f, "its header was never finished; using all the {seconds:.2} s that it holds")
            }
            Self::Damaged { seconds, first_seconds } => write!(
                f,
                "{seconds:.2} s of it is damaged or missing, first at {}; silence stands in for that",
                format_time(first_seconds)
            ),
            Self::NotFinite { count, first_seconds } => write!(
                f,
                "it has samples that are not finite numbers ({count}, first at {}); they become zero, unless `repair` fills them",
                format_time(first_seconds)
            ),
            Self::Joined { seconds } => {
                write!(f, "another file is joined to its end; using only the first ({seconds:.2} s)")
            }
            Self::Mixed { rate, channels } => {
                let channels = ["mono", "stereo"].get(channels - 1).unwrap_or(&"surround");
                write!(f, "its rate or its channels change midway; using {channels} at {rate} Hz throughout")
            }
            Self::Rearranged => write!(f, "its edits rearrange the sound; using it as it was recorded"),
            Self::Tracks(count) => write!(f, "it has {count} sound tracks; using only the main one"),
        }
    }
}

//! A file whose samples lie one after another, and can be read in place.

use std::ops::Range;

use super::bytes::ByteOrder;
use super::encoding::Encoding;
use super::metadata::Metadata;
use super::speakers::Speakers;
use crate::audio::Spec;

/// What such a file holds, and where.
#[derive(Clone, Debug)]
pub struct PlainHeader {
    /// The length counts the samples that are really there; it is 0 if there is no `encoding`.
    pub spec: Spec,
    /// A WAV file's format tag if the samples are compressed after all, as ADPCM is.
    pub encoding: Result<Encoding, u16>,
    pub order: ByteOrder,
    /// If the channels may not be in WAV's order.
    pub speakers: Option<Speakers>,
    pub data: Range<u64>,
    pub ending: Ending,
    pub metadata: Metadata,
}

/// How the samples end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    AsPromised,
    /// Sooner than the header says.
    CutOff,
    /// Later, since the recorder stopped without bringing it up to date.
    Unfinished,
    /// Where another whole file begins.
    Joined,
}

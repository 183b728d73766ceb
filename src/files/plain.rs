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
    /// The sample encoding; or a WAV file's format tag, if the samples are compressed, as with ADPCM.
    pub encoding: Result<Encoding, u16>,
    pub order: ByteOrder,
    /// Set if the channels may not be in WAV's order.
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
    /// The samples end sooner than the header says.
    CutOff,
    /// They end later, since the recorder stopped without updating the header.
    Unfinished,
    /// They end where another whole file begins.
    Joined,
}

//! The file that `--score` takes: MusicXML, plain or compressed, or MIDI. Its content tells which.

mod marks;
mod midi;
mod musicxml;
mod mxl;
mod notations;
mod part;
mod staves;
#[cfg(test)]
mod tests;
mod xml;

use std::collections::BTreeSet;
use std::path::Path;

use super::limits::{MOST_MIDI_BYTES, MOST_SCORE_BYTES, MOST_SCORE_NOTES};
use super::midi::{Guess, parse_midi};
use super::text::read_bytes;
use crate::error::{Error, Result};
use crate::score::Score;

/// Reads a score, and returns it with the guesses that reading it took.
pub fn read_score(path: &Path) -> Result<(Score, BTreeSet<Guess>)> {
    parse_score(&read_bytes(path, MOST_SCORE_BYTES)?).map_err(|cause| Error::file(path, cause))
}

pub fn parse_score(bytes: &[u8]) -> std::result::Result<(Score, BTreeSet<Guess>), String> {
    let mut guesses = BTreeSet::new();
    let score = match bytes {
        [b'M', b'T', b'h', b'd', ..] | [b'R', b'I', b'F', b'F', _, _, _, _, b'R', b'M', b'I', b'D', ..] => {
            if bytes.len() as u64 > MOST_MIDI_BYTES {
                return Err(format!("it is larger than the limit of {} kB", MOST_MIDI_BYTES >> 10));
            }
            let file = parse_midi(bytes)?;
            guesses.clone_from(&file.guesses);
            midi::score(&file)
        }
        [b'P', b'K', ..] => musicxml::parse(&mxl::unpack(bytes)?),
        _ => musicxml::parse(bytes),
    }?;
    match score.bars.iter().map(|bar| bar.notes.len()).sum() {
        0 => Err("it has no notes with a pitch".into()),
        count if count > MOST_SCORE_NOTES => {
            Err(format!("it has {count} notes; up to {MOST_SCORE_NOTES} are supported"))
        }
        _ => Ok((score, guesses)),
    }
}

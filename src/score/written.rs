//! A piece as it is written, whatever file it came from.

use std::ops::RangeInclusive;

use crate::model::{NoteEvent, Player};

/// The notes of a piece, at sounding pitch. Its seconds are at the written tempo, which a performance need not keep.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Score {
    /// The name of each staff or part.
    pub tracks: Vec<String>,
    /// In the order in which they are written.
    pub bars: Vec<Bar>,
    /// The tracks that the user says are played throughout. With `None`, they are worked out along the take.
    pub played: Option<Vec<usize>>,
}

impl Score {
    /// Whether it could be a soloist's part alone.
    pub fn is_one_line(&self) -> bool {
        let notes =
            self.bars.iter().flat_map(|bar| bar.notes.iter().enumerate().map(move |(index, _)| (bar, index)));
        let is_in_chord = |&(bar, index): &(&Bar, usize)| {
            bar.notes[..index].iter().any(|other| other.start_seconds == bar.notes[index].start_seconds)
        };
        matches!(&self.tracks[..], [name] if Player::named(name).could_be_soloist(notes.clone().filter(is_in_chord).count(), notes.count()))
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bar {
    /// The bar's number as it is printed.
    pub number: String,
    pub seconds: f32,
    /// Its length in quarter notes, which for an upbeat is less than its metre has.
    pub quarters: f32,
    pub metre: Metre,
    /// The notes that begin in the bar, with tied notes joined.
    pub notes: Vec<Written>,
    pub ornaments: Vec<Ornament>,
    /// The bars that may follow it besides the next: by a repeat, a later ending, a da capo or a coda.
    pub jumps: Vec<usize>,
}

/// A time signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Metre {
    pub beats: u8,
    /// The lower number: this many beats make a whole note. It is a power of two.
    pub unit: u8,
}

impl Default for Metre {
    fn default() -> Self {
        Self { beats: 4, unit: 4 }
    }
}

impl Metre {
    pub fn new(beats: u8, unit: u8) -> Option<Self> {
        (beats > 0 && unit.is_power_of_two() && unit <= 64).then_some(Self { beats, unit })
    }

    /// The quarter notes in a whole bar.
    pub fn quarters(self) -> f32 {
        4.0 * f32::from(self.beats) / f32::from(self.unit)
    }
}

/// A note that must be played. It is timed from the start of its bar.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Written {
    pub key: u8,
    pub track: usize,
    pub start_seconds: f32,
    pub seconds: f32,
}

/// Keys that may be played, any number of times, about some seconds of a bar: a grace note, a trill, a glissando or an ossia.
#[derive(Clone, Debug, PartialEq)]
pub struct Ornament {
    pub keys: RangeInclusive<u8>,
    pub track: usize,
    pub start_seconds: f32,
    pub seconds: f32,
}

/// The notes of one track of a MIDI file or a score, in that file's own time or the recording's.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    pub name: String,
    pub notes: Vec<NoteEvent>,
}

/// The names of a keyboard's two staves, from the top.
pub const HANDS: [&str; 2] = ["Right hand", "Left hand"];

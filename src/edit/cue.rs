//! What the edits make of one voice over time. Reading it never allocates, so the audio thread may.

use std::ops::Range;

use crate::dsp::Automation;

#[derive(Clone, Debug, PartialEq)]
pub struct Cue {
    /// The gain before anything has moved.
    pub(super) level: Automation,
    /// The gain of what then stays where it is.
    pub stays: Automation,
    /// In order, and apart.
    pub moves: Vec<Move>,
    /// In the order of their onsets.
    pub notes: Vec<NamedNote>,
}

/// Some of a voice, which is to sound at another pitch or time.
#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    /// When it was played, and what is taken of the voice then.
    pub seconds: Range<f64>,
    pub gain: Automation,
    /// Only a key has any.
    pub semitones: f32,
    pub delay_seconds: f64,
}

impl Move {
    /// When it is heard.
    pub fn heard_seconds(&self) -> Range<f64> {
        self.seconds.start + self.delay_seconds..self.seconds.end + self.delay_seconds
    }
}

/// A note that an edit names.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedNote {
    /// The edit's index.
    pub edit: usize,
    /// From its onset to its end, as it was heard or is assumed.
    pub seconds: Range<f64>,
    /// The time in which the edit holds, which takes in the note's decay.
    pub reach: Range<f64>,
}

/// What becomes of a voice at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fate {
    pub stays: f32,
    pub moves: f32,
    pub semitones: f32,
}

impl Fate {
    pub const UNTOUCHED: Self = Self { stays: 1.0, moves: 0.0, semitones: 0.0 };
}

impl Cue {
    pub fn at(&self, seconds: f64) -> Fate {
        let moving = self.moves[..self.moves.partition_point(|one| one.seconds.start <= seconds)].last();
        let moving = moving.filter(|one| seconds < one.seconds.end);
        let (moves, semitones) = moving.map(|one| (one.gain.at(seconds), one.semitones)).unwrap_or_default();
        Fate { stays: self.stays.at(seconds), moves, semitones }
    }

    /// What becomes of the voice once a `note` is over, and any named ones that follow straight on from it.
    pub fn after(&self, note: &NamedNote) -> Fate {
        let ends = std::iter::successors(Some(note.reach.end), |&end| Some(self.note(end)?.reach.end));
        self.at(ends.last().unwrap_or(note.reach.end))
    }

    /// The named note whose reach holds a time.
    pub fn note(&self, seconds: f64) -> Option<&NamedNote> {
        let begun = &self.notes[..self.notes.partition_point(|note| note.reach.start <= seconds)];
        begun.last().filter(|note| seconds < note.reach.end)
    }
}

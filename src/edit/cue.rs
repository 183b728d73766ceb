//! What the edits do to one voice over time. Reading a cue never allocates, so it is safe on the audio thread.

use std::ops::Range;

use crate::dsp::Automation;

/// The part of a plan for one voice.
#[derive(Clone, Debug, PartialEq)]
pub struct Cue {
    /// The voice's gain, whether or not its sound is moved.
    pub(super) level: Automation,
    /// The gain of the sound that stays in place: `level`, but zero wherever a note is moved or replaced.
    pub stays: Automation,
    /// Sorted by time, and not overlapping.
    pub moves: Vec<Move>,
    /// The notes that edits name, sorted by onset.
    pub notes: Vec<NamedNote>,
}

/// A stretch of a voice that is to sound at another pitch or time.
#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    /// When the stretch was played.
    pub seconds: Range<f64>,
    /// The gain at which the voice is taken, in the time of the input.
    pub gain: Automation,
    /// The pitch change. It is zero unless the voice is a key.
    pub semitones: f32,
    pub delay_seconds: f64,
}

impl Move {
    /// When the stretch is heard in the output.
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
    /// The seconds in which the edit applies, which include the note's decay.
    pub reach: Range<f64>,
}

/// What the edits do to a voice at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fate {
    /// The gain of the sound that stays in place.
    pub stays: f32,
    /// The gain of the sound that is moved.
    pub moves: f32,
    /// The pitch change of the moved sound.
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

    /// The voice's fate just after a `note` ends, or after the last of any named notes that follow it without a gap.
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

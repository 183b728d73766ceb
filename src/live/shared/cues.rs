//! The user's edits as the audio thread reads them: what becomes of each stem at each time of the project.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::dsp::Automation;
use crate::label::Label;

/// Built off the audio thread, and replaced whole.
#[derive(Debug, Default, PartialEq)]
pub struct Cues {
    /// Those stems that any edit changes.
    pub stems: BTreeMap<Label, Cue>,
    /// The edits that are left out, each by its index and with the reason.
    pub refusals: Vec<(usize, String)>,
}

#[derive(Debug, PartialEq)]
pub struct Cue {
    /// The gain of what stays where it is, and of what moves by `semitones`.
    pub stays: Automation,
    pub moves: Automation,
    pub semitones: Automation,
    /// In the order of their onsets.
    pub notes: Vec<NamedNote>,
}

/// A note that an edit names by its key and a time.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedNote {
    /// The edit's index.
    pub edit: usize,
    /// From its onset to its end, as it was heard or is assumed.
    pub seconds: Range<f64>,
    /// The time in which the edit holds, which takes in the note's decay.
    pub reach: Range<f64>,
}

/// What becomes of a stem at one moment.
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
        let [stays, moves, semitones] =
            [&self.stays, &self.moves, &self.semitones].map(|own| own.at(seconds));
        Fate { stays, moves, semitones }
    }

    /// What becomes of the stem once a `note` is over, and any named ones that follow straight on from it.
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

impl Cues {
    /// The named notes of a key.
    pub fn notes(&self, key: u8) -> &[NamedNote] {
        self.stems.get(&Label::Note(key)).map_or(&[], |cue| &cue.notes)
    }
}

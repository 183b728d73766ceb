//! What goes into one file of a separation.

use std::fmt;

use super::name::Performer;
use crate::label::{Kind, Label, Voice};

/// The content of one output file: one stem, or several of one kind together.
#[derive(Clone, Debug, PartialEq)]
pub struct Bus {
    pub title: Title,
    /// The stems that it holds. There is at least one.
    pub labels: Vec<Label>,
    /// If set, the bus holds only this track's voices of those stems.
    pub track: Option<usize>,
}

/// What a bus is called, in its file's name and in the report.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Title {
    Stem(Label),
    /// A range of keys: the lowest and the highest MIDI number.
    Keys(u8, u8),
    /// All stems of a kind that no other bus holds.
    Kind(Kind),
    /// A track, by its name in the user's score or MIDI file.
    Track(String),
    /// The piano's notes, or the soloist's.
    Performer(Performer),
}

impl Bus {
    /// A bus that holds every voice of some stems.
    pub fn new(title: Title, labels: impl IntoIterator<Item = Label>) -> Self {
        Self { title, labels: labels.into_iter().collect(), track: None }
    }

    /// A bus for each stem.
    pub fn each(labels: &[Label]) -> Vec<Self> {
        labels.iter().map(|&label| label.into()).collect()
    }

    pub fn kind(&self) -> Kind {
        self.labels[0].kind()
    }

    /// The MIDI number, if the bus is the stem of a single key.
    pub fn midi(&self) -> Option<u8> {
        if let Title::Stem(label) = self.title { label.midi() } else { None }
    }

    pub fn holds(&self, voice: Voice) -> bool {
        let is_other_performers =
            matches!(self.title, Title::Performer(performer) if performer != Performer::of(voice));
        self.labels.contains(&voice.label)
            && !is_other_performers
            && self.track.is_none_or(|track| track == voice.track)
    }
}

impl From<Label> for Bus {
    fn from(label: Label) -> Self {
        Self::new(Title::Stem(label), [label])
    }
}

impl fmt::Display for Title {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stem(label) => label.fmt(f),
            Self::Keys(low, high) => write!(f, "{}..{}", Label::Note(*low), Label::Note(*high)),
            Self::Kind(Kind::Note) => f.write_str("Notes"),
            Self::Kind(Kind::Drum) => f.write_str("Drums"),
            Self::Kind(_) => f.write_str("Others"),
            Self::Track(name) => f.write_str(name),
            Self::Performer(performer) => performer.fmt(f),
        }
    }
}

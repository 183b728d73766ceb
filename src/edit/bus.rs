//! What goes into one file of a separation.

use std::fmt;

use super::name::Performer;
use crate::label::{Kind, Label, Voice};

/// One stem, or several of one kind together.
#[derive(Clone, Debug, PartialEq)]
pub struct Bus {
    pub title: Title,
    /// At least one.
    pub labels: Vec<Label>,
    /// If it has only one track's voices of them.
    pub track: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Title {
    Stem(Label),
    /// From the lower key to the higher.
    Keys(u8, u8),
    /// Whatever no other bus has of a kind.
    Kind(Kind),
    /// As the user's MIDI file names it.
    Track(String),
    /// Only their voices of the keys.
    Performer(Performer),
}

impl Bus {
    /// The whole of each of some stems.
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

    /// The key, if it is the stem of just one.
    pub fn midi(&self) -> Option<u8> {
        if let Title::Stem(label) = self.title { label.midi() } else { None }
    }

    pub fn holds(&self, voice: Voice) -> bool {
        let is_others = matches!(self.title, Title::Performer(own) if own != Performer::of(voice));
        self.labels.contains(&voice.label)
            && !is_others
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

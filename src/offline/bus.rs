//! What goes into one file of a separation.

use std::fmt;

use crate::dsp::Automation;
use crate::label::{Kind, Label};

/// One stem, or several of one kind together.
#[derive(Clone, Debug, PartialEq)]
pub struct Bus {
    pub title: Title,
    /// At least one. Tracks that play the same key take turns at its stem.
    pub members: Vec<(Label, Automation)>,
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
}

impl Bus {
    /// The whole of each of some stems.
    pub fn new(title: Title, labels: impl IntoIterator<Item = Label>) -> Self {
        Self { title, members: labels.into_iter().map(|label| (label, 1.0.into())).collect() }
    }

    /// A bus for each stem.
    pub fn each(labels: &[Label]) -> Vec<Self> {
        labels.iter().map(|&label| label.into()).collect()
    }

    pub fn labels(&self) -> impl Iterator<Item = Label> {
        self.members.iter().map(|member| member.0)
    }

    pub fn kind(&self) -> Kind {
        self.members[0].0.kind()
    }

    /// The key, if it is the stem of just one.
    pub fn midi(&self) -> Option<u8> {
        if let Title::Stem(label) = self.title { label.midi() } else { None }
    }

    /// Whether it has some of a stem at that time.
    pub fn holds(&self, label: Label, seconds: f32) -> bool {
        self.members.iter().any(|(own, share)| *own == label && share.at(seconds.into()) > 0.0)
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
        }
    }
}

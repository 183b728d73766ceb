//! What a template is for: the sound that it belongs to, and which part of that sound it is.

use crate::label::{Drum, Kind, Label};

/// The kinds of source, in the order of a dictionary's rows. Struck and held notes share the keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Keys,
    Soloist,
    Pedal,
    Metronome,
    Drums,
    Others,
    Room,
    Outliers,
}

/// Which part of its sound a template describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// A key as it rings, or the whole of any other sound.
    Sustain,
    /// A key as its onset passes through the window: broad partials, and the hammer's noise.
    Attack,
    /// A harmonic comb: a key's pitch on any instrument. A stored model has it blended into the sustain.
    Comb,
    /// A held key's pitch where its vibrato goes past its own semitone. Only a stored model of format 2 has it.
    Vibrato,
    /// A smooth spectrum that stands in for sounds with no pitch, until they have free columns.
    StandIn,
}

impl Part {
    /// Whether it is of a note that is bowed, blown or sung.
    pub fn is_held(self) -> bool {
        matches!(self, Self::Comb | Self::Vibrato)
    }
}

/// What a component is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Role {
    pub label: Label,
    pub part: Part,
    /// A steady noise keeps its template, and its activation never exceeds this.
    pub ceiling: Option<f32>,
}

impl Role {
    pub fn new(label: Label, part: Part) -> Self {
        Self { label, part, ceiling: None }
    }

    pub fn family(&self) -> Family {
        match self.label {
            _ if self.ceiling.is_some() => Family::Room,
            Label::Note(_) | Label::Hammer => Family::Keys,
            Label::Soloist => Family::Soloist,
            Label::Pedal => Family::Pedal,
            Label::Drum(Drum::Metronome) => Family::Metronome,
            Label::Drum(_) => Family::Drums,
            Label::Noise | Label::Other(_) => Family::Others,
            Label::Residual => Family::Outliers,
        }
    }

    pub fn is_key(&self) -> bool {
        self.label.midi().is_some()
    }

    /// Whether it is a drum or another unpitched sound, for which the stand-ins are fitted until it is learnt.
    pub fn is_unpitched(&self) -> bool {
        matches!(self.family(), Family::Drums | Family::Others)
    }

    /// Whether the two are kept or pruned together. A free column is a group by itself.
    pub fn is_grouped_with(&self, other: &Self) -> bool {
        self.label == other.label
            && (self.label.is_piano()
                || matches!(self.label.kind(), Kind::Note | Kind::Drum)
                || self.part == Part::StandIn)
    }
}

impl From<Label> for Role {
    fn from(label: Label) -> Self {
        Self::new(label, Part::Sustain)
    }
}

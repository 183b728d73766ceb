//! What a stem is called, and what kind of sound it holds.

use std::fmt;

use serde::{Deserialize, Serialize};

const PITCH_CLASSES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

/// The kind of sound in a stem, as `stems.json` spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// One pitch.
    Note,
    /// The attacks that begin the notes.
    Hammer,
    /// The thump and rumble of a piano's pedal, and its dampers' swish.
    Pedal,
    /// One drum or cymbal.
    Drum,
    /// Steady hiss or hum.
    Noise,
    /// A sound that is none of the above.
    Other,
    /// What no stem explains.
    Residual,
}

/// A drum, named by where its energy lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Drum {
    /// The bass drum.
    Kick,
    /// The snare drum.
    Snare,
    /// The hi-hat, with any cymbals that sound like it.
    Hihat,
    /// Any further drum, numbered from 1.
    Percussion(u8),
    /// A beep or a click on a strict pulse.
    Metronome,
}

/// A stem's identity. No two stems of a recording share one, and stems are listed in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Label {
    /// Every note of one key, by its MIDI number.
    Note(u8),
    /// Every note of a singer or a soloist, as the target of an [`Edit`](crate::Edit) or an output of a
    /// [`Stream`](crate::Stream). It is not among a recording's stems, since each key's stem has that pitch from every
    /// source.
    Soloist,
    /// The attacks of all the keys, if they are [set apart](crate::Attacks::Apart).
    Hammer,
    /// The thump and rumble of a piano's pedal, and its dampers' swish.
    Pedal,
    /// One drum or cymbal.
    Drum(Drum),
    /// Steady hiss or hum.
    Noise,
    /// A sound that is none of the above, numbered from 1. The coughs and other noises among notes share one.
    Other(u16),
    /// What no other stem explains.
    Residual,
}

/// The unit that gets a mask: one source, and if it has pitch, one of its keys. A stem is the sum of the voices of its
/// label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Voice {
    pub label: Label,
    /// The track of a score or a MIDI file that plays the key. It is 0 if there are no tracks, or the voice is not a
    /// key.
    pub track: usize,
    /// Whether it is the soloist's notes on that key.
    pub is_solo: bool,
}

impl From<Label> for Voice {
    fn from(label: Label) -> Self {
        Self { label, track: 0, is_solo: label == Label::Soloist }
    }
}

impl Label {
    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::Note(_) | Self::Soloist => Kind::Note,
            Self::Hammer => Kind::Hammer,
            Self::Pedal => Kind::Pedal,
            Self::Drum(_) => Kind::Drum,
            Self::Noise => Kind::Noise,
            Self::Other(_) => Kind::Other,
            Self::Residual => Kind::Residual,
        }
    }

    /// Whether it is one of a piano's sounds, which are built in.
    pub(crate) fn is_piano(self) -> bool {
        matches!(self, Self::Note(_) | Self::Hammer | Self::Pedal)
    }

    /// The MIDI number, if it is a key.
    pub fn midi(self) -> Option<u8> {
        if let Self::Note(midi) = self { Some(midi) } else { None }
    }
}

/// As an [`Edit`](crate::Edit) names it: `F#4`, `Pedal`, `Kick` or `Other1`.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Note(midi) => {
                write!(f, "{}{}", PITCH_CLASSES[usize::from(midi % 12)], i32::from(midi / 12) - 1)
            }
            Self::Soloist => f.write_str("Soloist"),
            Self::Hammer => f.write_str("Hammer"),
            Self::Pedal => f.write_str("Pedal"),
            Self::Drum(Drum::Kick) => f.write_str("Kick"),
            Self::Drum(Drum::Snare) => f.write_str("Snare"),
            Self::Drum(Drum::Hihat) => f.write_str("Hihat"),
            Self::Drum(Drum::Percussion(number)) => write!(f, "Percussion{number}"),
            Self::Drum(Drum::Metronome) => f.write_str("Metronome"),
            Self::Noise => f.write_str("Noise"),
            Self::Other(number) => write!(f, "Other{number}"),
            Self::Residual => f.write_str("Residual"),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Note => "note",
            Self::Hammer => "hammer",
            Self::Pedal => "pedal",
            Self::Drum => "drum",
            Self::Noise => "noise",
            Self::Other => "other",
            Self::Residual => "residual",
        })
    }
}

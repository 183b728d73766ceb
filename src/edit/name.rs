//! Stems as a user names them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::label::{Kind, Label, Voice};

/// The words for kinds, which may also take an `s`.
const KINDS: [(&str, &[Kind]); 9] = [
    ("note", &[Kind::Note]),
    ("attack", &[Kind::Hammer]),
    ("hammer", &[Kind::Hammer]),
    ("pedal", &[Kind::Pedal]),
    ("drum", &[Kind::Drum]),
    ("noise", &[Kind::Noise]),
    ("other", &[Kind::Other]),
    ("residual", &[Kind::Residual]),
    ("rest", &[Kind::Other, Kind::Residual]),
];
/// The other words that labels are made of, before any number.
const LABELS: [&str; 6] = ["kick", "snare", "hihat", "percussion", "metronome", "other"];

/// Who plays a note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Performer {
    /// Every note that is not the soloist's.
    Piano,
    Soloist,
}

impl Performer {
    pub const BOTH: [Self; 2] = [Self::Piano, Self::Soloist];

    pub fn of(voice: Voice) -> Self {
        if voice.is_solo { Self::Soloist } else { Self::Piano }
    }

    /// Parses `piano` or `soloist`, which name all of that performer's notes, or a form such as `piano:C4` with some
    /// keys.
    pub fn named(text: &str) -> Option<(Self, Name)> {
        let (word, keys) = text.split_once(':').map_or((text, None), |(word, keys)| (word, Some(keys)));
        let performer = Self::BOTH
            .into_iter()
            .find(|performer| performer.to_string().eq_ignore_ascii_case(word.trim()))?;
        let name = match keys {
            Some(keys) => keys.parse().ok().filter(|name| matches!(name, Name::Keys(_)))?,
            None => Name::Kinds(&[Kind::Note]),
        };
        Some((performer, name))
    }

    /// The text by which an edit names this performer's `keys`. It is the inverse of [`Self::named`].
    pub fn word(self, keys: &Name) -> String {
        let word = self.to_string().to_lowercase();
        if matches!(keys, Name::Keys(_)) { format!("{word}:{keys}") } else { word }
    }
}

impl fmt::Display for Performer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// The name in an edit. It is parsed without regard to case.
#[derive(Clone, Debug, PartialEq)]
pub enum Name {
    /// A range of MIDI numbers, which may be a single key.
    Keys(RangeInclusive<u8>),
    Kinds(&'static [Kind]),
    /// Any other label, in lower case.
    Label(String),
    /// Any other text, which can only be the name of a track.
    Track(String),
}

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let word = text.trim().to_lowercase();
        if let Some((from, to)) = word.split_once("..").or(word.split_once('…')) {
            let (from, to) =
                key(from.trim()).zip(key(to.trim())).ok_or("expected a range of keys, as in C4..C8")?;
            return Ok(Self::Keys(from.min(to)..=from.max(to)));
        }
        let kinds = KINDS.iter().find(|(kind_word, _)| *kind_word == word.strip_suffix('s').unwrap_or(&word));
        Ok(match (key(&word), kinds) {
            (Some(key), _) => Self::Keys(key..=key),
            (_, Some((_, kinds))) => Self::Kinds(kinds),
            _ if LABELS.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit())) => Self::Label(word),
            _ if word.is_empty() => return Err("expected the name of a stem, such as C4 or pedal".into()),
            _ => Self::Track(text.trim().into()),
        })
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Keys(keys) if keys.start() == keys.end() => Label::Note(*keys.start()).fmt(f),
            Self::Keys(keys) => write!(f, "{}..{}", Label::Note(*keys.start()), Label::Note(*keys.end())),
            Self::Kinds(kinds) => {
                f.write_str(KINDS.iter().find(|(_, named)| named == kinds).map_or("", |(word, _)| word))
            }
            Self::Label(word) | Self::Track(word) => f.write_str(word),
        }
    }
}

impl Name {
    /// Whether the name covers the whole of the stem with this `label`.
    pub fn matches(&self, label: Label) -> bool {
        match self {
            Self::Keys(keys) => label.midi().is_some_and(|key| keys.contains(&key)),
            Self::Kinds(kinds) => kinds.contains(&label.kind()),
            Self::Label(word) => word.eq_ignore_ascii_case(&label.to_string()),
            Self::Track(_) => false,
        }
    }

    pub fn names_a_drum(&self) -> bool {
        matches!(self, Self::Label(_)) && !self.names_noises()
    }

    /// Whether a time after this name selects a noise event: a press of the pedal, or another noise.
    pub fn names_noises(&self) -> bool {
        matches!(self, Self::Kinds([Kind::Pedal | Kind::Other]))
            || matches!(self, Self::Label(word) if word.starts_with("other"))
    }
}

/// A track's name in lower case, without spaces or punctuation. Names are compared in this form.
pub fn folded(name: &str) -> String {
    name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

/// The MIDI number of a lower-case note name, such as `c#4`, `cs4` or `db4`.
pub(super) fn key(name: &str) -> Option<u8> {
    let mut rest = name.chars();
    let natural = "c d ef g a b".find(rest.next().filter(char::is_ascii_alphabetic)?)? as i32;
    let (accidental, octave) = match (rest.as_str(), rest.next()?) {
        (_, '#' | 's' | '♯') => (1, rest.as_str()),
        (_, 'b' | '♭') => (-1, rest.as_str()),
        (octave, _) => (0, octave),
    };
    u8::try_from(12 * (i32::from(octave.parse::<i8>().ok()?) + 1) + natural + accidental).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(name: &str, key: u8) -> bool {
        name.parse::<Name>().is_ok_and(|name| name.matches(Label::Note(key)))
    }

    #[test]
    fn a_note_answers_to_every_spelling_to_its_kind_and_to_a_range_that_holds_it() {
        for name in ["C#4", "cs4", "Db4", "D♭4", "notes", "Note", "C4..C8", "a0 .. db4", "C8..C#4"] {
            assert!(matches(name, 61), "{name}");
        }
        for name in ["C4", "C#5", "b4", "", " 4", "pedal", "c#99999999999", "D4..C8", "A0..C4", "C4.."] {
            assert!(!matches(name, 61), "{name}");
        }
        assert!(matches("Bb3", 58) && matches("b3", 59));
    }
}

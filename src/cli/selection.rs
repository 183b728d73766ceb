//! Stems as a user names them, and the gain that `remix` gives each.

use crate::label::{Kind, Label};
use crate::settings::fader_gain;

/// A stem's label, or a kind of stem, in any case.
#[derive(Clone, Debug)]
pub struct Name(String);

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self(text.trim().to_owned())
    }
}

impl Name {
    fn matches(&self, label: Label) -> bool {
        let (name, kind) = (self.0.to_lowercase(), label.kind());
        let by_kind = match name.strip_suffix('s').unwrap_or(&name) {
            "attack" => kind == Kind::Hammer,
            "rest" => matches!(kind, Kind::Other | Kind::Residual),
            singular => singular == kind.to_string(),
        };
        by_kind
            || name == label.to_string().to_lowercase()
            || label.midi().is_some_and(|midi| pitch(&name) == Some(midi.into()))
    }
}

/// The MIDI number of a lower-case note name, such as `c#4`, `cs4` or `db4`.
fn pitch(name: &str) -> Option<i32> {
    let mut rest = name.chars();
    let natural = "c d ef g a b".find(rest.next().filter(char::is_ascii_alphabetic)?)? as i32;
    let (accidental, octave) = match (rest.as_str(), rest.next()?) {
        (_, '#' | 's' | '♯') => (1, rest.as_str()),
        (_, 'b' | '♭') => (-1, rest.as_str()),
        (octave, _) => (0, octave),
    };
    Some(12 * (i32::from(octave.parse::<i8>().ok()?) + 1) + natural + accidental)
}

/// What `--keep`, `--drop` and `--gain` ask for.
pub struct Selection<'a> {
    pub keep: &'a [Name],
    pub drop: &'a [Name],
    pub gains_db: &'a [(Name, f32)],
}

impl Selection<'_> {
    /// Whether any name matches `label`.
    pub fn names(&self, label: Label) -> bool {
        self.all().any(|name| name.matches(label))
    }

    /// Refuses a name that matches none of `labels`.
    pub fn check(&self, labels: &[Label]) -> Result<(), String> {
        let Some(Name(name)) = self.all().find(|name| !labels.iter().any(|&label| name.matches(label)))
        else {
            return Ok(());
        };
        let found: Vec<String> = labels.iter().map(Label::to_string).collect();
        Err(format!("no stem matches {name:?}; the stems found are {}", found.join(", ")))
    }

    /// The factor for a stem. Gains that name it twice, by label and by kind, both apply.
    pub fn gain(&self, label: Label) -> f32 {
        let listed = |names: &[Name]| names.iter().any(|name| name.matches(label));
        if listed(self.drop) || !(self.keep.is_empty() || listed(self.keep)) {
            return 0.0;
        }
        self.gains_db.iter().filter(|(name, _)| name.matches(label)).map(|&(_, db)| fader_gain(db)).product()
    }

    fn all(&self) -> impl Iterator<Item = &Name> {
        self.keep.iter().chain(self.drop).chain(self.gains_db.iter().map(|(name, _)| name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_answers_to_every_spelling_and_to_its_kind() {
        for name in ["C#4", "cs4", "Db4", "D♭4", "notes", "Note"] {
            assert!(Name::from(name).matches(Label::Note(61)), "{name}");
        }
        for name in ["C4", "C#5", "b4", "", " 4", "pedal", "c#99999999999"] {
            assert!(!Name::from(name).matches(Label::Note(61)), "{name}");
        }
        assert!(Name::from("Bb3").matches(Label::Note(58)) && Name::from("b3").matches(Label::Note(59)));
    }

    #[test]
    fn drop_wins_over_keep_and_gains_multiply() {
        let gains_db = [("notes".into(), -6.0), ("C4".into(), -14.0)];
        let selection = Selection { keep: &["notes".into()], drop: &["E4".into()], gains_db: &gains_db };
        assert!((selection.gain(Label::Note(60)) - 0.1).abs() < 1e-6);
        assert_eq!(
            [Label::Note(64), Label::Pedal, Label::Residual].map(|label| selection.gain(label)),
            [0.0; 3]
        );
    }
}

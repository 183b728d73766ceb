//! Edits as they are typed, after a flag or in a file: `NAME`, `NAME@TIME` or `NAME@START-END`, and
//! for a gain, a move or a shift `=AMOUNT` after that.

use std::fmt;
use std::ops::Range;

use super::amount::{Amount, MOST_SEMITONES};
use super::name::{Name, Performer};
use crate::dsp::pitch::KEYS;
use crate::error::Error;
use crate::label::Label;
use crate::model::{Mark, Sought};
use crate::time::{format_time, parse_stretch, parse_time};

/// The forms of the edits file, which a line such as `format 2` may state. The first has no `move` or `shift`.
const FORMATS: [&str; 2] = ["1", "2"];
/// A note that is named by a time is looked for from this long before that time.
const SOUGHT_BEFORE_SECONDS: f32 = 0.25;
/// A named note is looked for until this long after its time, which may have been read off a ruler.
const SOUGHT_AFTER_SECONDS: f32 = 0.08;
/// A message quotes no more of a line than this.
const QUOTED_CHARACTERS: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Keep,
    Drop,
    Gain,
    Move,
    Shift,
}

#[derive(Clone, Debug, PartialEq)]
pub enum When {
    Always,
    /// The notes, or the noise, sounding then.
    At(f64),
    During(Range<f64>),
}

impl When {
    /// Its stretch, which for a time has no length.
    pub fn seconds(&self) -> Option<Range<f64>> {
        match self {
            Self::Always => None,
            &Self::At(time) => Some(time..time),
            Self::During(stretch) => Some(stretch.clone()),
        }
    }
}

/// One change to a recording, as a flag of `unbraid remix` or a line of its edits file gives it.
///
/// Its target is a [`Note`](crate::Note), a [`NoiseEvent`](crate::NoiseEvent), a [`Label`], or text:
///
/// | target | |
/// |---|---|
/// | `F#4`, `kick`, `other1` | one stem |
/// | `C4..C8` | a range of keys |
/// | `notes`, `attacks`, `pedal`, `drums`, `noise`, `other`, `residual`, `rest` | every stem of a kind |
/// | `soloist`, `piano`, `piano:C4..C8` | the notes of one performer |
/// | `F#4@1:23.5`, `soloist@1:23.5` | the note that is sounding then |
/// | `pedal@4.45`, `other@12.3` | the press, or the other noise, at that time |
/// | `pedal@10-20` | those seconds of it |
///
/// Dropping wins over keeping, gains multiply, and a note moves at the level that they leave it.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub(crate) verb: Verb,
    pub(crate) name: Name,
    /// If it names only the piano's notes among those, or only the soloist's.
    pub(crate) performer: Option<Performer>,
    pub(crate) when: When,
    pub(crate) amount: Amount,
    /// For messages: the name and time as typed, and the line if it came from a file.
    pub(crate) typed: String,
    pub(crate) line: Option<usize>,
}

/// Each fails with [`Error::Invalid`] if the target cannot be read, or the amount is out of range.
impl Edit {
    /// Leaves the `target` out.
    pub fn drop(target: impl fmt::Display) -> crate::Result<Self> {
        Self::of_stems(Verb::Drop, &target.to_string())
    }

    /// Leaves out everything that neither this nor another edit keeps.
    pub fn keep(target: impl fmt::Display) -> crate::Result<Self> {
        Self::of_stems(Verb::Keep, &target.to_string())
    }

    /// Changes the level by −60 dB, which is silence, to 12.
    pub fn gain(target: impl fmt::Display, db: f32) -> crate::Result<Self> {
        Self::of_stems(Verb::Gain, &format!("{target}={db}"))
    }

    /// Moves the pitch by up to 12 `semitones` either way, and leaves the timing as it is.
    pub fn transpose(target: impl fmt::Display, semitones: f32) -> crate::Result<Self> {
        Self::of_stems(Verb::Move, &format!("{target}={semitones:+}st"))
    }

    /// Makes it later, or earlier, by up to 5 `seconds`.
    pub fn shift(target: impl fmt::Display, seconds: f64) -> crate::Result<Self> {
        Self::of_stems(Verb::Shift, &format!("{target}={seconds:+}s"))
    }

    /// Reads the text of an edits file, with lines such as `move F#4@1:23.5=G4`. An error names the line.
    pub fn parse_lines(text: &str) -> crate::Result<Vec<Self>> {
        parse_edits(text).map_err(Error::Invalid)
    }

    /// Refuses any other name than a stem's, which only a score's track could answer to.
    fn of_stems(verb: Verb, text: &str) -> crate::Result<Self> {
        match Self::parse(verb, text).map_err(Error::Invalid)? {
            Self { name: Name::Track(name), .. } => Err(Error::Invalid(format!(
                "expected the name of a stem, such as C4 or pedal, but found {name:?}"
            ))),
            edit => Ok(edit),
        }
    }
}

impl Edit {
    /// An edit of the note of a key that sounds at a time.
    pub(crate) fn of_note(verb: Verb, key: u8, seconds: f64, amount: Amount) -> Self {
        Self {
            verb,
            name: Name::Keys(key..=key),
            performer: None,
            when: When::At(seconds),
            amount,
            typed: String::new(),
            line: None,
        }
    }

    /// Reads a list with commas between its edits.
    pub(crate) fn list(verb: Verb, text: &str) -> Result<Vec<Self>, String> {
        let mut items = Vec::<String>::new();
        for piece in text.split(',') {
            let is_fraction = piece.starts_with(|c: char| c.is_ascii_digit())
                && piece.to_lowercase().chars().all(|c| !c.is_alphabetic() || "msdbcent".contains(c));
            match items.last_mut().filter(|last| is_fraction && last.contains(['@', '='])) {
                Some(last) => *last = format!("{last},{piece}"),
                None => items.push(piece.into()),
            }
        }
        items.iter().map(|item| Self::parse(verb, item.trim())).collect()
    }

    /// The note that it names by a key and a time, which the user must have heard played.
    pub(crate) fn sought(&self) -> Option<Sought> {
        match (&self.name, &self.when) {
            (Name::Keys(keys), &When::At(time))
                if keys.start() == keys.end()
                    && KEYS.contains(keys.start())
                    && self.performer != Some(Performer::Soloist) =>
            {
                let seconds = time as f32 - SOUGHT_BEFORE_SECONDS..time as f32 + SOUGHT_AFTER_SECONDS;
                Some(Sought { key: *keys.start(), seconds })
            }
            _ => None,
        }
    }

    /// Where it says that the pedal is heard, or a noise of the stem `other`.
    pub(crate) fn mark(&self, other: Label) -> Option<Mark> {
        let is_pedal = self.name.matches(Label::Pedal);
        let is_noise = is_pedal || self.name.matches(other) && !self.name.matches(Label::Residual);
        self.when.seconds().filter(|_| is_noise).map(|seconds| Mark { is_pedal, seconds })
    }

    /// The same in a recording that is only some `seconds` of this one, unless it names a time elsewhere.
    pub(crate) fn within(&self, seconds: Range<f64>) -> Option<Self> {
        let when = match self.when {
            When::At(time) if seconds.contains(&time) => When::At(time - seconds.start),
            When::During(Range { start, end }) if start < seconds.end && seconds.start < end => {
                When::During(start - seconds.start..end - seconds.start)
            }
            When::Always => When::Always,
            _ => return None,
        };
        Some(Self { when, ..self.clone() })
    }

    /// The seconds that it names, if it can be made from the sound about them. Other stems than keys, and who plays a key, are known
    /// only from the whole recording, and keeping changes all of it.
    pub(crate) fn local_seconds(&self) -> Option<Range<f64>> {
        self.when.seconds().filter(|_| {
            self.verb != Verb::Keep && self.performer.is_none() && matches!(self.name, Name::Keys(_))
        })
    }

    /// Refuses it if it starts after a recording of so many `seconds`.
    pub(crate) fn check_time(&self, seconds: f64) -> Result<(), String> {
        match self.when {
            When::At(start) | When::During(Range { start, .. }) if start >= seconds => {
                Err(format!("{:?} is past the end of the recording, at {}", self.typed, format_time(seconds)))
            }
            _ => Ok(()),
        }
    }

    fn parse(verb: Verb, text: &str) -> Result<Self, String> {
        let (target, amount) = match (verb, text.split_once('=')) {
            (Verb::Gain, Some((target, db))) => (target.trim(), Amount::gain(db)?),
            (Verb::Move, Some((target, pitch))) => (target.trim(), Amount::pitch(pitch)?),
            (Verb::Shift, Some((target, time))) => (target.trim(), Amount::seconds(time)?),
            (Verb::Gain, None) => return Err("expected STEM=DB, as in pedal=-12".into()),
            (Verb::Move, None) => return Err("expected NOTE=KEY, as in F#4@1:23.5=G4".into()),
            (Verb::Shift, None) => return Err("expected NOTE=TIME, as in F#4@1:23.5=-90ms".into()),
            (_, Some(_)) => return Err("only a gain, a move or a shift takes an =".into()),
            (_, None) => (text, Amount::None),
        };
        let (name, when) = match target.split_once('@') {
            None => (target, When::Always),
            Some((name, time)) if time.contains(['-', '–']) => (name, When::During(parse_stretch(time)?)),
            Some((name, time)) => (
                name,
                When::At(parse_time(time, 1.0).ok_or("expected a time after the @, as in F#4@1:23.5")?),
            ),
        };
        let (performer, name) = match Performer::named(name) {
            Some((performer, name)) => (Some(performer), name),
            None => (None, name.parse()?),
        };
        // At a time the soloist has one note, whose key is known only from the recording.
        if !matches!(
            (performer, &name, &when, amount),
            (Some(Performer::Soloist), Name::Kinds(_), When::At(_), Amount::Pitch(Some(_), _))
        ) {
            check_interval(&name, amount)?;
        }
        Ok(Self { verb, name, performer, when, amount, typed: shortened(target), line: None })
    }
}

/// As a line of an edits file.
impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let when = match &self.when {
            When::Always => String::new(),
            When::At(time) => format!("@{}", exact_time(*time)),
            When::During(stretch) => format!("@{}-{}", exact_time(stretch.start), exact_time(stretch.end)),
        };
        let name =
            self.performer.map_or_else(|| self.name.to_string(), |performer| performer.word(&self.name));
        let (verb, target) =
            (format!("{:?}", self.verb).to_lowercase(), format!("{name}{when}{}", self.amount));
        if split_comment(&target).1.is_empty() {
            write!(f, "{verb} {target}")
        } else {
            write!(f, "{verb} \"{target}\"")
        }
    }
}

/// To a hundredth of a second, or to a thousandth where that is needed.
fn exact_time(seconds: f64) -> String {
    let milliseconds = (1e3 * seconds).round() as u64;
    let hundredths = format_time((milliseconds / 10) as f64 / 100.0);
    if milliseconds.is_multiple_of(10) { hundredths } else { format!("{hundredths}{}", milliseconds % 10) }
}

fn check_interval(name: &Name, amount: Amount) -> Result<(), String> {
    let semitones = match (amount, name) {
        (Amount::Pitch(None, semitones), _) => semitones,
        (Amount::Pitch(Some(key), more), Name::Keys(keys)) if keys.start() == keys.end() => {
            f32::from(key) - f32::from(*keys.start()) + more
        }
        (Amount::Pitch(..), _) => {
            return Err("only one key can move to another; give an interval, as in +2st".into());
        }
        _ => 0.0,
    };
    if semitones.abs() <= MOST_SEMITONES {
        Ok(())
    } else {
        Err("a note can be moved by an octave at most".into())
    }
}

/// Reads the text of an edits file. An error names the line.
pub fn parse_edits(text: &str) -> Result<Vec<Edit>, String> {
    let mut edits = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let listed = parse_line(line).map_err(|cause| format!("line {number}: {cause}"))?;
        edits.extend(listed.into_iter().map(|edit| Edit { line: Some(number), ..edit }));
    }
    Ok(edits)
}

/// A line's edits, and its comment with the #.
pub(super) fn split_comment(line: &str) -> (&str, &str) {
    // The # of F#4, or of "Voice #1", starts no comment.
    let is_comment = |&(at, _): &(usize, &str)| {
        line[..at].chars().next_back().is_none_or(char::is_whitespace)
            && line[..at].matches('"').count().is_multiple_of(2)
    };
    line.split_at(line.match_indices('#').find(is_comment).map_or(line.len(), |found| found.0))
}

/// A line is a flag of `remix` and its value. The dashes may be left out, and a shell's quotes left in.
fn parse_line(line: &str) -> Result<Vec<Edit>, String> {
    let line = split_comment(line).0.replace(['"', '\''], "");
    let line = line.trim();
    let (word, rest) = line.split_once(|c: char| c.is_whitespace() || c == '=').unwrap_or((line, ""));
    let verb = match &word.trim_start_matches("--").to_lowercase()[..] {
        _ if line.is_empty() => return Ok(Vec::new()),
        "format" if FORMATS.contains(&rest.trim()) => return Ok(Vec::new()),
        "format" => {
            return Err(format!(
                "this version of Unbraid reads formats {}, not {:?}",
                FORMATS.join(" and "),
                shortened(rest)
            ));
        }
        "keep" => Verb::Keep,
        "drop" => Verb::Drop,
        "gain" => Verb::Gain,
        "move" => Verb::Move,
        "shift" => Verb::Shift,
        _ => {
            return Err(format!(
                "expected drop, keep, gain, move or shift, as in `drop F#4@1:23.5`, but found {:?}",
                shortened(line)
            ));
        }
    };
    Edit::list(verb, rest).map_err(|cause| format!("{cause}, but found {:?}", shortened(rest)))
}

fn shortened(text: &str) -> String {
    text.trim().chars().take(QUOTED_CHARACTERS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::fader_gain;

    fn meaning(edits: Vec<Edit>) -> Vec<(Verb, Name, When, Amount)> {
        edits.into_iter().map(|edit| (edit.verb, edit.name, edit.when, edit.amount)).collect()
    }

    #[test]
    fn a_comma_separates_edits_unless_it_is_a_decimal_one() {
        let listed = Edit::list(Verb::Drop, "F#4@1:23,5,pedal@1,5-2,5, C4@3,2nd voice").unwrap();
        let times: Vec<When> = listed.into_iter().map(|edit| edit.when).collect();
        assert_eq!(times, [When::At(83.5), When::During(1.5..2.5), When::At(3.0), When::Always]);
        assert_eq!(Edit::list(Verb::Gain, "C4=-1,5dB").unwrap()[0].amount, Amount::Gain(fader_gain(-1.5)));
    }

    #[test]
    fn the_edits_file_of_format_1_means_what_it_did() {
        let read = parse_edits(include_str!("../../tests/fixtures/edits-1.txt")).unwrap();
        let expected = [
            (Verb::Drop, Name::Keys(66..=66), When::At(83.5), Amount::None),
            (
                Verb::Gain,
                Name::Kinds(&[crate::label::Kind::Pedal]),
                When::During(10.0..20.0),
                Amount::Gain(fader_gain(-12.0)),
            ),
            (Verb::Gain, Name::Keys(21..=47), When::Always, Amount::Gain(fader_gain(-3.0))),
            (Verb::Keep, Name::Track("Left hand".into()), When::Always, Amount::None),
            (Verb::Keep, Name::Label("kick".into()), When::Always, Amount::None),
        ];
        assert_eq!(meaning(read), expected);
    }

    #[test]
    fn the_edits_file_of_format_2_means_what_it_did() {
        let expected = [
            (Verb::Move, Name::Keys(66..=66), When::At(83.5), Amount::Pitch(Some(67), 0.0)),
            (Verb::Move, Name::Keys(45..=45), When::Always, Amount::Pitch(None, 0.12)),
            (Verb::Move, Name::Keys(72..=72), When::During(10.0..20.0), Amount::Pitch(Some(73), -0.3)),
            (Verb::Shift, Name::Keys(66..=66), When::At(83.5), Amount::Seconds(-0.09)),
            (Verb::Drop, Name::Kinds(&[crate::label::Kind::Pedal]), When::Always, Amount::None),
        ];
        assert_eq!(meaning(parse_edits(include_str!("../../tests/fixtures/edits-2.txt")).unwrap()), expected);
    }

    #[test]
    fn a_bad_line_is_named_by_its_number() {
        for line in [
            "dorp C4",
            "drop",
            "drop C4@",
            "drop C4@5-2",
            "gain C4",
            "gain C4=99",
            "drop C4=-3",
            "keep C4..H9",
            "format 3",
            "move C4@1",
            "move C4@1=C#5",
            "move C4=-1201c",
            "move C4..C5=D4",
            "shift C4@1=90",
        ] {
            let refusal = parse_edits(&format!("# fine\n\ndrop C4\n{line}\n")).unwrap_err();
            assert!(refusal.starts_with("line 4: "), "{refusal}");
        }
    }
}

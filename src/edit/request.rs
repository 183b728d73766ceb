//! Edits as they are typed, after a flag or in a file: `NAME` or `NAME@WHEN`, and for most verbs `=AMOUNT` after that.

use std::fmt;
use std::ops::Range;

use super::amount::{Amount, MOST_HOLD_SECONDS, MOST_SEMITONES};
use super::name::{Name, Performer};
use super::when::When;
use crate::dsp::pitch::KEYS;
use crate::error::Error;
use crate::label::Label;
use crate::model::{Mark, Sought};
use crate::time::{format_time, parse_time};

/// A note that is named by a time is looked for from this long before that time.
const SOUGHT_BEFORE_SECONDS: f32 = 0.25;
/// A named time may be this much before the detected onset: a tenth of a second for reading it off a ruler, and the
/// rest for late detection.
pub(super) const EARLY_SECONDS: f32 = 0.14;
/// A span of the pedal, of a drum or of another noise counts as a single event if it is no longer than this.
const MOST_NOISE_SECONDS: f64 = 3.0;
/// A message quotes no more of a line than this.
const QUOTED_CHARACTERS: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Keep,
    Drop,
    Gain,
    Move,
    Shift,
    Add,
    Length,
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
/// Dropping wins over keeping, gains multiply, and a moved note is heard at its edited level.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub(crate) verb: Verb,
    pub(crate) name: Name,
    /// If set, the edit applies only to this performer's notes among those that `name` matches.
    pub(crate) performer: Option<Performer>,
    pub(crate) when: When,
    pub(crate) amount: Amount,
    /// The name and time as typed, for messages.
    pub(crate) typed: String,
    /// The line number, if the edit came from a file.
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

    /// Changes the level by `db`, from −60, which is silence, to 12.
    pub fn gain(target: impl fmt::Display, db: f32) -> crate::Result<Self> {
        Self::of_stems(Verb::Gain, &format!("{target}={db}"))
    }

    /// Moves the pitch by up to 12 `semitones` either way, and leaves the timing as it is.
    pub fn transpose(target: impl fmt::Display, semitones: f32) -> crate::Result<Self> {
        Self::of_stems(Verb::Move, &format!("{target}={semitones:+}st"))
    }

    /// Makes the `target` later, or earlier if negative, by up to 5 `seconds`.
    pub fn shift(target: impl fmt::Display, seconds: f64) -> crate::Result<Self> {
        Self::of_stems(Verb::Shift, &format!("{target}={seconds:+}s"))
    }

    /// Adds a note that was not played, on the `key` with this MIDI number. It is copied from a similar note of the
    /// recording, at the level of its neighbours. With no `end_seconds` it is as long as they are.
    pub fn add(key: u8, onset_seconds: f64, end_seconds: Option<f64>) -> crate::Result<Self> {
        let end = end_seconds.map(|end| format!("-{end}")).unwrap_or_default();
        Self::of_stems(Verb::Add, &format!("{}@{onset_seconds}{end}", Label::Note(key)))
    }

    /// Sets how many `seconds` a note is held, up to 30, before its damper falls.
    pub fn length(target: impl fmt::Display, seconds: f64) -> crate::Result<Self> {
        let is_length = |edit: &Self| matches!(edit.amount, Amount::Length(hold) if !hold.is_change);
        let edit = Some(Self::of_stems(Verb::Length, &format!("{target}={seconds}s"))?).filter(is_length);
        edit.ok_or_else(|| Error::Invalid(format!("expected a length of over 0 s, but found {seconds}")))
    }

    /// Holds a note for `seconds` longer than it was played, or shorter if negative.
    pub fn lengthen(target: impl fmt::Display, seconds: f64) -> crate::Result<Self> {
        Self::of_stems(Verb::Length, &format!("{target}={seconds:+}s"))
    }

    /// Parses `text`, and refuses the name of a track, since the library takes no score.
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
    /// An edit that is built from its parts, as the editor's are.
    pub(crate) fn new(
        verb: Verb,
        performer: Option<Performer>,
        name: Name,
        when: When,
        amount: Amount,
    ) -> Self {
        let typed = format!(
            "{}{when}",
            performer.map_or_else(|| name.to_string(), |performer| performer.word(&name))
        );
        Self { verb, name, performer, when, amount, typed, line: None }
    }

    /// Parses a list of edits that are separated by commas. A decimal comma, as in `C4@1,5`, separates nothing.
    pub(crate) fn list(verb: Verb, text: &str) -> Result<Vec<Self>, String> {
        let mut items = Vec::<String>::new();
        for piece in text.split(',') {
            // The fraction may be followed by the end of a stretch, and by an amount.
            let number = piece.split('=').next().unwrap_or(piece);
            let is_fraction = match number.split_once(['-', '–']) {
                Some((fraction, end)) => Amount::is_fraction(fraction) && parse_time(end, 1.0).is_some(),
                None => Amount::is_fraction(number),
            };
            match items.last_mut().filter(|last| is_fraction && last.contains(['@', '='])) {
                Some(last) => *last = format!("{last},{piece}"),
                None => items.push(piece.into()),
            }
        }
        items.iter().map(|item| Self::parse(verb, item.trim())).collect()
    }

    /// The note that the edit names by a key and a time. The user has heard it, so the analysis looks for it there.
    pub(crate) fn sought(&self) -> Option<Sought> {
        match (&self.name, &self.when) {
            (Name::Keys(keys), &When::At(time))
                if keys.start() == keys.end()
                    && self.verb != Verb::Add
                    && KEYS.contains(keys.start())
                    && self.performer != Some(Performer::Soloist) =>
            {
                let seconds = time as f32 - SOUGHT_BEFORE_SECONDS..time as f32 + EARLY_SECONDS;
                Some(Sought { key: *keys.start(), seconds })
            }
            _ => None,
        }
    }

    /// Whether it needs the attacks to be a stem of their own.
    pub(crate) fn names_attacks(&self) -> bool {
        self.name.matches(Label::Hammer)
    }

    /// The seconds in which the edit says that the pedal is heard, or a noise of the stem `other`.
    pub(crate) fn mark(&self, other: Label) -> Option<Mark> {
        let is_pedal = self.name.matches(Label::Pedal);
        let is_noise = is_pedal || self.name.matches(other) && !self.name.matches(Label::Residual);
        self.when.seconds().filter(|_| is_noise).map(|seconds| Mark { is_pedal, seconds })
    }

    /// The edit in the time of an excerpt that covers some `seconds`, or `None` if it names a time outside the excerpt.
    pub(crate) fn within(&self, seconds: Range<f64>) -> Option<Self> {
        let is_within = self.when.seconds().is_none_or(|named| {
            seconds.contains(&named.start) || named.start < seconds.end && seconds.start < named.end
        });
        is_within.then(|| Self { when: self.when.delayed(-seconds.start), ..self.clone() })
    }

    /// The seconds that the edit names, if it can be made from the audio near them alone. Stems other than keys, and
    /// who plays a key, are known only from the whole recording; and `keep` changes all of it.
    pub(crate) fn local_seconds(&self) -> Option<Range<f64>> {
        self.when.seconds().filter(|_| {
            self.verb != Verb::Keep && self.performer.is_none() && matches!(self.name, Name::Keys(_))
        })
    }

    /// The seconds that the edit names, if the plugin renders it from the kept take as a patch, as `remix` would. That
    /// is so for a single note or event, and for a short stretch that the live mask cannot edit.
    pub(crate) fn patched_seconds(&self) -> Option<Range<f64>> {
        let seconds = self
            .when
            .seconds()
            .filter(|_| self.verb != Verb::Keep && !matches!(self.name, Name::Track(_)))?;
        let most_seconds = match self.verb {
            Verb::Shift | Verb::Add | Verb::Length => MOST_HOLD_SECONDS,
            _ if self.performer.is_some() => MOST_HOLD_SECONDS,
            _ if self.name.names_noises() || self.name.names_a_drum() => MOST_NOISE_SECONDS,
            _ => 0.0,
        };
        (seconds.end - seconds.start <= most_seconds).then_some(seconds)
    }

    /// Refuses the edit if it starts after the end of a recording that is `seconds` long.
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
            (Verb::Gain | Verb::Add, Some((target, db))) => (target.trim(), Amount::gain(db)?),
            (Verb::Move, Some((target, pitch))) => (target.trim(), Amount::pitch(pitch)?),
            (Verb::Shift, Some((target, time))) => (target.trim(), Amount::seconds(time)?),
            (Verb::Length, Some((target, time))) => (target.trim(), Amount::length(time)?),
            (Verb::Length, None) => return Err("expected NOTE=TIME, as in F#4@1:23.5=0.4s".into()),
            (Verb::Gain, None) => return Err("expected STEM=DB, as in pedal=-12".into()),
            (Verb::Move, None) => return Err("expected NOTE=KEY, as in F#4@1:23.5=G4".into()),
            (Verb::Shift, None) => return Err("expected NOTE=TIME, as in F#4@1:23.5=-90ms".into()),
            (_, Some(_)) => return Err("drop and keep take no =".into()),
            (_, None) => (text, Amount::None),
        };
        let (name, when) = match target.split_once('@') {
            None => (target, When::Always),
            Some((name, when)) => (name, when.parse()?),
        };
        let (performer, name) = match Performer::named(name) {
            Some((performer, name)) => (Some(performer), name),
            None => (None, name.parse()?),
        };
        // A soloist's note that is named by time alone has no known key yet, so its interval is checked when it is
        // planned.
        if !matches!(
            (performer, &name, &when, amount),
            (Some(Performer::Soloist), Name::Kinds(_), When::At(_), Amount::Pitch(Some(_), _))
        ) {
            check_interval(&name, amount)?;
        }
        if verb == Verb::Add {
            check_addition(&name, &when)?;
        }
        Ok(Self { verb, name, performer, when, amount, typed: shortened(target), line: None })
    }
}

/// As a line of an edits file.
impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name =
            self.performer.map_or_else(|| self.name.to_string(), |performer| performer.word(&self.name));
        let (verb, target) =
            (format!("{:?}", self.verb).to_lowercase(), format!("{name}{}{}", self.when, self.amount));
        if split_comment(&target).1.is_empty() {
            write!(f, "{verb} {target}")
        } else {
            write!(f, "{verb} \"{target}\"")
        }
    }
}

fn check_addition(name: &Name, when: &When) -> Result<(), String> {
    match (name, when) {
        (_, When::During(stretch)) if stretch.end - stretch.start > MOST_HOLD_SECONDS => {
            Err(format!("expected a note of {MOST_HOLD_SECONDS} s at most"))
        }
        (Name::Keys(keys), when)
            if keys.start() == keys.end() && KEYS.contains(keys.start()) && *when != When::Always =>
        {
            Ok(())
        }
        _ => Err("expected one key of a piano and its time, as in G4@1:23.5-1:24.1".into()),
    }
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

/// Splits a line into its edits and its comment, which begins with the #.
pub(super) fn split_comment(line: &str) -> (&str, &str) {
    // The # of F#4, or of "Voice #1", starts no comment.
    let is_comment = |&(at, _): &(usize, &str)| {
        line[..at].chars().next_back().is_none_or(char::is_whitespace)
            && line[..at].matches('"').count().is_multiple_of(2)
    };
    line.split_at(line.match_indices('#').find(is_comment).map_or(line.len(), |found| found.0))
}

pub(super) fn shortened(text: &str) -> String {
    text.trim().chars().take(QUOTED_CHARACTERS).collect()
}

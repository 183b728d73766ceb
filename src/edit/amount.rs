//! What comes after the `=` of an edit: a gain, an interval, a time or a length.

use std::fmt;

use super::name::key;
use crate::label::Label;
use crate::model::LONGEST_SECONDS;
use crate::settings::{GAIN_DB, fader_gain};
use crate::time::parse_time;

/// The largest pitch change. Beyond an octave, a shifted note no longer has the timbre of its new key.
pub const MOST_SEMITONES: f32 = 12.0;
/// The largest time shift. A note that is further out of time than this is a different note.
pub const MOST_SHIFT_SECONDS: f64 = 5.0;
/// The longest that a note can be held for.
pub const MOST_HOLD_SECONDS: f64 = LONGEST_SECONDS as f64;

/// How long a note is held before its damper falls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hold {
    pub seconds: f64,
    /// Whether `seconds` is added to the length that was played, instead of replacing it.
    pub is_change: bool,
}

/// The value of an edit. Which variant it is follows from the edit's verb.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    /// For `keep`, `drop`, and `add` with no gain.
    None,
    /// A linear amplitude factor.
    Gain(f32),
    /// An optional target key as a MIDI number, and an interval in semitones that is applied after it.
    Pitch(Option<u8>, f32),
    Seconds(f64),
    Length(Hold),
}

impl Amount {
    /// A gain in dB, or `None` for any other amount. Silence reads as the bottom of the fader's range.
    pub fn db(self) -> Option<f32> {
        if let Self::Gain(factor) = self { Some((20.0 * factor.log10()).max(*GAIN_DB.start())) } else { None }
    }

    /// Such as `-6` or `-6dB`.
    pub fn gain(text: &str) -> Result<Self, String> {
        let db =
            normalised(text).trim_end_matches("db").trim().parse().ok().filter(|db| GAIN_DB.contains(db));
        db.map(|db| Self::Gain(fader_gain(db)))
            .ok_or_else(|| format!("expected a number from {} to {}", GAIN_DB.start(), GAIN_DB.end()))
    }

    /// Such as `G4`, `+12c`, `G4-12c` or `-2st`.
    pub fn pitch(text: &str) -> Result<Self, String> {
        let text = normalised(text);
        let (name, interval) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
        let (figures, unit) = interval.split_at(interval.find(char::is_alphabetic).unwrap_or(interval.len()));
        let number = || figures.trim().parse().ok().filter(|number: &f32| number.is_finite());
        let semitones = match unit {
            _ if interval.is_empty() => Some(0.0),
            "c" | "ct" | "cent" | "cents" => number().map(|cents| cents / 100.0),
            "st" | "semitone" | "semitones" => number(),
            _ => None,
        };
        let key =
            if name.is_empty() && !interval.is_empty() { Some(None) } else { key(name.trim()).map(Some) };
        key.zip(semitones)
            .map(|(key, semitones)| Self::Pitch(key, semitones))
            .ok_or_else(|| "expected a key such as G4, or an interval such as +12c or -2st".into())
    }

    /// Such as `-90ms` or `+0.2s`. The unit is required, since a bare number could be seconds or milliseconds.
    pub fn seconds(text: &str) -> Result<Self, String> {
        signed_seconds(&normalised(text))
            .filter(|seconds| seconds.abs() <= MOST_SHIFT_SECONDS)
            .map(Self::Seconds)
            .ok_or_else(|| {
                format!("expected a time such as -90ms or +0.2s, of {MOST_SHIFT_SECONDS} s at most")
            })
    }

    /// Such as `0.4s`. With a sign, as in `+200ms`, it is a change of length.
    pub fn length(text: &str) -> Result<Self, String> {
        let text = normalised(text);
        let is_change = text.starts_with(['+', '-']);
        let seconds = signed_seconds(&text)
            .filter(|&seconds| seconds.abs() <= MOST_HOLD_SECONDS && (is_change || seconds >= 1e-3));
        seconds.map(|seconds| Self::Length(Hold { seconds, is_change })).ok_or_else(|| {
            format!(
                "expected a length such as 0.4s, or a change such as +200ms, of {MOST_HOLD_SECONDS} s at most"
            )
        })
    }

    /// Whether `text` could follow the decimal comma of a time or an amount: digits, and perhaps a unit.
    pub fn is_fraction(text: &str) -> bool {
        let number = format!("+0.{text}");
        text.starts_with(|c: char| c.is_ascii_digit())
            && [Self::gain, Self::pitch, Self::seconds].iter().any(|parse| parse(&number).is_ok())
    }
}

fn signed_seconds(text: &str) -> Option<f64> {
    let (sign, size) =
        text.strip_prefix('-').map_or((1.0, text.trim_start_matches('+')), |size| (-1.0, size));
    parse_time(size, 1.0).filter(|_| size.ends_with('s')).map(|seconds| sign * seconds)
}

/// As it is typed, including the `=`.
impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hundredths = |number: f32| (100.0 * number).round() / 100.0;
        match *self {
            Self::None => Ok(()),
            Self::Gain(_) => write!(f, "={:+}dB", hundredths(self.db().unwrap_or(0.0))),
            Self::Pitch(Some(key), 0.0) => write!(f, "={}", Label::Note(key)),
            Self::Pitch(key, semitones) => {
                let key = key.map_or_else(String::new, |key| Label::Note(key).to_string());
                write!(f, "={key}{:+}c", hundredths(100.0 * semitones))
            }
            Self::Seconds(seconds) | Self::Length(Hold { seconds, is_change: true }) => {
                write!(f, "={:+}ms", hundredths(1e3 * seconds as f32))
            }
            Self::Length(Hold { seconds, .. }) => write!(f, "={}ms", hundredths(1e3 * seconds as f32)),
        }
    }
}

/// `text` trimmed and in lower case, with an ASCII minus and a decimal point.
fn normalised(text: &str) -> String {
    text.trim().to_lowercase().replace('−', "-").replacen(',', ".", 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_is_a_key_or_has_a_sign_and_a_unit() {
        for (text, key, semitones) in [
            ("G4", Some(67), 0.0),
            (" +12c", None, 0.12),
            ("−2,5 st", None, -2.5),
            ("bb3-50 cents", Some(58), -0.5),
        ] {
            assert_eq!(Amount::pitch(text), Ok(Amount::Pitch(key, semitones)), "{text}");
        }
        assert!(
            ["", "12", "+12", "12c", "H4", "+c", "+infc", "G4+", "+1e99c"]
                .iter()
                .all(|text| Amount::pitch(text).is_err())
        );
    }

    #[test]
    fn a_shift_has_a_unit_and_is_short() {
        assert_eq!(
            ["-250ms", "+0,5 s", "2s"].map(Amount::seconds),
            [-0.25, 0.5, 2.0].map(|seconds| Ok(Amount::Seconds(seconds)))
        );
        assert!(["", "-90", "6s", "--1s", "ms"].iter().all(|text| Amount::seconds(text).is_err()));
    }
}

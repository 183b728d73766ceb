//! What comes after the `@` of an edit: a time, a stretch, or some bars of a score.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use crate::score::BarNumber;
use crate::time::{format_time, parse_stretch, parse_time};

#[derive(Clone, Debug, PartialEq)]
pub enum When {
    Always,
    /// The notes, or the noise, sounding then.
    At(f64),
    During(Range<f64>),
    /// The notes that begin in these bars, each time that the bars are played.
    Bars(RangeInclusive<BarNumber>),
}

impl When {
    /// The span, if it is given in seconds. A single time gives an empty span.
    pub fn seconds(&self) -> Option<Range<f64>> {
        match self {
            Self::Always | Self::Bars(_) => None,
            &Self::At(time) => Some(time..time),
            Self::During(stretch) => Some(stretch.clone()),
        }
    }

    /// The same, later by `seconds`. Bars stay as they are.
    pub fn delayed(&self, seconds: f64) -> Self {
        match self {
            Self::At(time) => Self::At(time + seconds),
            Self::During(stretch) => Self::During(stretch.start + seconds..stretch.end + seconds),
            other => other.clone(),
        }
    }
}

/// Such as `1:23.5`, `10-20`, `bar31` or `bars 9-16`.
impl FromStr for When {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        let text = text.trim().to_lowercase();
        if let Some(bars) = after_bar(&text) {
            let (first, last) = bars.split_once(['-', '–']).unwrap_or((bars, bars));
            let numbers = first.parse().ok().zip(after_bar(last.trim()).unwrap_or(last).parse().ok());
            let is_ordered = |(first, last): &(BarNumber, BarNumber)| {
                first <= last || first.0 == last.0 && last.1.is_empty()
            };
            let (first, last) =
                numbers.filter(is_ordered).ok_or("expected a bar or some bars, as in bar31 or bars9-16")?;
            Ok(Self::Bars(first..=last))
        } else if text.contains(['-', '–']) {
            parse_stretch(&text).map(Self::During)
        } else {
            parse_time(&text, 1.0).map(Self::At).ok_or("expected a time after the @, as in F#4@1:23.5")
        }
    }
}

fn after_bar(text: &str) -> Option<&str> {
    text.strip_prefix("bars").or(text.strip_prefix("bar"))
}

/// As it is typed, including the `@`.
impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |BarNumber(figures, letters): &BarNumber| format!("{figures}{letters}");
        match self {
            Self::Always => Ok(()),
            Self::At(time) => write!(f, "@{}", exact_time(*time)),
            Self::During(stretch) => write!(f, "@{}-{}", exact_time(stretch.start), exact_time(stretch.end)),
            Self::Bars(bars) if bars.start() == bars.end() => write!(f, "@bar{}", number(bars.start())),
            Self::Bars(bars) => write!(f, "@bars{}-{}", number(bars.start()), number(bars.end())),
        }
    }
}

/// To a hundredth of a second, or to a thousandth where that is needed.
fn exact_time(seconds: f64) -> String {
    let milliseconds = (1e3 * seconds).round() as u64;
    let hundredths = format_time((milliseconds / 10) as f64 / 100.0);
    if milliseconds.is_multiple_of(10) { hundredths } else { format!("{hundredths}{}", milliseconds % 10) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_are_read_however_they_are_typed() {
        for text in ["bars9-16", "Bar 9 – 16", "bar9-bar16", " bars 9-16 "] {
            assert_eq!(text.parse::<When>().unwrap().to_string(), "@bars9-16", "{text}");
        }
        assert_eq!("BAR 3B".parse::<When>().unwrap().to_string(), "@bar3b");
        assert!(
            ["bar", "bars16-9", "bar-3", "bar3.5", "barx", "bar3-"]
                .iter()
                .all(|text| text.parse::<When>().is_err())
        );
    }
}

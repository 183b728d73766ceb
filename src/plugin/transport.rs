//! Where the host's playhead is, and where its bars are, as the editor is told of them.

/// The host's transport at the start of a block. Its times are the project's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transport {
    pub seconds: f64,
    pub is_playing: bool,
    pub bars: Option<Bars>,
}

/// The project's bars. A host gives only the tempo and the metre at its playhead, so those are taken to hold
/// throughout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bars {
    /// When bar 1 would begin.
    pub first_seconds: f64,
    pub bar_seconds: f64,
    pub beats: u16,
}

/// A moment in musical time, as a host gives it.
pub struct Musical {
    /// The moment, in quarter notes from the project's start.
    pub quarters: f64,
    /// The start of its bar, in the same units.
    pub bar_quarters: f64,
    /// The bars before that one, if the host counts them.
    pub bars_before: Option<i32>,
    /// Quarter notes in a minute.
    pub tempo: f64,
    pub signature: [i32; 2],
}

impl Bars {
    /// The bars implied by a `moment` that is at some `seconds`, or `None` if its numbers make no sense.
    pub fn of(moment: Musical, seconds: f64) -> Option<Self> {
        let Musical { quarters, bar_quarters, bars_before, tempo, signature: [beats, unit] } = moment;
        let (quarter_seconds, length) = (60.0 / tempo, 4.0 * f64::from(beats) / f64::from(unit));
        let bars_before = bars_before.map_or((bar_quarters / length).round(), f64::from);
        let bars = Self {
            first_seconds: seconds - (quarters - bar_quarters + bars_before * length) * quarter_seconds,
            bar_seconds: length * quarter_seconds,
            beats: u16::try_from(beats).ok().filter(|beats| (1..=128).contains(beats))?,
        };
        (bars.first_seconds.is_finite() && (0.01..1e4).contains(&bars.bar_seconds)).then_some(bars)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_are_counted_back_from_the_playhead_and_nonsense_gives_none() {
        // Half-way through the fifth bar of 6/8, after a slower opening.
        let moment = |tempo: f64, signature: [i32; 2]| Musical {
            quarters: 13.5,
            bar_quarters: 12.0,
            bars_before: None,
            tempo,
            signature,
        };
        let bars = Bars { first_seconds: 3.25, bar_seconds: 1.5, beats: 6 };
        assert_eq!(Bars::of(moment(120.0, [6, 8]), 10.0), Some(bars));
        for (tempo, signature) in [(0.0, [4, 4]), (f64::NAN, [4, 4]), (90.0, [0, 4]), (90.0, [4, 0])] {
            assert_eq!(Bars::of(moment(tempo, signature), 10.0), None);
        }
    }
}

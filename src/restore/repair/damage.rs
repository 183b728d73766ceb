//! Where damage is, and what was done about it.

use std::fmt;
use std::ops::Range;

/// A stretch of a recording, or one band of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// From the start of the recording.
    pub seconds: Range<f64>,
    /// None for all frequencies.
    pub hz: Option<Range<f32>>,
}

impl Region {
    /// The inverse of [`Self::samples`].
    pub fn of_samples(samples: &Range<usize>, rate: u32, hz: Option<Range<f32>>) -> Self {
        Self { seconds: samples.start as f64 / f64::from(rate)..samples.end as f64 / f64::from(rate), hz }
    }

    /// To the nearest sample.
    pub fn samples(&self, rate: u32) -> Range<usize> {
        let sample = |seconds: f64| (seconds * f64::from(rate)).round() as usize;
        sample(self.seconds.start)..sample(self.seconds.end)
    }
}

/// How the damage came to be known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    /// A run of zeros, held samples or non-finite samples.
    Dropout,
    /// A band that vanishes while those beside it play on.
    LostBand,
    /// The user marked it.
    Marked,
}

/// What was done about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It was rebuilt from the sound around it.
    Filled,
    /// It is longer than the limit for its kind.
    TooLong,
    /// Live only: its turn came too late, after other gaps.
    Crowded,
    /// The region holds no samples or no frequencies of this recording.
    Empty,
}

/// One entry in the account of a repair.
#[derive(Clone, Debug, PartialEq)]
pub struct Repair {
    /// Where.
    pub region: Region,
    /// What was wrong.
    pub damage: Damage,
    /// What was done.
    pub outcome: Outcome,
    /// Counted from 0.
    pub channels: Vec<usize>,
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let damage = match self.damage {
            Damage::Dropout => "dropout",
            Damage::LostBand => "lost band",
            Damage::Marked => "marked region",
        };
        let outcome = match self.outcome {
            Outcome::Filled => "filled",
            Outcome::TooLong => "left: too long",
            Outcome::Crowded => "left: too close to others",
            Outcome::Empty => "left: it holds none of the recording",
        };
        let channels: Vec<String> = self.channels.iter().map(|channel| (channel + 1).to_string()).collect();
        write!(f, "{damage} in channel {}, {outcome}", channels.join("+"))
    }
}

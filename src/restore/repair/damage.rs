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
    pub(crate) fn of_samples(samples: &Range<usize>, rate: u32, hz: Option<Range<f32>>) -> Self {
        Self { seconds: samples.start as f64 / f64::from(rate)..samples.end as f64 / f64::from(rate), hz }
    }

    /// To the nearest sample.
    pub(crate) fn samples(&self, rate: u32) -> Range<usize> {
        let sample = |seconds: f64| (seconds * f64::from(rate)).round() as usize;
        sample(self.seconds.start)..sample(self.seconds.end)
    }
}

/// What is wrong with a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// Zeros, held samples, non-finite samples, or a sudden level dip.
    Dropout,
    /// A buffer that was played again in place of the next.
    Repeat,
    /// A buffer that was lost and left no gap.
    Seam,
    /// A passage in which single samples, or a few at a time, were set to zero.
    Strays,
    /// A disturbance of up to 3 ms.
    Click,
    /// A passage with clipped peaks.
    Clipping,
    /// A band that vanishes while those beside it play on.
    LostBand,
    /// The user marked it.
    Marked,
    /// A loud burst of up to 13 ms, as from a crack in a disc.
    Bang,
}

/// What was done about some damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It was rebuilt from the sound around it.
    Filled,
    /// It is longer than the limit for its kind.
    TooLong,
    /// Live only: its turn came too late, after other gaps.
    Crowded,
    /// The region holds no samples or no frequencies of this recording.
    Empty,
    /// Its repair was not asked for.
    Unasked,
}

/// One damaged place, and what became of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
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

impl Repair {
    /// Whether it is listed by itself. Clicks, bangs and clipping come by the thousand, and are counted.
    pub(crate) fn is_listed(&self) -> bool {
        !matches!(
            (self.damage, self.outcome),
            (Damage::Click | Damage::Clipping, _) | (Damage::Bang, Outcome::Filled)
        )
    }
}

/// All that a repair found and did.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RepairReport {
    /// In order of time.
    pub repairs: Vec<Repair>,
    /// The samples that were found clipped, in all the channels together.
    pub clipped_samples: usize,
    /// The largest that one of them became. None if they were left.
    pub(crate) restored_peak: Option<f32>,
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let damage = match self.damage {
            Damage::Dropout => "dropout",
            Damage::Repeat => "repeated buffer",
            Damage::Seam => "seam",
            Damage::Strays => "stray zeros",
            Damage::Click => "click",
            Damage::Bang => "bang",
            Damage::Clipping => "clipping",
            Damage::LostBand => "lost band",
            Damage::Marked => "marked region",
        };
        let outcome = match self.outcome {
            Outcome::Filled if self.damage == Damage::Click => "removed",
            Outcome::Filled if self.damage == Damage::Clipping => "restored",
            Outcome::Filled if self.damage == Damage::Seam => "smoothed",
            Outcome::Filled => "filled",
            Outcome::Unasked => "left",
            Outcome::TooLong if self.region.hz.is_some() => "left: too long for a band",
            Outcome::TooLong => "left: too long for --max-gap",
            Outcome::Crowded => "left: too close to others",
            Outcome::Empty => "left: it holds none of the recording",
        };
        let channels: Vec<String> = self.channels.iter().map(|channel| (channel + 1).to_string()).collect();
        write!(f, "{damage} in channel {}, {outcome}", channels.join("+"))
    }
}

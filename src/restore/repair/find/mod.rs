//! Finds damage, and tells it from what is meant.
//!
//! The detectors here are this project's own. Each file states what it takes sound and damage to be.

pub mod band_drops;
pub mod ceilings;
mod detector;
mod level_dips;
mod repeats;
mod runs;
mod seams;
mod suspect;

use std::ops::Range;

pub use self::detector::DropoutDetector;
use self::level_dips::LevelDipScanner;
use self::repeats::RepeatScanner;
use self::runs::RunScanner;
pub use self::runs::SHORTEST_RUN;
use self::seams::SeamScanner;
pub use self::suspect::Suspect;
use super::damage::Damage;

/// Watches one channel for every kind of dropout, a sample at a time, with bounded work and no allocation.
pub struct GapFinder {
    runs: RunScanner,
    dips: LevelDipScanner,
    repeats: RepeatScanner,
    seams: SeamScanner,
    /// The end of the latest suspect.
    last_end: usize,
    /// A run of equal samples is a level dip too, and its edges are known exactly.
    last_run: Range<usize>,
}

impl GapFinder {
    pub fn new(rate: u32) -> Self {
        Self {
            runs: RunScanner::new(rate),
            dips: LevelDipScanner::new(rate),
            repeats: RepeatScanner::new(rate),
            seams: SeamScanner::new(rate),
            last_end: 0,
            last_run: 0..0,
        }
    }

    /// Goes back to position zero.
    pub fn reset(&mut self) {
        self.runs.reset();
        self.dips.reset();
        self.repeats.reset();
        self.seams.reset();
        (self.last_run, self.last_end) = (0..0, 0);
    }

    /// Takes the next sample, and its `value` once it is made safe; if they differ, it is damage.
    /// Tells `found` of a gap some milliseconds after its end.
    #[inline]
    pub fn push(&mut self, sample: f32, value: f32, mut found: impl FnMut(Suspect)) {
        if let Some(gap) = self.runs.push(sample, value) {
            (self.last_run, self.last_end) = (gap.clone(), gap.end);
            found(Suspect::certain(gap, Damage::Dropout));
        }
        for suspect in [self.dips.push(value), self.repeats.push(value)].into_iter().flatten() {
            if suspect.gap.start >= self.last_run.end {
                self.last_end = suspect.gap.end;
                found(suspect);
            }
        }
        // Other damage has seams at its edges.
        if let Some(seam) = self.seams.push(value)
            && seam.gap.start >= self.last_end
            && !self.repeats.is_following()
            && self.undecided().is_none()
        {
            found(seam);
        }
    }

    /// Gives a dropout that the end of the recording has kept from its verdict.
    pub fn finish(&mut self) -> Option<Suspect> {
        self.runs.finish().map(|gap| Suspect::certain(gap, Damage::Dropout))
    }

    /// The start of the earliest stretch that has no verdict yet and may prove to be a dropout.
    pub fn undecided(&self) -> Option<usize> {
        self.runs
            .suspect()
            .into_iter()
            .chain(self.dips.undecided().filter(|&start| start >= self.last_run.end))
            .min()
    }
}

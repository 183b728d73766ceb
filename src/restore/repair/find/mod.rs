//! Finds damage, and tells it from deliberate silence, edits and effects.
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
    /// The latest run of equal samples. Such a run is a level dip too, but is preferred, since its edges are exact.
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

    /// Takes the next raw `sample` and its sanitised `value`; if they differ, the sample is damaged. Calls `found`
    /// with each gap some milliseconds after its end.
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

    /// At the end of the recording, judges the last run from what sound there is, and returns it if it is a
    /// dropout.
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

//! Offline, fills a gap twice: with a long model, which resolves a chord, and with a short one, which follows a
//! voice. The two fills are mixed, and the long model's weight is its continuity across the gap.

use std::ops::Range;

use super::find::Suspect;
use super::gap::GapFiller;
use crate::restore::scales::STEADY_SECONDS;

/// How far the short model looks back: about a pitch period of a voice. The long one looks back [`STEADY_SECONDS`].
const SHORT_MEMORY_SECONDS: f32 = STEADY_SECONDS / 4.0;
/// The short model is used only for gaps up to this long. It predicts nothing in the middle of a longer one.
const SHORT_REACH_SECONDS: f32 = 0.05;
/// Passes of Janssen's method. More make the fill no better.
const PASSES: usize = 3;

pub struct TwoModels {
    long: GapFiller,
    short: GapFiller,
    short_reach: usize,
}

impl TwoModels {
    /// For gaps of up to `longest` samples.
    pub fn new(rate: u32, longest: usize) -> Self {
        let samples = |seconds: f32| (seconds * rate as f32) as usize;
        let ([long, short], short_reach) =
            ([STEADY_SECONDS, SHORT_MEMORY_SECONDS].map(samples), samples(SHORT_REACH_SECONDS));
        Self {
            long: GapFiller::new(rate, longest, long).always_testing(),
            short: GapFiller::new(rate, short_reach, short),
            short_reach,
        }
    }

    /// As [`GapFiller::memory`].
    pub fn memory(&self, length: usize) -> usize {
        self.long.memory(length)
    }

    /// The samples for the gap, or none if it fails its test. The arguments are those of [`GapFiller::begin`].
    pub fn fill(
        &mut self,
        suspect: &Suspect,
        known: Range<usize>,
        sound_until: usize,
        sample: impl Fn(usize) -> f32,
    ) -> Option<Vec<f32>> {
        let run = |filler: &mut GapFiller, suspect: &Suspect| {
            filler.begin(suspect, known.clone(), sound_until, PASSES, &sample);
            while filler.step().is_some() {}
            filler.fill().map(<[f32]>::to_vec)
        };
        let (mut fill, length) = (run(&mut self.long, suspect)?, suspect.gap.len());
        let short_differs =
            length <= self.short_reach && self.short.memory(length) < self.long.memory(length);
        if let Some(trust) = self.long.continuity().filter(|_| short_differs).map(|found| found.max(0.0)) {
            let short = run(&mut self.short, &Suspect::certain(suspect.gap.clone(), suspect.damage))?;
            fill.iter_mut().zip(short).for_each(|(long, short)| *long = short + trust * (*long - short));
        }
        Some(fill)
    }
}

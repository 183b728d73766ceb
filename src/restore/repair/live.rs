//! Fills dropouts on the audio thread.
//!
//! The delay is shared out three ways: the gap itself, the sound after it that the model needs, and
//! the time over which the arithmetic is spread.

use std::collections::VecDeque;
use std::ops::Range;

use super::damage::Outcome;
use super::dropouts::DropoutScanner;
use super::gap::GapFiller;
use crate::dsp::{Framing, sane};

/// The longest gap, with a little to spare over 40 ms. It may take up to half of the delay.
const LONGEST_GAP_SECONDS: f32 = 0.041;
/// How far the model looks back, and so how long it waits after a gap. It may take a quarter of the delay.
const MEMORY_SECONDS: f32 = 0.023;
/// The longest gap has time for one pass, and shorter ones get a second. A third gains little.
const MOST_PASSES: usize = 2;
/// After a gap's context is taken, the work rests for a short callback's length.
const BEGINNING_SAMPLES: usize = 64;
/// Gaps that can wait their turn; any more are left.
const MOST_WAITING: usize = 16;

/// Delays its input by the framing's span, and gives the same output for any block length. Undamaged
/// samples come out exactly as they went in. Only [`Self::new`] allocates.
pub struct LiveRepairer {
    channels: Vec<Gaps>,
}

impl LiveRepairer {
    /// Makes room for the longest gap that the framing's span allows.
    pub fn new(framing: Framing, channels: usize) -> Self {
        Self { channels: (0..channels).map(|_| Gaps::new(framing)).collect() }
    }

    /// Clears the audio.
    pub fn reset(&mut self) {
        self.channels.iter_mut().for_each(Gaps::reset);
    }

    /// Processes a block in place, and tells `report` of each dropout: its channel, its samples counted
    /// from the last reset, and what became of it.
    pub fn process(
        &mut self,
        block: &mut [impl AsMut<[f32]>],
        mut report: impl FnMut(usize, Range<usize>, Outcome),
    ) {
        for (channel, (gaps, samples)) in self.channels.iter_mut().zip(block).enumerate() {
            for sample in samples.as_mut() {
                *sample = gaps.exchange(*sample, |gap, outcome| report(channel, gap, outcome));
            }
        }
    }
}

/// A delay line in which dropouts are filled before they come out.
struct Gaps {
    delay: usize,
    longest: usize,
    /// A ring that holds the delay and the model's context before it.
    line: Vec<f32>,
    position: usize,
    scanner: DropoutScanner,
    waiting: VecDeque<Range<usize>>,
    filler: GapFiller,
    filling: Option<Range<usize>>,
    /// The pace at which the longest gap is just done in time.
    work_per_sample: usize,
    /// Work that has been done ahead of that pace.
    work_ahead: usize,
}

impl Gaps {
    fn new(framing: Framing) -> Self {
        let (delay, samples) = (framing.span, |seconds: f32| (seconds * framing.rate as f32) as usize);
        let (longest, memory) =
            (samples(LONGEST_GAP_SECONDS).min(delay / 2), samples(MEMORY_SECONDS).min(delay / 4));
        let filler = GapFiller::new(framing.rate, longest, memory);
        Self {
            delay,
            longest,
            line: vec![0.0; (2 * delay + 1).next_power_of_two()],
            position: 0,
            scanner: DropoutScanner::new(framing.rate),
            waiting: VecDeque::with_capacity(MOST_WAITING),
            work_per_sample: filler
                .work(longest)
                .div_ceil((delay - longest - memory).saturating_sub(2 + BEGINNING_SAMPLES).max(1)),
            filler,
            filling: None,
            work_ahead: 0,
        }
    }

    fn reset(&mut self) {
        self.line.fill(0.0);
        self.scanner.reset();
        self.waiting.clear();
        (self.position, self.filling, self.work_ahead) = (0, None, 0);
    }

    #[inline]
    fn exchange(&mut self, sample: f32, mut report: impl FnMut(Range<usize>, Outcome)) -> f32 {
        let wrap = self.line.len() - 1;
        let delayed = self.line[self.position.wrapping_sub(self.delay) & wrap];
        self.line[self.position & wrap] = sane(sample);
        self.position += 1;
        match self.scanner.push(sample, sane(sample)) {
            Some(gap) if gap.len() > self.longest => report(gap, Outcome::TooLong),
            Some(gap) if self.waiting.len() < MOST_WAITING => self.waiting.push_back(gap),
            Some(gap) => report(gap, Outcome::Crowded),
            None => {}
        }
        if self.filling.is_some() {
            self.work(report);
        } else if let Some(gap) =
            self.waiting.pop_front_if(|gap| self.position >= gap.end + self.filler.memory(gap.len()))
        {
            self.begin(gap, report);
        }
        delayed
    }

    fn begin(&mut self, gap: Range<usize>, mut report: impl FnMut(Range<usize>, Outcome)) {
        let samples_left = (gap.start + self.delay).saturating_sub(self.position + 1 + BEGINNING_SAMPLES);
        let passes = MOST_PASSES.min(samples_left * self.work_per_sample / self.filler.work(gap.len()));
        if passes == 0 {
            return report(gap, Outcome::Crowded);
        }
        let next_damage = self.waiting.front().map(|next| next.start).or(self.scanner.suspect());
        let known = self.position.saturating_sub(self.line.len())..self.position;
        let sample = |position| self.line[position & (self.line.len() - 1)];
        self.filler.begin(&gap, known, next_damage.unwrap_or(usize::MAX), passes, sample);
        // Taking the samples was work too.
        (self.filling, self.work_ahead) = (Some(gap), BEGINNING_SAMPLES * self.work_per_sample);
    }

    /// One sample's share of the work.
    fn work(&mut self, mut report: impl FnMut(Range<usize>, Outcome)) {
        while self.work_ahead < self.work_per_sample {
            if let Some(work) = self.filler.step() {
                self.work_ahead += work;
                continue;
            }
            let (Some(gap), wrap) = (self.filling.take(), self.line.len() - 1) else { return };
            gap.clone()
                .zip(self.filler.fill())
                .for_each(|(position, &sample)| self.line[position & wrap] = sample);
            return report(gap, Outcome::Filled);
        }
        self.work_ahead -= self.work_per_sample;
    }
}

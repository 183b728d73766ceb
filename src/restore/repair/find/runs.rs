//! Finds runs of zeros, held samples and non-finite samples, and tells them from deliberate silence.
//!
//! A dropout cuts into a sound at full strength, and the same sound comes back. A rest is faded into,
//! a gate opens on a new hit, a clipped peak is the loudest thing near it, and the flat stretches of a
//! very quiet signal are entered by its smallest steps.

use std::ops::Range;

use crate::dsp::sane;
use crate::restore::scales::{LIKE_POWER, MOST_HELD_SHARE, PACKET_SECONDS};

/// A shorter run of equal samples can be chance.
const SHORTEST_SECONDS: f32 = 0.000_25;
/// At any rate, a run of fewer samples than this can be chance.
pub const SHORTEST_RUN: usize = 8;
/// A longer run is a pause, however it begins.
const LONGEST_SECONDS: f32 = 2.0;
/// The sound on each side of a run is judged over this time. Live, the wait for it comes out of the latency.
const FLANK_SECONDS: f32 = 0.005;
/// The edge of a side, which touches the run, is one part in this many. A side needs two edges of sound to be judged.
const EDGES_A_SIDE: usize = 10;
/// A side fades if its edge has under this share of its mean power.
const UNFADED_POWER: f32 = 0.06;
/// A dropout's edge has a step of at least this many times the smallest nearby: more than quantisation.
const LEAST_JUMP: f32 = 8.0;
/// A dropout's edge has a step of at least this share of the run's value. The steps of µ-law and A-law grow with the
/// sample.
const COMPANDED_STEP: f32 = 0.2;
/// A dropout's edge has a step of at least this share of the RMS step near it. Otherwise a filter has rung down to
/// zero, and the gap is wider than the run.
const ORDINARY_STEP: f32 = 0.3;
/// A run that reaches this share of the peaks beside it is a clipped peak, even if a fade came after.
const CEILING: f32 = 0.95;

/// The sound on one side of a run.
#[derive(Clone, Copy, Default)]
struct Flank {
    /// The mean square of the samples, and of the steps between them.
    powers: [f32; 2],
    /// The largest sample that has the sign of the run's value, as a magnitude.
    peak: f32,
    smallest_step: f32,
    /// The larger of the two steps at the run's edge.
    jump: f32,
    /// The RMS step near the run's edge.
    edge_step: f32,
    /// Whether the side is long enough to judge, and is not made of runs itself.
    is_sound: bool,
    /// Whether the side is sound, and does not fade towards the run.
    cut_off: bool,
}

#[derive(Clone, Copy, Default)]
struct Run {
    start: usize,
    value: f32,
    /// Whether the run holds a sample that is not finite, or is too large for any recording.
    invalid: bool,
    /// The sound before the run, measured once the run is long enough to be a dropout.
    before: Option<Flank>,
}

/// Watches one channel, a sample at a time, with bounded work and no allocation.
pub struct RunScanner {
    rate: f32,
    shortest: usize,
    side: usize,
    /// A ring of the latest samples.
    recent: Vec<f32>,
    position: usize,
    run: Run,
    /// The last run that was long enough, kept until enough sound has followed it to judge it.
    waiting: Option<Run>,
    last_end: usize,
}

impl RunScanner {
    pub fn new(rate: u32) -> Self {
        let rate = rate as f32;
        let shortest = SHORTEST_RUN.max((SHORTEST_SECONDS * rate) as usize);
        let side = ((FLANK_SECONDS * rate) as usize).max(EDGES_A_SIDE * SHORTEST_RUN);
        let recent = vec![0.0; (side + shortest + 1).next_power_of_two()];
        Self { rate, shortest, side, recent, position: 0, run: Run::default(), waiting: None, last_end: 0 }
    }

    /// Goes back to position zero.
    pub fn reset(&mut self) {
        (self.position, self.run, self.waiting, self.last_end) = (0, Run::default(), None, 0);
    }

    /// Takes the next raw `sample` and its sanitised `value`; if they differ, the sample is damaged. Returns the
    /// positions of a dropout a few milliseconds after its end.
    #[inline]
    pub fn push(&mut self, sample: f32, value: f32) -> Option<Range<usize>> {
        if value != self.run.value {
            self.end_run(value);
        }
        self.run.invalid |= value != sample;
        let slot = self.position & (self.recent.len() - 1);
        self.recent[slot] = value;
        self.position += 1;

        if self.run.before.is_none() && (self.run.invalid || self.position - self.run.start >= self.shortest)
        {
            let before = (self.last_end..self.run.start).rev().take(self.side);
            self.run.before = Some(self.measure(before, value));
            self.judge(self.run.start)
        } else if self.waiting.is_some() && self.position - self.last_end >= self.side {
            self.judge(self.position)
        } else {
            None
        }
    }

    /// A fast path: takes all the `samples` at once if they can hold no run, and returns whether it did.
    pub fn skim(&mut self, samples: &[f32]) -> bool {
        /// With fewer than this many equal samples here, and as few before, no run is long enough.
        const FEW: usize = SHORTEST_RUN / 2;
        let is_idle = self.waiting.is_none() && !self.run.invalid && self.position - self.run.start <= FEW;
        if !is_idle || samples.len() < FEW {
            return false;
        }
        let fours = samples.iter().zip(&samples[1..]).zip(&samples[2..]).zip(&samples[FEW - 1..]);
        let has_run = fours.fold(false, |found, (((a, b), c), d)| found | (a == b) & (a == c) & (a == d));
        if has_run || samples.iter().fold(false, |found, &sample| found | (sane(sample) != sample)) {
            return false;
        }
        self.position += samples.len();
        let latest = &samples[samples.len().saturating_sub(self.recent.len())..];
        let first = (self.position - latest.len()) & (self.recent.len() - 1);
        let (sooner, later) = latest.split_at(latest.len().min(self.recent.len() - first));
        self.recent[first..][..sooner.len()].copy_from_slice(sooner);
        self.recent[..later.len()].copy_from_slice(later);
        let value = samples[samples.len() - 1];
        let start = self.position - samples.iter().rev().take_while(|&&sample| sample == value).count();
        self.run = Run { start, value, ..Run::default() };
        true
    }

    /// At the end of the recording, judges the last run from what sound there is, and returns it if it is a
    /// dropout.
    pub fn finish(&mut self) -> Option<Range<usize>> {
        self.end_run(0.0);
        self.judge(self.position)
    }

    /// The start of the earliest run that has no verdict yet and may prove to be a dropout.
    pub fn suspect(&self) -> Option<usize> {
        let open = Some(self.run).filter(|run| run.invalid || self.position - run.start <= self.longest());
        let suspicious = |run: &Run| run.invalid || run.before.is_some_and(|before| before.cut_off);
        self.waiting.iter().chain(&open).find(|run| suspicious(run)).map(|run| run.start)
    }

    fn longest(&self) -> usize {
        (LONGEST_SECONDS * self.rate) as usize
    }

    fn end_run(&mut self, next_value: f32) {
        if self.run.before.is_some() {
            (self.waiting, self.last_end) = (Some(self.run), self.position);
        }
        self.run = Run { start: self.position, value: next_value, ..Run::default() };
    }

    /// The verdict on the waiting run, from the sound between it and `until`.
    fn judge(&mut self, until: usize) -> Option<Range<usize>> {
        let run = self.waiting.take()?;
        let (before, after) = (run.before?, self.measure(self.last_end..until, run.value));
        let length = self.last_end - run.start;
        // A greater rise is a new hit after a gate.
        let same_sound = (0..2).all(|kind| after.powers[kind] <= LIKE_POWER * before.powers[kind]);
        let least_jump = LEAST_JUMP * before.smallest_step.min(after.smallest_step);
        let jumps = [before, after].iter().any(|side| {
            side.jump >= least_jump.max(COMPANDED_STEP * run.value.abs()).max(ORDINARY_STEP * side.edge_step)
        });
        let clipped = run.value != 0.0 && run.value.abs() >= CEILING * before.peak.max(after.peak);
        // Speech changes so quickly that a lost packet may hide a sound's start or end.
        let is_packet = run.value == 0.0 && PACKET_SECONDS.contains(&(length as f32 / self.rate));
        let is_cut = match is_packet {
            true => before.is_sound && after.is_sound && (before.cut_off || after.cut_off),
            false => before.cut_off && after.cut_off && same_sound,
        };
        let cut_out = is_cut && jumps && !clipped;
        (run.invalid || (cut_out && length <= self.longest())).then_some(run.start..self.last_end)
    }

    /// Measures one side of a run of `value`. The `positions` lead away from the run.
    fn measure(&self, positions: impl ExactSizeIterator<Item = usize>, value: f32) -> Flank {
        let (count, edge) = (positions.len(), self.side / EDGES_A_SIDE);
        let mut side = Flank { smallest_step: f32::INFINITY, ..Flank::default() };
        let (mut previous, mut repeats, mut edge_powers) = (value, 0, [0.0; 2]);
        for (distance, position) in positions.enumerate() {
            let sample = self.recent[position & (self.recent.len() - 1)];
            let step = (sample - std::mem::replace(&mut previous, sample)).abs();
            side.powers[0] += sample * sample;
            side.powers[1] += if distance == 0 { 0.0 } else { step * step };
            side.peak = side.peak.max(sample * value.signum());
            if step == 0.0 {
                repeats += 1;
            } else {
                side.smallest_step = side.smallest_step.min(step);
            }
            if distance < 2 {
                side.jump = side.jump.max(step);
            }
            if distance < edge {
                edge_powers = side.powers.map(|sum| sum / edge as f32);
            }
        }
        side.powers = side.powers.map(|sum| sum / count.max(1) as f32);
        side.edge_step = edge_powers[1].sqrt();
        // Near its zero crossing a low tone is weak but steep, so either measure may show its strength.
        let unfaded = (0..2).any(|kind| edge_powers[kind] > UNFADED_POWER * side.powers[kind]);
        side.is_sound = count >= 2 * edge && repeats as f32 <= MOST_HELD_SHARE * count as f32;
        side.cut_off = side.is_sound && unfaded;
        side
    }
}

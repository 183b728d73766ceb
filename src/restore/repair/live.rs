//! Fills dropouts and stray zeros, smooths seams and takes out clicks on the audio thread.
//!
//! The delay is shared out three ways: the gap itself, the sound after it that the model needs, and
//! the time over which the arithmetic is spread.

use std::collections::VecDeque;
use std::ops::Range;

use super::clicks::{self, Declicker, Progress};
use super::damage::{Damage, Outcome};
use super::find::{GapFinder, Suspect};
use super::gap::GapFiller;
use super::strays::{self, StrayMender};
use crate::dsp::{Framing, sane};
use crate::restore::scales::STEADY_SECONDS;

/// The longest gap, with a little to spare over 40 ms. It may take up to half of the delay.
const LONGEST_GAP_SECONDS: f32 = 0.041;
/// How far the model looks back, and so how long it waits after a gap. It may take a quarter of the delay.
const MEMORY_SECONDS: f32 = STEADY_SECONDS / 2.0;
/// At least this share of the delay is kept for computing the fill, so the longest gaps get less context after
/// them.
const WORKING_SHARE: f32 = 0.3;
/// The most passes of Janssen's method. The longest gap has time for only one, and a third gains little.
const MOST_PASSES: usize = 2;
/// Copying a gap's context is charged as this many samples' worth of work: one short callback.
const BEGINNING_SAMPLES: usize = 64;
/// The length of the queue of gaps. Any more are left unfilled.
const MOST_WAITING: usize = 16;
/// The declicker pauses this long after each costly step, which spreads a click's work over callbacks.
const CLICK_REST_SECONDS: f32 = 0.0006;
/// To catch up after a pause, the declicker scans up to this many samples for each one that arrives.
const MOST_SCANNED: usize = 8;

/// Delays its input by the framing's span, and gives the same output for any block length. Undamaged
/// samples come out exactly as they went in. Only [`Self::new`] allocates.
pub struct LiveRepairer {
    channels: Vec<DelayLine>,
}

impl LiveRepairer {
    /// Makes room for the longest gap that the framing's span allows.
    pub fn new(framing: Framing, channels: usize) -> Self {
        Self { channels: (0..channels).map(|_| DelayLine::new(framing)).collect() }
    }

    /// Clears the audio.
    pub fn reset(&mut self) {
        self.channels.iter_mut().for_each(DelayLine::reset);
    }

    /// Processes a block in place, and tells `report` of any damage: its channel, its samples counted
    /// from the last reset, its kind, and what became of it.
    pub fn process(
        &mut self,
        block: &mut [impl AsMut<[f32]>],
        clicks: bool,
        mut report: impl FnMut(usize, Range<usize>, Damage, Outcome),
    ) {
        for (channel, (line, samples)) in self.channels.iter_mut().zip(block).enumerate() {
            line.set_clicks(clicks);
            for sample in samples.as_mut() {
                *sample = line
                    .exchange(*sample, |samples, damage, outcome| report(channel, samples, damage, outcome));
            }
        }
    }
}

/// A delay line in which damage is mended before it comes out.
struct DelayLine {
    delay: usize,
    /// The longest gap that is filled, in samples.
    longest: usize,
    /// The work on a gap begins at most this many samples after the gap's start.
    longest_wait: usize,
    /// A ring that holds the delay and the model's context before it.
    line: Vec<f32>,
    position: usize,
    strays: StrayMender,
    finder: GapFinder,
    waiting: VecDeque<Suspect>,
    filler: GapFiller,
    filling: Option<Suspect>,
    /// The work that is done for each sample, at which the longest gap is finished just in time.
    work_per_sample: usize,
    /// Work that has been done in advance of `work_per_sample`.
    work_ahead: usize,
    /// The end of the latest gap.
    damaged_until: usize,
    /// The position at which the filler was last at work.
    busy_until: usize,
    declicker: Declicker,
    removes_clicks: bool,
    /// The length of the declicker's pause after a step, in samples.
    click_rest: usize,
    /// The samples that are left of the current pause.
    resting: usize,
}

impl DelayLine {
    fn new(framing: Framing) -> Self {
        let (delay, samples) = (framing.span, |seconds: f32| (seconds * framing.rate as f32) as usize);
        let (longest, memory) =
            (samples(LONGEST_GAP_SECONDS).min(delay / 2), samples(MEMORY_SECONDS).min(delay / 4));
        let filler = GapFiller::new(framing.rate, longest, memory);
        let working = (WORKING_SHARE * delay as f32) as usize;
        Self {
            delay,
            longest,
            longest_wait: delay - working,
            line: vec![0.0; (2 * delay + 1).max(strays::SEEN).next_power_of_two()],
            position: 0,
            strays: StrayMender::new(),
            finder: GapFinder::new(framing.rate),
            waiting: VecDeque::with_capacity(MOST_WAITING),
            work_per_sample: filler
                .work(longest)
                .div_ceil(working.max(delay - longest - memory).saturating_sub(2 + BEGINNING_SAMPLES).max(1)),
            filler,
            filling: None,
            work_ahead: 0,
            damaged_until: 0,
            busy_until: 0,
            declicker: Declicker::new(framing.rate, 2 * delay),
            removes_clicks: false,
            click_rest: samples(CLICK_REST_SECONDS),
            resting: 0,
        }
    }

    fn reset(&mut self) {
        self.line.fill(0.0);
        self.strays.reset();
        self.finder.reset();
        self.waiting.clear();
        (self.position, self.filling, self.work_ahead) = (0, None, 0);
        (self.damaged_until, self.busy_until, self.removes_clicks) = (0, 0, false);
    }

    fn set_clicks(&mut self, removes_clicks: bool) {
        if !std::mem::replace(&mut self.removes_clicks, removes_clicks) && removes_clicks {
            self.declicker.restart(self.position);
            self.resting = 0;
        }
    }

    #[inline]
    fn exchange(&mut self, sample: f32, mut report: impl FnMut(Range<usize>, Damage, Outcome)) -> f32 {
        let wrap = self.line.len() - 1;
        let delayed = self.line[self.position.wrapping_sub(self.delay) & wrap];
        self.line[self.position & wrap] = sane(sample);
        self.position += 1;
        if self.strays.push(sample, sane(sample))
            && self.delay >= strays::LOOK_AHEAD
            && let Some((start, mended)) = self.strays.mend(|position| self.line[position & wrap])
        {
            put(&mut self.line, start, mended);
            self.damaged_until = self.damaged_until.max(start + mended.len());
            report(start..start + mended.len(), Damage::Strays, Outcome::Filled);
        }
        self.finder.push(sample, sane(sample), |suspect| {
            // A gap that needs a test is dropped if it overlaps earlier damage.
            if suspect.gap.start < self.damaged_until && suspect.continuity.is_some() {
                return;
            }
            // A seam may prove to be a click, so the declicker may still work there.
            if suspect.damage != Damage::Seam {
                self.damaged_until = self.damaged_until.max(suspect.gap.end);
            }
            match suspect.gap.len() <= self.longest {
                true if self.waiting.len() < MOST_WAITING => self.waiting.push_back(suspect),
                true => give_up(suspect, Outcome::Crowded, &mut report),
                false => give_up(suspect, Outcome::TooLong, &mut report),
            }
        });
        if self.removes_clicks {
            self.declick(sane(sample), &mut report);
        }
        if self.filling.is_some() {
            self.busy_until = self.position;
            self.work(report);
        } else if let Some(suspect) = self.waiting.pop_front_if(|Suspect { gap, .. }| {
            self.position >= (gap.end + self.filler.memory(gap.len())).min(gap.start + self.longest_wait)
        }) {
            self.begin(suspect, report);
        }
        delayed
    }

    fn begin(&mut self, suspect: Suspect, report: impl FnMut(Range<usize>, Damage, Outcome)) {
        let (gap, length) = (&suspect.gap, suspect.gap.len());
        let samples_left = (gap.start + self.delay).saturating_sub(self.position + 1 + BEGINNING_SAMPLES);
        let test_work = if suspect.continuity.is_some() { self.filler.test_work(length) } else { 0 };
        let passes = MOST_PASSES
            .min((samples_left * self.work_per_sample).saturating_sub(test_work) / self.filler.work(length));
        if passes == 0 {
            let outcome = if self.busy_until > gap.end { Outcome::Crowded } else { Outcome::TooLong };
            return give_up(suspect, outcome, report);
        }
        let next_damage = self.waiting.front().map(|next| next.gap.start).or(self.finder.undecided());
        let known = self.position.saturating_sub(self.line.len())..self.position;
        let sample = |position| self.line[position & (self.line.len() - 1)];
        self.filler.begin(&suspect, known, next_damage.unwrap_or(usize::MAX).max(gap.end), passes, sample);
        // Taking the samples was work too.
        (self.filling, self.work_ahead) = (Some(suspect), BEGINNING_SAMPLES * self.work_per_sample);
    }

    /// Does one sample's share of the work on the current gap, and writes the fill once it is ready.
    fn work(&mut self, mut report: impl FnMut(Range<usize>, Damage, Outcome)) {
        while self.work_ahead < self.work_per_sample {
            if let Some(work) = self.filler.step() {
                self.work_ahead += work;
                continue;
            }
            if let Some((Suspect { gap, damage, .. }, fill)) = self.filling.take().zip(self.filler.fill()) {
                put(&mut self.line, gap.start, fill);
                report(gap, damage, Outcome::Filled);
            }
            return;
        }
        self.work_ahead -= self.work_per_sample;
    }

    /// Does one sample's share of the declicker's work. In dense crackle, a click that would leave the delay line
    /// before it is mended is skipped.
    fn declick(&mut self, sample: f32, mut report: impl FnMut(Range<usize>, Damage, Outcome)) {
        self.declicker.push(sample);
        if self.resting > 0 {
            return self.resting -= 1;
        }
        // To bound a callback's time, clicks wait while a gap is being filled, for as long as they can.
        if self.filling.is_some() && self.declicker.backlog() < self.longest_wait {
            return;
        }
        // The edges of a dropout look like clicks, so the declicker is kept off any gap, found or suspected.
        let may_change = |samples: Range<usize>| {
            samples.start + self.delay > self.position + clicks::STEPS * (self.click_rest + 1)
                && samples.start > self.damaged_until
                && self.finder.undecided().is_none_or(|start| samples.end < start)
        };
        for _ in 0..MOST_SCANNED {
            match self.declicker.work(may_change) {
                Progress::Sample => continue,
                Progress::Nothing => return,
                Progress::Step => {}
                Progress::Click(click) => {
                    put(&mut self.line, click.start, self.declicker.mended(click.clone()));
                    report(click, Damage::Click, Outcome::Filled);
                }
            }
            return self.resting = self.click_rest;
        }
    }
}

fn put(line: &mut [f32], start: usize, samples: &[f32]) {
    let wrap = line.len() - 1;
    (start..).zip(samples).for_each(|(position, &sample)| line[position & wrap] = sample);
}

/// Reports a gap that is left unfilled, if it is certain damage. One that still needed a test may be a gate or a
/// rest.
fn give_up(suspect: Suspect, outcome: Outcome, mut report: impl FnMut(Range<usize>, Damage, Outcome)) {
    if suspect.continuity.is_none() {
        report(suspect.gap, suspect.damage, outcome);
    }
}

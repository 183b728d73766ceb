//! Offline, repairs one channel as it passes through a window of some seconds.

use std::collections::VecDeque;
use std::ops::Range;

use super::band_drops;
use super::damage::{Damage, Outcome, Region, Repair};
use super::dropouts::DropoutScanner;
use super::gap::GapFiller;
use super::hole::{self, Hole};
use crate::audio::Spec;
use crate::dsp::Framing;
use crate::restore::plausible;
use crate::settings::Settings;

/// How far the autoregressive model looks back: enough to resolve the partials of a chord.
const MEMORY_SECONDS: f32 = 0.0464;
/// More passes than this make the fill no better.
const PASSES: usize = 3;
/// A gap waits for this much sound after its start: its length, its context, and the verdicts on that.
const GAP_WAIT_SECONDS: f32 = 1.5;
/// A hole is filled from this much sound on each side, and may be nearly as long.
const HOLE_CONTEXT_SECONDS: f32 = 6.0;
const LONGEST_HOLE_SECONDS: f32 = 5.0;
/// A marked band that leaves out less than this, at the bottom and below the top of hearing, is a gap.
const WHOLE_BAND_HZ: Range<f32> = 40.0..16_000.0;

/// Samples go in by [`Self::push`] and come out, some seconds later, by [`Self::mend`].
pub struct Mender {
    channel: usize,
    framing: Framing,
    length: usize,
    longest_gap: usize,
    samples: Vec<f32>,
    /// The position of the first of `samples`.
    origin: usize,
    /// Holes that start before this have been filled.
    mended_until: usize,
    scanner: DropoutScanner,
    filler: GapFiller,
    /// Damage that is still to be filled, in order of its start.
    gaps: VecDeque<(Range<usize>, Damage)>,
    holes: VecDeque<(Hole, Damage)>,
    /// Every hole so far, so that none is found a second time.
    known_holes: Vec<Hole>,
    /// What has been done so far.
    pub repairs: Vec<Repair>,
}

impl Mender {
    /// For one channel, in which the `marked` regions are rebuilt whatever they hold.
    pub fn new(spec: Spec, channel: usize, settings: &Settings, marked: &[Region]) -> Self {
        let samples = |seconds: f32| (seconds * spec.rate as f32).round() as usize;
        // A held run includes the last good sample, and a run of zeros may border on true ones.
        let longest_gap = samples(settings.max_gap_ms * 1e-3) + 2;
        let mut mender = Self {
            channel,
            framing: Framing::offline(spec.rate, settings),
            length: spec.length,
            longest_gap,
            samples: Vec::new(),
            origin: 0,
            mended_until: 0,
            scanner: DropoutScanner::new(spec.rate),
            filler: GapFiller::new(spec.rate, longest_gap, samples(MEMORY_SECONDS)),
            gaps: VecDeque::new(),
            holes: VecDeque::new(),
            known_holes: Vec::new(),
            repairs: Vec::new(),
        };
        marked.iter().for_each(|region| mender.mark(region));
        mender
    }

    /// Takes the next samples.
    pub fn push(&mut self, samples: impl Iterator<Item = f32>) {
        for sample in samples {
            self.samples.push(plausible(sample));
            if let Some(gap) = self.scanner.push(sample, plausible(sample)) {
                self.add_gap(gap, Damage::Dropout);
            }
        }
    }

    /// Repairs what it can by now, and gives the samples that nothing will change again: after the
    /// last push, all of them. Every channel gives the same number.
    pub fn mend(&mut self) -> Vec<f32> {
        let end = self.origin + self.samples.len();
        let context = self.in_samples(HOLE_CONTEXT_SECONDS);
        if end >= self.length {
            if let Some(gap) = self.scanner.finish() {
                self.add_gap(gap, Damage::Dropout);
            }
            self.fill_gaps(end);
            self.fill_holes(end);
            return std::mem::take(&mut self.samples);
        }
        let gaps_until = end.saturating_sub(self.in_samples(GAP_WAIT_SECONDS));
        self.fill_gaps(gaps_until);
        self.fill_holes(gaps_until.saturating_sub(context + self.in_samples(LONGEST_HOLE_SECONDS)));
        let kept_from = self.on_frame_grid(self.mended_until.saturating_sub(context));
        self.samples.drain(..kept_from - std::mem::replace(&mut self.origin, kept_from)).collect()
    }

    fn mark(&mut self, region: &Region) {
        let (samples, top_hz) = (region.samples(self.framing.rate), self.framing.rate as f32 / 2.0);
        let samples = samples.start..samples.end.min(self.length);
        let is_whole =
            |hz: &Range<f32>| hz.start <= WHOLE_BAND_HZ.start && hz.end >= WHOLE_BAND_HZ.end.min(top_hz);
        match region.hz.clone().filter(|hz| !is_whole(hz)) {
            hz if samples.is_empty() || hz.as_ref().is_some_and(|hz| hz.start >= top_hz) => {
                self.note(region.clone(), Damage::Marked, Outcome::Empty);
            }
            Some(hz) => self.add_hole(Hole { samples, hz }, Damage::Marked),
            None => self.add_gap(samples, Damage::Marked),
        }
    }

    /// Gaps that touch become one.
    fn add_gap(&mut self, mut gap: Range<usize>, mut damage: Damage) {
        let index = self.gaps.partition_point(|(known, _)| known.end < gap.start);
        while let Some((known, known_damage)) =
            self.gaps.get(index).filter(|(known, _)| known.start <= gap.end)
        {
            (gap, damage) = (gap.start.min(known.start)..gap.end.max(known.end), *known_damage);
            self.gaps.remove(index);
        }
        self.gaps.insert(index, (gap, damage));
    }

    fn add_hole(&mut self, hole: Hole, damage: Damage) {
        let index = self.holes.partition_point(|(known, _)| known.samples.start <= hole.samples.start);
        self.known_holes.push(hole.clone());
        self.holes.insert(index, (hole, damage));
    }

    /// A gap that is crowded by the next gets a short model at first, and a full one once that is filled too.
    fn fill_gaps(&mut self, until: usize) {
        let mut crowded = Vec::new();
        while let Some((gap, damage)) = self.gaps.pop_front_if(|(gap, _)| gap.start < until) {
            let fits = gap.len() <= self.longest_gap;
            self.note(Region::of_samples(&gap, self.framing.rate, None), damage, outcome(fits));
            if fits {
                let next = self.gaps.front().map_or(usize::MAX, |(next, _)| next.start);
                self.fill_gap(&gap, next);
                crowded.extend((next - gap.end < self.filler.memory(gap.len())).then_some(gap));
            }
        }
        crowded.iter().rev().for_each(|gap| self.fill_gap(gap, usize::MAX));
    }

    fn fill_gap(&mut self, gap: &Range<usize>, sound_until: usize) {
        let known = self.origin..self.origin + self.samples.len();
        self.filler.begin(gap, known, sound_until, PASSES, |position| self.samples[position - self.origin]);
        while self.filler.step().is_some() {}
        let slots = &mut self.samples[gap.start - self.origin..];
        slots.iter_mut().zip(self.filler.fill()).for_each(|(slot, &sample)| *slot = sample);
    }

    fn fill_holes(&mut self, until: usize) {
        let longest = self.in_samples(LONGEST_HOLE_SECONDS);
        let starts = std::mem::replace(&mut self.mended_until, until)..until;
        if starts.is_empty() {
            return;
        }
        let searched = self.held(starts.start.saturating_sub(2 * self.framing.size)..until + longest);
        for hole in band_drops::find(
            &self.samples[searched.clone()],
            self.origin + searched.start,
            self.framing,
            longest,
        ) {
            if hole.samples.start < until && !self.known_holes.iter().any(|known| known.overlaps(&hole)) {
                self.add_hole(hole, Damage::LostBand);
            }
        }
        while let Some((hole, damage)) = self.holes.pop_front_if(|(hole, _)| hole.samples.start < until) {
            let fits = hole.samples.len() <= longest;
            self.note(
                Region::of_samples(&hole.samples, self.framing.rate, Some(hole.hz.clone())),
                damage,
                outcome(fits),
            );
            if fits {
                let context = self.in_samples(HOLE_CONTEXT_SECONDS);
                let around =
                    self.held(hole.samples.start.saturating_sub(context)..hole.samples.end + context);
                let (origin, unfilled) =
                    (self.origin + around.start, self.holes.iter().map(|(hole, _)| hole));
                hole::fill(&mut self.samples[around], origin, self.framing, &hole, unfilled);
            }
        }
    }

    /// The indices of those `positions` that are in memory, from a frame's start.
    fn held(&self, positions: Range<usize>) -> Range<usize> {
        self.on_frame_grid(positions.start).saturating_sub(self.origin)
            ..self.samples.len().min(positions.end - self.origin)
    }

    fn on_frame_grid(&self, position: usize) -> usize {
        position - position % self.framing.hop
    }

    fn in_samples(&self, seconds: f32) -> usize {
        (seconds * self.framing.rate as f32) as usize
    }

    fn note(&mut self, region: Region, damage: Damage, outcome: Outcome) {
        self.repairs.push(Repair { region, damage, outcome, channels: vec![self.channel] });
    }
}

fn outcome(fits: bool) -> Outcome {
    if fits { Outcome::Filled } else { Outcome::TooLong }
}

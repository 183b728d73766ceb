//! Offline, repairs one channel as a stream, holding only some seconds of it in memory.

use std::collections::VecDeque;
use std::ops::Range;

use super::clicks::{BangFinder, Declicker, Decrackler, Progress};
use super::damage::{Damage, Outcome, Region, Repair, RepairReport};
use super::declip::Declipper;
use super::find::{GapFinder, Suspect, band_drops, ceilings};
use super::hole::{self, Hole};
use super::strays::StrayMender;
use super::two_models::TwoModels;
use crate::audio::Spec;
use crate::dsp::Framing;
use crate::restore::plausible;
use crate::restore::scales::{CONTEXT_SECONDS, TREBLE_HZ};
use crate::settings::Settings;

/// A gap is filled once this much sound has followed its start: enough for the gap, its context, and finding damage
/// in that context.
const GAP_WAIT_SECONDS: f32 = 2.0;
/// Clipping is restored once this much sound has followed it, which the fit of its ceiling needs.
const CLIPPING_WAIT_SECONDS: f32 = 1.0;
/// Clipped samples that are closer than this are listed as one passage.
const PASSAGE_SECONDS: f32 = 0.25;
/// A hole is filled from this much sound on each side.
const HOLE_CONTEXT_SECONDS: f32 = CONTEXT_SECONDS / 2.0;
/// A longer hole than this is left, since it would outweigh its context.
const LONGEST_HOLE_SECONDS: f32 = 5.0;
/// A marked band that covers at least this range is filled as a gap in the waveform.
const WHOLE_BAND_HZ: Range<f32> = 40.0..TREBLE_HZ;

/// Samples go in by [`Self::push`] and come out, some seconds later, by [`Self::mend`].
pub struct Mender {
    channel: usize,
    framing: Framing,
    length: usize,
    longest_gap: usize,
    samples: Vec<f32>,
    /// The position of the first of `samples`.
    origin: usize,
    /// The position up to which clipping has been restored.
    declipped_until: usize,
    /// The position up to which clicks have been removed.
    declicked_until: usize,
    /// The position up to which holes have been filled, which is the last kind of repair.
    mended_until: usize,
    declipper: Option<Declipper>,
    declickers: Option<(Declicker, Decrackler)>,
    bangs: Option<BangFinder>,
    strays: StrayMender,
    finder: GapFinder,
    filler: TwoModels,
    /// Damage that is still to be filled, in order of its start.
    gaps: VecDeque<Suspect>,
    holes: VecDeque<(Hole, Damage)>,
    /// Every hole so far, so that none is found a second time.
    known_holes: Vec<Hole>,
    /// What has been done so far.
    pub report: RepairReport,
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
            declipped_until: 0,
            declicked_until: 0,
            mended_until: 0,
            declipper: settings.clipping.then(|| Declipper::new(spec.rate)),
            declickers: settings.clicks.then(|| (Declicker::new(spec.rate, 0), Decrackler::new(spec.rate))),
            bangs: settings.clicks.then(|| BangFinder::new(spec.rate)),
            strays: StrayMender::new(),
            finder: GapFinder::new(spec.rate),
            filler: TwoModels::new(spec.rate, longest_gap),
            gaps: VecDeque::new(),
            holes: VecDeque::new(),
            known_holes: Vec::new(),
            report: RepairReport::default(),
        };
        marked.iter().for_each(|region| mender.mark(region));
        mender
    }

    /// Takes the next samples.
    pub fn push(&mut self, samples: impl Iterator<Item = f32>) {
        for sample in samples {
            self.samples.push(plausible(sample));
            if self.strays.push(sample, plausible(sample))
                && let Some((start, mended)) =
                    self.strays.mend(|position| self.samples[position - self.origin])
            {
                self.samples[start - self.origin..][..mended.len()].copy_from_slice(mended);
                let positions = start..start + mended.len();
                self.note_filled(&positions, Damage::Strays);
            }
            self.finder.push(sample, plausible(sample), |suspect| add_gap(&mut self.gaps, suspect));
        }
    }

    /// Repairs all that has enough context, and returns the samples that are final. After the last push that is all
    /// of them. Every channel returns the same number.
    pub fn mend(&mut self) -> Vec<f32> {
        let end = self.origin + self.samples.len();
        let context = self.in_samples(HOLE_CONTEXT_SECONDS);
        if end >= self.length {
            self.finder.finish().into_iter().for_each(|suspect| add_gap(&mut self.gaps, suspect));
            self.restore_peaks(end);
            self.fill_gaps(end);
            self.fill_bangs(end);
            self.remove_clicks(end);
            self.fill_holes(end);
            return std::mem::take(&mut self.samples);
        }
        let gaps_until = end.saturating_sub(self.in_samples(GAP_WAIT_SECONDS));
        let peaks_until = end.saturating_sub(self.in_samples(CLIPPING_WAIT_SECONDS));
        self.restore_peaks(peaks_until);
        self.fill_gaps(gaps_until);
        self.fill_bangs(gaps_until);
        self.remove_clicks(gaps_until);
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
            hz if samples.is_empty() || hz.as_ref().is_some_and(|hz| hz.is_empty() || hz.start >= top_hz) => {
                self.note(region.clone(), Damage::Marked, Outcome::Empty);
            }
            Some(hz) => self.add_hole(Hole { samples, hz }, Damage::Marked),
            None => add_gap(&mut self.gaps, Suspect::certain(samples, Damage::Marked)),
        }
    }

    fn add_hole(&mut self, hole: Hole, damage: Damage) {
        let index = self.holes.partition_point(|(known, _)| known.samples.start <= hole.samples.start);
        self.known_holes.push(hole.clone());
        self.holes.insert(index, (hole, damage));
    }

    /// Finds and reports the clipping before position `until`, and restores it if that was asked for.
    fn restore_peaks(&mut self, until: usize) {
        let from = std::mem::replace(&mut self.declipped_until, until);
        let origin = self.origin;
        let (passage, rate) = (self.in_samples(PASSAGE_SECONDS), self.framing.rate);
        let samples = &mut self.samples[..];
        let clipped =
            ceilings::clipped(samples, from - origin..samples.len().min(until - origin + passage), rate);
        let due = &clipped[..clipped.partition_point(|index| origin + index < until)];
        self.report.clipped_samples += due.len();
        if let Some(declipper) = &self.declipper {
            declipper.restore(samples, &clipped, until - origin);
            let peak = self.report.restored_peak.get_or_insert(0.0);
            due.iter().for_each(|&index| *peak = peak.max(samples[index].abs()));
        }
        let outcome = if self.declipper.is_some() { Outcome::Filled } else { Outcome::Unasked };
        for indices in due.chunk_by(|a, b| b - a < passage) {
            let positions = origin + indices[0]..origin + indices[indices.len() - 1] + 1;
            self.note(Region::of_samples(&positions, rate, None), Damage::Clipping, outcome);
        }
    }

    /// Fills the gaps that start before position `until`. A gap with another close behind it is filled twice: first
    /// with a low order, and with the full order once the next is filled too.
    fn fill_gaps(&mut self, until: usize) {
        let mut crowded = Vec::new();
        while let Some(suspect) = self.gaps.pop_front_if(|suspect| suspect.gap.start < until) {
            let (gap, next) = (&suspect.gap, self.gaps.front().map_or(usize::MAX, |next| next.gap.start));
            let fits = gap.len() <= self.longest_gap;
            let is_filled = fits && self.fill_gap(&suspect, next);
            if is_filled || !fits {
                self.note(
                    Region::of_samples(gap, self.framing.rate, None),
                    suspect.damage,
                    outcome(is_filled),
                );
            }
            if is_filled && next - gap.end < self.filler.memory(gap.len()) {
                crowded.push(Suspect::certain(suspect.gap, suspect.damage));
            }
        }
        for suspect in crowded.iter().rev() {
            self.fill_gap(suspect, usize::MAX);
        }
    }

    /// Fills one gap, and returns false if it failed its continuity test. The samples after it are sound up to
    /// `sound_until`.
    fn fill_gap(&mut self, suspect: &Suspect, sound_until: usize) -> bool {
        let known = self.origin..self.origin + self.samples.len();
        let fill =
            self.filler.fill(suspect, known, sound_until, |position| self.samples[position - self.origin]);
        let slots = &mut self.samples[suspect.gap.start - self.origin..][..suspect.gap.len()];
        fill.map(|fill| slots.copy_from_slice(&fill)).is_some()
    }

    fn fill_bangs(&mut self, until: usize) {
        while let Some(bang) =
            self.bangs.as_mut().and_then(|finder| finder.next(&self.samples, self.origin, until))
        {
            let is_filled = bang.len() <= self.longest_gap
                && self.fill_gap(&Suspect::certain(bang.clone(), Damage::Bang), usize::MAX);
            self.note(Region::of_samples(&bang, self.framing.rate, None), Damage::Bang, outcome(is_filled));
        }
    }

    /// Removes the clicks before position `until`. Loud clicks go first, since they would spoil the model that
    /// finds faint ticks.
    fn remove_clicks(&mut self, until: usize) {
        let Some((mut declicker, mut decrackler)) = self.declickers.take() else { return };
        let (positions, noted) =
            (std::mem::replace(&mut self.declicked_until, until)..until, self.report.repairs.len());
        for position in positions.clone() {
            declicker.push(self.samples[position - self.origin]);
            loop {
                match declicker.work(|_| true) {
                    Progress::Nothing => break,
                    Progress::Sample | Progress::Step => {}
                    Progress::Click(click) => {
                        self.samples[click.start - self.origin..][..click.len()]
                            .copy_from_slice(declicker.mended(click.clone()));
                        self.note_filled(&click, Damage::Click);
                    }
                }
            }
        }
        // The declicker holds a copy of the samples that it has not yet scanned.
        let [start, end] = [positions.start, positions.end]
            .map(|at| at.saturating_sub(self.origin + 2 * declicker.look_ahead()));
        let end = if until >= self.length { self.samples.len() } else { end };
        for tick in decrackler.ticks(&self.samples, start..end, self.report.repairs.len() - noted) {
            self.samples[tick.start..]
                .iter_mut()
                .zip(&tick.samples)
                .for_each(|(sample, tick)| *sample -= tick);
            let start = self.origin + tick.start;
            self.note_filled(&(start..start + tick.samples.len()), Damage::Click);
        }
        self.declickers = Some((declicker, decrackler));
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
                hole::fill(
                    &mut self.samples[around],
                    origin,
                    self.framing,
                    (&hole, damage == Damage::LostBand),
                    unfilled,
                );
            }
        }
    }

    /// The indices in `samples` of those `positions` that are in memory, with the start moved back to a multiple of
    /// the hop.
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

    fn note_filled(&mut self, positions: &Range<usize>, damage: Damage) {
        self.note(Region::of_samples(positions, self.framing.rate, None), damage, Outcome::Filled);
    }

    fn note(&mut self, region: Region, damage: Damage, outcome: Outcome) {
        self.report.repairs.push(Repair { region, damage, outcome, channels: vec![self.channel] });
    }
}

/// Inserts `new` into the sorted `gaps`. Certain gaps that touch are merged, and one that needs a test is dropped
/// if it touches another.
fn add_gap(gaps: &mut VecDeque<Suspect>, mut new: Suspect) {
    let index = gaps.partition_point(|known| known.gap.end < new.gap.start);
    while let Some(known) = gaps.get(index).filter(|known| known.gap.start <= new.gap.end) {
        if new.continuity.is_some() {
            return;
        } else if known.continuity.is_none() {
            new = Suspect::certain(
                new.gap.start.min(known.gap.start)..new.gap.end.max(known.gap.end),
                known.damage,
            );
        }
        gaps.remove(index);
    }
    gaps.insert(index, new);
}

fn outcome(fits: bool) -> Outcome {
    if fits { Outcome::Filled } else { Outcome::TooLong }
}

//! How the noise rises and falls, as one level for each moment.
//!
//! In each band, the level between the partials is at least the noise's. Whatever rises and falls again
//! within a few seconds is music, and is cut away; fades and steps keep their place. The bands
//! then vote, and the steadiest count most.

use std::ops::Range;

use super::moments::Moments;
use crate::dsp::Framing;

/// Each band ends at this many times the frequency of its start, and has at least so many bins.
const BAND_RATIO: f32 = 1.35;
const LEAST_BAND_BINS: usize = 8;
/// Codecs leave nothing above this.
const HIGHEST_HZ: f32 = 16_000.0;
/// This share of a band's bins lies between the partials, even in a chord.
const VALLEY_SHARE: f32 = 0.3;
/// A band's spread is the distance from this quantile of its levels to their median, in ln power.
const LOW_SHARE: f32 = 0.15;
/// This is added to each band's spread, so that no one band has all the votes.
const LEAST_SPREAD: f32 = 0.1;
/// Moments whose levels are further apart than this, 20 dB, are not the same noise: one is dither, say.
pub const UNLIKE: f32 = 4.6;
const ROUNDS: usize = 2;
/// The moments that vote in one step.
const STEP_MOMENTS: usize = 48;

/// The numbers are a band, or for a vote its first moment.
#[derive(Clone, Copy)]
pub enum LevelStep {
    Open(usize),
    Average,
    Compare(usize),
    Vote(usize),
}

struct Band {
    bins: Range<usize>,
    /// Rings: its level between the partials, and the lowest of the last few such.
    heard: Vec<f32>,
    lowest: Vec<f32>,
    /// With the brief rises cut away, from the oldest moment.
    opened: Vec<f32>,
    /// Its usual distance from the common level, and the weight of its vote.
    offset: f32,
    weight: f32,
}

/// All levels are in ln power.
pub struct NoiseLevels {
    bands: Vec<Band>,
    /// The moments that a rise must last.
    rise: usize,
    count: usize,
    /// The moments that the update in hand goes through, and each one's level.
    moments: Range<usize>,
    common: Vec<f32>,
    /// The index of the loudest moment among those wanted.
    loudest: usize,
    sorted: Vec<f32>,
    votes: Vec<(f32, f32)>,
}

impl NoiseLevels {
    pub fn new(framing: Framing, moments: &Moments, rise_seconds: f32) -> Self {
        let (capacity, top) =
            (moments.capacity(), framing.bins().min((HIGHEST_HZ / framing.bin_hz()) as usize));
        let after = |start: usize| start..(start + LEAST_BAND_BINS).max((BAND_RATIO * start as f32) as usize);
        let band = |bins| {
            let [heard, lowest, opened] = [(); 3].map(|()| vec![0.0; capacity]);
            Band { bins, heard, lowest, opened, offset: 0.0, weight: 1.0 }
        };
        let edges = std::iter::successors(Some(after(2)), |bins| {
            Some(after(bins.end)).filter(|next| next.end <= top)
        });
        let bands: Vec<Band> = edges.map(band).collect();
        Self {
            rise: ((rise_seconds / moments.seconds()) as usize).clamp(2, capacity),
            count: 0,
            moments: 0..0,
            common: vec![0.0; capacity],
            loudest: 0,
            sorted: Vec::with_capacity(capacity.max(framing.bins())),
            votes: Vec::with_capacity(bands.len()),
            bands,
        }
    }

    pub fn bands(&self) -> impl Iterator<Item = Range<usize>> {
        self.bands.iter().map(|band| band.bins.clone())
    }

    /// The steps of an update, in order.
    pub fn steps(&self) -> impl Iterator<Item = LevelStep> {
        let (bands, votes) = (0..self.bands.len(), (0..self.common.len()).step_by(STEP_MOMENTS));
        let round = bands.clone().map(LevelStep::Compare).chain(votes.map(LevelStep::Vote));
        bands
            .map(LevelStep::Open)
            .chain([LevelStep::Average])
            .chain(std::iter::repeat_n(round, ROUNDS).flatten())
    }

    /// Takes the next moment's power.
    pub fn hear(&mut self, power: &[f32]) {
        let (capacity, now) = (self.common.len(), self.count);
        self.count += 1;
        for band in &mut self.bands {
            self.sorted.clear();
            self.sorted.extend(&power[band.bins.clone()]);
            band.heard[now % capacity] = quantile(&mut self.sorted, VALLEY_SHARE).ln();
            let lately = (self.count.saturating_sub(self.rise)..self.count)
                .map(|moment| band.heard[moment % capacity]);
            band.lowest[now % capacity] = lately.fold(f32::INFINITY, f32::min);
        }
    }

    pub fn perform(&mut self, step: LevelStep, remembered: Range<usize>, wanted: Range<usize>) {
        self.moments = remembered;
        match step {
            LevelStep::Open(band) => self.open(band),
            LevelStep::Average => {
                for (index, level) in self.common[..self.moments.len()].iter_mut().enumerate() {
                    *level = self.bands.iter().map(|band| band.opened[index]).sum::<f32>()
                        / self.bands.len() as f32;
                }
                let loudest = wanted.max_by(|&a, &b| self.at(a).total_cmp(&self.at(b)));
                self.loudest = loudest.map_or(0, |moment| moment - self.moments.start);
            }
            LevelStep::Compare(band) => self.compare(band),
            LevelStep::Vote(first) => {
                (first..self.moments.len().min(first + STEP_MOMENTS)).for_each(|index| self.vote(index))
            }
        }
    }

    pub fn at(&self, moment: usize) -> f32 {
        self.common[moment - self.moments.start]
    }

    /// The level of the loudest moment that was wanted.
    pub fn loudest(&self) -> f32 {
        self.common[self.loudest]
    }

    /// The moments that have the same noise as that one, with their levels.
    pub fn alike(&self) -> impl Iterator<Item = (usize, f32)> {
        self.moments
            .clone()
            .zip(self.common.iter().copied())
            .filter(|(_, level)| (level - self.loudest()).abs() < UNLIKE)
    }

    /// Each moment gets the highest level that the band stayed above for a whole rise around it.
    fn open(&mut self, band: usize) {
        let (Band { lowest, opened, .. }, end) = (&mut self.bands[band], self.moments.end);
        let first_whole = self.rise.min(end) - 1;
        self.sorted.clear();
        self.sorted.extend(self.moments.clone().map(|moment| lowest[moment.max(first_whole) % lowest.len()]));
        for (index, opened) in opened.iter_mut().enumerate().take(self.sorted.len()) {
            *opened =
                self.sorted[index..].iter().take(self.rise).fold(f32::MIN, |a, &b| if b > a { b } else { a });
        }
    }

    fn compare(&mut self, band: usize) {
        let (mut sorted, Band { heard, opened, .. }) = (std::mem::take(&mut self.sorted), &self.bands[band]);
        sorted.clear();
        sorted.extend(self.alike().map(|(moment, level)| opened[moment - self.moments.start] - level));
        let offset = quantile(&mut sorted, 0.5);
        sorted.clear();
        sorted.extend(self.alike().map(|(moment, level)| heard[moment % heard.len()] - level));
        let spread = quantile(&mut sorted, 0.5) - quantile(&mut sorted, LOW_SHARE) + LEAST_SPREAD;
        (self.bands[band].offset, self.bands[band].weight, self.sorted) = (offset, spread.powi(-2), sorted);
    }

    /// Takes the weighted median of what the bands say.
    fn vote(&mut self, index: usize) {
        self.votes.clear();
        self.votes.extend(self.bands.iter().map(|band| (band.opened[index] - band.offset, band.weight)));
        self.votes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut needed = 0.5 * self.votes.iter().map(|(_, weight)| weight).sum::<f32>();
        for &(level, weight) in &self.votes {
            (self.common[index], needed) = (level, needed - weight);
            if needed <= 0.0 {
                break;
            }
        }
    }
}

/// Reorders the `values`.
fn quantile(values: &mut [f32], share: f32) -> f32 {
    let index = (share * values.len() as f32) as usize;
    if index < values.len() { *values.select_nth_unstable_by(index, f32::total_cmp).1 } else { 0.0 }
}

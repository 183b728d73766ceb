//! The broadband level of the noise at each moment.
//!
//! In each band, the level of the valleys between partials is an upper bound on the noise. A rise that falls again
//! within a few seconds is music, and a morphological opening in time removes it, but keeps fades and steps. The
//! common level is a weighted median over the bands, in which the steadiest count most.

use std::ops::Range;

use super::moments::Moments;
use crate::dsp::Framing;
use crate::restore::scales::TREBLE_HZ;

/// Each band ends at this many times the frequency of its start: a little under half an octave.
const BAND_RATIO: f32 = 1.35;
/// A band is at least this wide, so that it holds a valley as well as a partial.
const LEAST_BAND_BINS: usize = 8;
/// A band's valley level is this quantile of its bins. Even in a chord, that share lies between the partials.
const VALLEY_SHARE: f32 = 0.3;
/// A band's spread is the distance from this quantile of its levels over time to their median, in ln power.
const LOW_SHARE: f32 = 0.15;
/// Added to each band's spread, in ln power, so that no one band takes all the weight.
const LEAST_SPREAD: f32 = 0.1;
/// Moments whose levels differ by more than this, in ln power (20 dB), hold different noises, such as hiss and
/// dither.
pub const UNLIKE: f32 = 4.6;
/// How many times the bands' weights and the common level are estimated in turn.
const ROUNDS: usize = 2;
/// The moments that one step of an update votes on, which bounds its time on the audio thread.
const STEP_MOMENTS: usize = 48;

/// One step of an update. The number is a band's index, or for `Vote` the index of its first moment.
#[derive(Clone, Copy)]
pub enum LevelStep {
    Open(usize),
    Average,
    Compare(usize),
    Vote(usize),
}

struct Band {
    bins: Range<usize>,
    /// A ring of the band's valley level at each moment.
    heard: Vec<f32>,
    /// A ring of the least of `heard` over the last `rise` moments: the erosion.
    lowest: Vec<f32>,
    /// The valley levels with brief rises removed, from the oldest remembered moment.
    opened: Vec<f32>,
    /// The median of `opened` minus the common level.
    offset: f32,
    /// The band's weight in the vote: one over its spread squared.
    weight: f32,
}

/// Tracks the noise's level over the remembered moments. All levels are in ln power.
pub struct NoiseLevels {
    bands: Vec<Band>,
    /// How many moments a rise must last to be taken for noise.
    rise: usize,
    /// How many moments have been heard.
    count: usize,
    /// The moments that the current update covers.
    moments: Range<usize>,
    /// The noise's level at each of `moments`.
    common: Vec<f32>,
    /// The index in `common` of the loudest of the moments that the update is for.
    loudest: usize,
    /// Scratch space for quantiles.
    sorted: Vec<f32>,
    /// Scratch space for each band's level and weight.
    votes: Vec<(f32, f32)>,
}

impl NoiseLevels {
    pub fn new(framing: Framing, moments: &Moments, rise_seconds: f32) -> Self {
        let (capacity, top) =
            (moments.capacity(), framing.bins().min((TREBLE_HZ / framing.bin_hz()) as usize));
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

    /// Takes the power in each bin of the next moment.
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

    /// The level of the loudest of the moments that the update is for.
    pub fn loudest(&self) -> f32 {
        self.common[self.loudest]
    }

    /// The moments whose level is within [`UNLIKE`] of [`Self::loudest`], each with its level.
    pub fn alike(&self) -> impl Iterator<Item = (usize, f32)> {
        self.moments
            .clone()
            .zip(self.common.iter().copied())
            .filter(|(_, level)| (level - self.loudest()).abs() < UNLIKE)
    }

    /// Completes the opening: each moment gets the highest level that the band stayed above for `rise` moments
    /// around it.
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

    /// Sets a band's offset and weight, by comparing its levels with the common level.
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

    /// Sets the common level of one moment to the weighted median of the bands' levels, less their offsets.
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

/// The value that `share` of the `values` are under, or 0 if there are none. It reorders them, and does not
/// allocate.
fn quantile(values: &mut [f32], share: f32) -> f32 {
    let index = (share * values.len() as f32) as usize;
    if index < values.len() { *values.select_nth_unstable_by(index, f32::total_cmp).1 } else { 0.0 }
}

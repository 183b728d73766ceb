//! A metronome's template, from the spectrogram alone.
//!
//! A beep or a woodblock has a partial that a key fits well, so only time can tell them apart: it is gone within a
//! window, and it comes back on a strict pulse. So each band is searched for such hits, and the template is the
//! median of what came and went at them, as in REPET (Rafii and Pardo, 2013):
//!
//! ```text
//! w(f) = median over the hits t of  max(0, p(t, f) − max(p(t − 93 ms, f), p(t + 93 ms, f)))
//! ```
//!
//! Pruning then decides whether it is kept. A tick that is all noise is left to the drums.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::dsp::Bands;
use crate::dsp::envelope::{frames_in, highest, without_spikes};
use crate::model::dictionary::EXPONENT;
use crate::model::odds::{MOST_ODDS, odds_against};
use crate::model::scales::{
    BEAT_SECONDS, NEGLIGIBLE_SHARE, ONSET_SECONDS, OUTLIER_RATIO, SERIES_HZ, STEP_SECONDS, TOP_HZ,
};

/// So many of the strongest pulses are tried, which leaves room for a beat and an accent at different pitches.
const CANDIDATES: usize = 4;
/// A resonance that dies in 5 ms is this many bands wide either way.
const RESONANCE_BANDS: usize = 12;
/// A pulse has at least this many hits.
const FEWEST_HITS: usize = 3;
/// The odds against a metronome are even at so many hits on a pulse.
const EVEN_HITS: f32 = 5.0;
/// The odds against a metronome are even where this share of its hits are on the pulse.
const EVEN_REGULARITY: f32 = 0.7;
/// The odds against a metronome are even where this share of what rises at a hit is gone a window later, and has not
/// just moved as a vibrato does.
const EVEN_BREVITY: f32 = 0.85;
/// The odds against a metronome are even where its median hit has this share of its mean one.
const EVEN_SAMENESS: f32 = 0.75;
/// The odds against a metronome are even where this share of its power is in resonances.
const EVEN_RESONANCE: f32 = 0.6;

/// The templates of a possible metronome, and the evidence for it.
#[derive(Clone)]
pub struct Metronome {
    /// As power raised to [`EXPONENT`]. An accent at another pitch has a second template.
    pub templates: Vec<Array1<f32>>,
    /// The odds against it in each frame. Away from its hits they are overwhelming.
    pub odds: Array1<f32>,
}

/// The hits in one band.
struct Pulse {
    band: usize,
    frames: Vec<usize>,
    period: usize,
    /// How many of the hits are one period from another hit, and their summed power.
    regular: usize,
    power: f32,
}

impl Metronome {
    /// `power` has a row for each frame.
    pub fn of(power: ArrayView2<f32>, frame_seconds: f32, bands: &Bands) -> Self {
        let mut metronome = Self { templates: Vec::new(), odds: Array1::from_elem(power.nrows(), MOST_ODDS) };
        let [lag, reach] = [2.0 * ONSET_SECONDS, ONSET_SECONDS].map(|span| frames_in(span, frame_seconds));
        let [low, top] = [SERIES_HZ, TOP_HZ].map(|edge| bands.centres_hz().partition_point(|&hz| hz < edge));
        let hits = brief_hits(power.slice(s![.., low..top]), lag).into_iter().zip(low..);
        let mut pulses = Vec::from_iter(hits.filter_map(|(hits, band)| Pulse::of(band, hits, frame_seconds)));
        let mut candidates = Vec::new();
        while let Some(best) = (0..pulses.len()).max_by(|&a, &b| pulses[a].power.total_cmp(&pulses[b].power))
            && candidates.len() < CANDIDATES
        {
            let pulse = pulses.swap_remove(best);
            pulses.retain(|other| !other.is_part_of(&pulse, reach));
            candidates.push((pulse.weigh(power, lag, low..top), pulse));
        }
        // The hit counts of all candidates are pooled, since accents alone are too few.
        let hits = candidates.iter().map(|((_, odds), pulse)| pulse.regular as f32 / odds.max(1.0).powi(2));
        let too_few = odds_against(hits.sum(), EVEN_HITS);
        for ((template, odds), pulse) in candidates {
            // The template was fitted to this audio, so its penalty is steeper.
            let odds = odds_against(1.0, odds + too_few);
            if odds < MOST_ODDS {
                // A hit may have been hidden by a note, so the frames one period either side of each hit are opened
                // too.
                let beats = pulse
                    .frames
                    .iter()
                    .flat_map(|&hit| [hit.saturating_sub(pulse.period), hit, hit + pulse.period]);
                for beat in beats.filter(|&beat| beat < power.nrows()) {
                    let near = s![beat.saturating_sub(lag)..power.nrows().min(beat + lag + 1)];
                    metronome.odds.slice_mut(near).mapv_inplace(|known| known.min(odds));
                }
                let template = template.powf(EXPONENT);
                metronome.templates.push(&template + NEGLIGIBLE_SHARE * highest(&template));
            }
        }
        metronome
    }
}

/// For each band, the frames and powers of the peaks that stand far over the frames `lag` before and after.
fn brief_hits(power: ArrayView2<f32>, lag: usize) -> Vec<Vec<(usize, f32)>> {
    let mut hits = vec![Vec::new(); power.ncols()];
    for frame in lag..power.nrows().saturating_sub(lag) {
        let [before, last, now, next, after] = [frame - lag, frame - 1, frame, frame + 1, frame + lag]
            .map(|frame| power.row(frame).to_slice().unwrap_or_default());
        for (band, &peak) in now.iter().enumerate() {
            let is_brief = peak > OUTLIER_RATIO.powi(2) * before[band].max(after[band]);
            if is_brief && peak > last[band] && peak >= next[band] {
                hits[band].push((frame, peak));
            }
        }
    }
    hits
}

impl Pulse {
    /// Keeps those of a band's `hits` that are about as loud as the loudest, and takes their commonest interval as the
    /// period.
    fn of(band: usize, mut hits: Vec<(usize, f32)>, frame_seconds: f32) -> Option<Self> {
        let mut powers = Vec::from_iter(hits.iter().map(|hit| hit.1));
        powers.sort_by(|a, b| b.total_cmp(a));
        let least = powers.get(FEWEST_HITS - 1)? / OUTLIER_RATIO.powi(2);
        hits.retain(|hit| hit.1 >= least);
        let frames = Vec::from_iter(hits.iter().map(|hit| hit.0));
        let mut intervals = Vec::from_iter(frames.array_windows().map(|[first, second]| second - first));
        intervals.retain(|&interval| interval >= frames_in(0.4 * BEAT_SECONDS, frame_seconds));
        intervals.sort_unstable();
        let slack = frames_in(STEP_SECONDS, frame_seconds);
        let period = *intervals.iter().max_by_key(|&&interval| count_near(&intervals, interval, slack))?;
        let is_regular = |frame: usize| {
            let others = [frame.checked_sub(period), Some(frame + period)];
            others.into_iter().flatten().any(|other| count_near(&frames, other, slack) > 0)
        };
        hits.retain(|hit| is_regular(hit.0));
        Some(Self { band, period, regular: hits.len(), power: hits.iter().map(|hit| hit.1).sum(), frames })
    }

    /// Whether most of its hits are those of `other`.
    fn is_part_of(&self, other: &Self, reach: usize) -> bool {
        let shared = self.frames.iter().filter(|&&frame| count_near(&other.frames, frame, reach) > 0);
        2 * shared.count() > self.frames.len()
    }

    /// The power that comes and goes at its hits, and the odds against that being a metronome.
    fn weigh(&self, power: ArrayView2<f32>, lag: usize, searched: Range<usize>) -> (Array1<f32>, f32) {
        let at = |shift: usize| {
            power.select(Axis(0), &Vec::from_iter(self.frames.iter().map(|frame| frame + shift - lag)))
        };
        let [before, during, after] = [0, lag, 2 * lag].map(at);
        let around = ndarray::Zip::from(&before).and(&after).map_collect(|before, after| before.max(*after));
        let [gone, risen] = [&during - around, during - before];
        let mean = gone.mapv(|power| power.max(0.0)).sum_axis(Axis(0)) / self.frames.len() as f32;
        let [gone, risen] = [gone, risen].map(medians);
        let [brief, risen] = [&gone, &risen].map(|excess| excess.mapv(|power| power.max(0.0)));
        let near =
            s![self.band.saturating_sub(RESONANCE_BANDS)..brief.len().min(self.band + RESONANCE_BANDS)];
        // The morphological opening along frequency removes the resonances, and keeps about half the mean of the noise.
        let noise = 2.0 * without_spikes(brief.view(), RESONANCE_BANDS).slice(s![searched.start..]).sum();
        let evidence = [
            (self.regular as f32 / self.frames.len() as f32, EVEN_REGULARITY),
            (gone.slice(near).sum() / risen.slice(near).sum(), EVEN_BREVITY),
            (brief.slice(near).sum() / mean.slice(near).sum(), EVEN_SAMENESS),
            ((brief.slice(s![searched]).sum() - noise) / brief.sum(), EVEN_RESONANCE),
        ];
        // These shares vary over a narrow range, so they are squared before they become odds.
        let odds = evidence.map(|(share, even)| odds_against(share.max(0.0).powi(2), even.powi(2)));
        (brief, odds.iter().sum())
    }
}

/// How many of the `sorted` values are within `slack` of `value`.
fn count_near(sorted: &[usize], value: usize, slack: usize) -> usize {
    sorted.partition_point(|&other| other <= value + slack)
        - sorted.partition_point(|&other| other + slack < value)
}

/// The median of each column.
fn medians(values: Array2<f32>) -> Array1<f32> {
    values.map_axis(Axis(0), |column| {
        let middle = (column.len() - 1) / 2;
        *column.to_vec().select_nth_unstable_by(middle, f32::total_cmp).1
    })
}

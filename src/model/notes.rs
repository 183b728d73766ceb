//! Which notes were played: pruned templates propose pitches, and onsets confirm them.

use std::collections::BTreeSet;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::airls::Factors;
use crate::dsp::envelope::{at, highest, highest_near};
use crate::dsp::pitch::{KEYS, Peak, partial_hz, peaks};

/// The partials that vote for a pitch.
const VOTING_PARTIALS: usize = 12;
/// A partial's vote falls by its number raised to this, so that the octave below loses.
const VOTE_SLOPE: f32 = 0.6;
/// Up to D2 a soundboard may radiate no fundamental, and this many other partials stand in for it.
const WEAK_FUNDAMENTAL: (u8, usize) = (38, 6);
/// Peaks lower than this share of a template's highest are noise.
const LEAST_PEAK_SHARE: f32 = 0.06;
/// A pitch is proposed if its peaks hold this share of the template's energy.
const LEAST_ENERGY_SHARE: f32 = 0.06;
/// Notes that always sound together share a template; this many are looked for in each.
const PITCHES_IN_TEMPLATE: usize = 5;
/// The semitones from a note up to its partials 2 to 8.
const PARTIAL_INTERVALS: [u8; 7] = [12, 19, 24, 28, 31, 34, 36];
/// How much a note that is not a possible parent counts against an onset.
const UNRELATED_WEIGHT: f32 = 0.4;
/// An onset is measured against at least this share of the loudest amplitude within so many seconds.
const NEARBY: (f32, f32) = (0.18, 2.0);
/// And against at least this share of the loudest amplitude of all: −30 dB.
const QUIETEST_SHARE: f32 = 0.03;

/// Every pitch that some template may hold. Partials are often among them.
pub fn propose(factors: &Factors, centres_hz: &[f32], tuning: f32) -> BTreeSet<u8> {
    let keys: Vec<Key> = KEYS.map(|midi| Key::new(midi, tuning)).collect();
    let mut pitches = BTreeSet::new();
    for template in factors.v.columns() {
        let mut peaks = peaks(&template.to_vec(), centres_hz);
        let tallest = highest(peaks.iter().map(|peak| &peak.height));
        peaks.retain(|peak| peak.height > LEAST_PEAK_SHARE * tallest);
        for _ in 0..PITCHES_IN_TEMPLATE {
            let votes = keys.iter().filter_map(|key| key.vote(&peaks));
            let Some(vote) = votes.max_by(|a, b| a.strength.total_cmp(&b.strength)) else { break };
            let energy: f32 = vote.peaks.iter().map(|&index| peaks[index].height.powi(2)).sum();
            if energy < LEAST_ENERGY_SHARE * template.dot(&template) {
                break;
            }
            pitches.insert(vote.midi);
            vote.peaks.iter().for_each(|&index| peaks[index].height = 0.0);
            peaks.retain(|peak| peak.height > 0.0);
        }
    }
    pitches
}

/// Where a key's partials are looked for.
struct Key {
    midi: u8,
    partials_hz: [(f32, f32); VOTING_PARTIALS],
}

/// The case for one key.
struct Vote {
    midi: u8,
    strength: f32,
    /// The peaks that it claims.
    peaks: Vec<usize>,
}

impl Key {
    fn new(midi: u8, tuning: f32) -> Self {
        /// The fundamental may be a third of a semitone out of tune; partials must agree better.
        const SLACK: [f32; 2] = [0.02, 0.012];
        /// A peak is placed no better than this.
        const LEAST_SLACK_HZ: f32 = 2.5;
        let partials_hz = std::array::from_fn(|index| {
            let (low, high) = partial_hz(f32::from(midi) + tuning, index + 1).into_inner();
            let slack_hz = (SLACK[index.min(1)] * low).max(LEAST_SLACK_HZ);
            (low - slack_hz, high + slack_hz)
        });
        Self { midi, partials_hz }
    }

    fn vote(&self, peaks: &[Peak]) -> Option<Vote> {
        let mut vote = Vote { midi: self.midi, strength: 0.0, peaks: Vec::new() };
        let mut least_peaks = 1;
        for (index, &(low, high)) in self.partials_hz.iter().enumerate() {
            let inside =
                peaks.partition_point(|peak| peak.hz < low)..peaks.partition_point(|peak| peak.hz <= high);
            match inside.max_by(|&a, &b| peaks[a].height.total_cmp(&peaks[b].height)) {
                Some(tallest) => {
                    vote.strength += peaks[tallest].height * (index as f32 + 1.0).powf(-VOTE_SLOPE);
                    vote.peaks.push(tallest);
                }
                None if index > 0 => {}
                None if self.midi <= WEAK_FUNDAMENTAL.0 => least_peaks = WEAK_FUNDAMENTAL.1,
                None => return None,
            }
        }
        (vote.peaks.len() >= least_peaks).then_some(vote)
    }
}

/// For each of `pitches`, how far its best onset stands above whatever else could have caused it.
///
/// A note that was played jumps up at least once and stays up, while no lower note that has it as
/// a partial is as loud: that gives about 1 or more. A partial never does. `amplitudes` has a
/// column for each pitch, and then one for each other component.
pub fn prominence(pitches: &[u8], amplitudes: ArrayView2<f32>, frame_seconds: f32) -> Vec<f32> {
    // A tenth of a second, or two frames: longer than a hammer strike, and shorter than a note.
    let step = ((0.046 / frame_seconds).round() as isize).max(1);
    let total = amplitudes.mapv(|amplitude| amplitude * amplitude).sum_axis(Axis(1)).mapv(f32::sqrt);
    let quietest = (QUIETEST_SHARE * highest(&total)).max(f32::MIN_POSITIVE);
    let least = highest_near(total.view(), (NEARBY.1 / frame_seconds) as usize)
        .mapv(|near| (NEARBY.0 * near).max(quietest));
    let mut nearby_power = Array2::zeros((pitches.len(), amplitudes.nrows()));
    for (mut power, note) in nearby_power.rows_mut().into_iter().zip(amplitudes.columns()) {
        power.assign(&highest_near(note, 3 * step as usize).mapv(|amplitude| amplitude * amplitude));
    }
    let best_onset = |(&midi, note): (&u8, ArrayView1<f32>)| {
        let mut rivals = Array1::zeros(note.len());
        for (&other, power) in pitches.iter().zip(nearby_power.rows()).filter(|(other, _)| **other != midi) {
            let is_parent =
                midi.checked_sub(other).is_some_and(|interval| PARTIAL_INTERVALS.contains(&interval));
            rivals.scaled_add(if is_parent { 1.0 } else { UNRELATED_WEIGHT.powi(2) }, &power);
        }
        let onsets = (0..note.len()).map(|frame| {
            let held = (1..=3).map(|steps| at(note, frame, steps * step)).fold(f32::MAX, f32::min);
            (held - at(note, frame, -step - 1)) / at(rivals.view(), frame, 2 * step).sqrt().max(least[frame])
        });
        onsets.fold(0.0, f32::max)
    };
    pitches.iter().zip(amplitudes.columns()).map(best_onset).collect()
}

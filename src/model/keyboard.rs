//! Which pitches a template holds: its peaks vote for the keys whose partials they could be.

use ndarray::ArrayView1;

use crate::dsp::envelope::highest;
use crate::dsp::pitch::{KEYS, Peak, is_partial, partial_hz, peaks};

/// The partials that vote for a pitch.
const VOTING_PARTIALS: usize = 12;
/// A partial's vote falls by its number raised to this, so that the octave below loses.
const VOTE_SLOPE: f32 = 0.6;
/// A vote with this share of the winner's is close. The octave below gets 0.66 with no odd partial.
const CLOSE_VOTE: f32 = 0.8;
/// Up to E3 a fundamental may be weak, or hidden by a neighbour's, and this many other partials
/// stand in for it: one more than the octave above could supply.
const WEAK_FUNDAMENTAL: (u8, usize) = (52, 7);
/// Peaks lower than this share of a template's highest are noise.
const LEAST_PEAK_SHARE: f32 = 0.06;
/// A pitch is proposed if its peaks hold this share of the template's energy.
const LEAST_ENERGY_SHARE: f32 = 0.06;
/// Notes that always sound together share a template; this many are looked for in each.
const PITCHES_IN_TEMPLATE: usize = 5;

/// Names the pitches in templates, for one tuning.
pub struct Keyboard<'a> {
    keys: Vec<Key>,
    centres_hz: &'a [f32],
}

impl<'a> Keyboard<'a> {
    pub fn new(centres_hz: &'a [f32], tuning: f32) -> Self {
        Self { keys: KEYS.map(|midi| Key::new(midi, tuning)).collect(), centres_hz }
    }

    /// Every pitch that `template` may hold. Partials are often among them.
    pub fn propose(&self, template: ArrayView1<f32>) -> Vec<u8> {
        let (mut peaks, mut pitches) = (self.peaks(template), Vec::new());
        for _ in 0..PITCHES_IN_TEMPLATE {
            let leaders = self.leaders(&peaks);
            let Some(winner) = leaders.first() else { break };
            let energy: f32 = winner.peaks.iter().map(|&index| peaks[index].height.powi(2)).sum();
            if energy < LEAST_ENERGY_SHARE * template.dot(&template) {
                break;
            }
            pitches.extend(leaders.iter().map(|vote| vote.midi));
            winner.peaks.iter().for_each(|&index| peaks[index].height = 0.0);
            peaks.retain(|peak| peak.height > 0.0);
        }
        pitches
    }

    /// The higher note that a comb for `midi` has turned into, if fitting has left it only the
    /// teeth that such a note fills.
    pub fn turned_into(&self, midi: u8, template: ArrayView1<f32>) -> Option<u8> {
        let leaders = self.leaders(&self.peaks(template));
        let winner = leaders.first()?.midi;
        (is_partial(winner, midi) && leaders.iter().all(|vote| vote.midi != midi)).then_some(winner)
    }

    fn peaks(&self, template: ArrayView1<f32>) -> Vec<Peak> {
        let mut peaks = peaks(&template.to_vec(), self.centres_hz);
        let tallest = highest(peaks.iter().map(|peak| &peak.height));
        peaks.retain(|peak| peak.height > LEAST_PEAK_SHARE * tallest);
        peaks
    }

    /// The strongest vote, and then those close behind it.
    fn leaders(&self, peaks: &[Peak]) -> Vec<Vote> {
        let mut votes: Vec<Vote> = self.keys.iter().filter_map(|key| key.vote(peaks)).collect();
        votes.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        let least = votes.first().map_or(0.0, |winner| CLOSE_VOTE * winner.strength);
        votes.retain(|vote| vote.strength >= least);
        votes
    }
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

//! Pruning a source's events one by one, in the light of all the others.

use std::ops::Range;

use ndarray::{Array1, s};

use super::trace::NoiseTrace;
use crate::dsp::envelope::{frames_in, mean_near};
use crate::model::dictionary::{ADDITIVE_EXPONENT, EXPONENT};
use crate::model::odds::chance_at;
use crate::model::scales::PHRASE_SECONDS;

/// Between two events the level dips by this much.
pub const DIP_DB: f32 = 6.0;
/// An event that is less likely than this is pruned. Any other counts as much as it is likely.
pub const LEAST_CHANCE: f32 = 0.2;
/// The share of the candidates that are real settles within this many steps.
const ITERATIONS: usize = 8;

/// A stretch that may be an event.
pub struct Candidate {
    pub frames: Range<usize>,
    /// The odds against it, on its evidence alone.
    pub odds: f32,
}

/// For each of so many `frames`, the chance of the candidate that it is in, or 0 if that is pruned.
///
/// A faint press is likely in a recording that has many clear ones, and unlikely in one that has none. So the prior
/// odds are estimated from all the candidates, by expectation-maximisation with Laplace's rule of succession. In each
/// span that the user has `marked`, the likeliest candidate gets a chance of 1 if it was in doubt.
pub fn chances(candidates: &[Candidate], marked: &[Range<usize>], frames: usize) -> Array1<f32> {
    let given =
        |prior: f32| Array1::from_iter(candidates.iter().map(|candidate| chance_at(prior * candidate.odds)));
    let mut chances = given(1.0);
    for _ in 0..ITERATIONS {
        chances = given((chances.len() as f32 - chances.sum() + 1.0) / (chances.sum() + 1.0));
    }
    chances.mapv_inplace(|chance| if chance > LEAST_CHANCE { chance } else { 0.0 });
    for mark in marked {
        let within = (0..candidates.len()).filter(|&index| overlap(&candidates[index].frames, mark));
        let best = within.min_by(|&a, &b| candidates[a].odds.total_cmp(&candidates[b].odds));
        best.filter(|&best| chances[best] < 0.5).inspect(|&best| chances[best] = 1.0);
    }
    let mut gate = Array1::zeros(frames);
    candidates
        .iter()
        .zip(chances)
        .for_each(|(candidate, chance)| gate.slice_mut(s![candidate.frames.clone()]).fill(chance));
    gate
}

/// How audible a noise with this `power` is in each frame: its ratio to the music's power, compressed as loudness is.
/// The music's power is the geometric mean of the phrase's and the whole recording's, so that every rustle in a pause
/// does not count as a noise.
pub fn audibility(power: &Array1<f32>, trace: &NoiseTrace, frame_seconds: f32) -> Array1<f32> {
    let near = mean_near(trace.power.view(), frames_in(0.5 * PHRASE_SECONDS, frame_seconds));
    let music = near.mapv(|near| near.max(0.0).sqrt()) * trace.power.mean().unwrap_or(0.0).sqrt();
    (power / (music + f32::MIN_POSITIVE)).mapv(|share| share.max(0.0).powf(EXPONENT))
}

/// The [`audibility`] of a noise that is so many decibels from the music.
pub fn audibility_at(db: f32) -> f32 {
    10.0_f32.powf(0.1 * EXPONENT * db)
}

/// A level of the note-event fit, or a ratio of two, in decibels.
pub fn decibels(level: f32) -> f32 {
    10.0 / ADDITIVE_EXPONENT * level.max(f32::MIN_POSITIVE).log10()
}

pub fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_chance(odds: [f32; 12], marked: &[Range<usize>]) -> f32 {
        let candidates =
            Vec::from_iter((0..12).map(|frame| Candidate { frames: frame..frame + 1, odds: odds[frame] }));
        chances(&candidates, marked, 12)[11]
    }

    #[test]
    fn a_doubtful_event_is_kept_among_clear_ones_and_alone_only_if_it_is_marked() {
        let [mut among_clear, mut alone] = [[0.01; 12], [100.0; 12]];
        (among_clear[11], alone[11]) = (2.0, 2.0);
        assert!(last_chance(among_clear, &[]) > 0.75);
        assert_eq!([last_chance(alone, &[]), last_chance(alone, &[0..1, 9..12])], [0.0, 1.0]);
    }
}

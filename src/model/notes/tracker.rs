//! Following one pitch through the combs' levels, for both schedules.
//!
//! With `g(t, p)` what the comb at pitch `p` has of the loudness, the line is the path that makes the most of
//!
//! ```text
//! Σ_t g(t, p(t)) − VOICED_COST − cost( p(t − 1) → p(t) )
//! ```
//!
//! where a rest gains nothing. A file has the best whole path (Viterbi, 1967), and the live engine the end of the best path
//! so far. That follows Durrieu, Richard, David and Févotte, "Source/filter model for unsupervised main melody extraction from
//! polyphonic audio signals", 2010.

use std::hint::select_unpredictable;

use ndarray::Array2;

use super::onsets::PARTIALS;
use crate::airls::lane::vectorised;
use crate::dsp::kernels::row;
use crate::model::dictionary::soloist::{STEPS, STEPS_PER_SEMITONE, Soloist, pitch_of};
use crate::model::scales::STEP_SECONDS;

/// The costs are in the units of the gain: a share of the loudness for one `STEP_SECONDS`. This one is paid for each
/// frame in which the soloist sounds.
const VOICED_COST: f32 = 0.01;
/// For each semitone of a glide.
const GLIDE_COST: f32 = 0.025;
/// For an entry or a leap, and for each semitone of the leap.
const LEAP_COST: f32 = 0.125;
const INTERVAL_COST: f32 = 0.0025;
const STOP_COST: f32 = 0.05;
/// The combs at a pitch's partials add to its gain, by at most this share of that gain.
const PARTIALS_SHARE: f32 = 0.5;
/// The state after the last pitch.
const REST: usize = STEPS;

/// Sets `gains` to `g` of each step, from the `levels` of their combs and how well they suit a `soloist`'s register. `share` turns a
/// level into its share of the loudness.
pub fn weigh_pitches(levels: &[f32], share: impl Fn(f32) -> f32, soloist: &Soloist, gains: &mut [f32]) {
    for (step, gain) in gains.iter_mut().enumerate() {
        let near: f32 = levels[step.saturating_sub(1)..STEPS.min(step + 2)].iter().sum();
        *gain = if near > 0.0 { share(near) * soloist.affinity(pitch_of(step as f32)) } else { 0.0 };
    }
    // A strong partial gets a comb of its own, which would pass for the note.
    for step in 0..STEPS {
        let partials =
            PARTIALS[..3].iter().filter_map(|&up| gains.get(step + usize::from(up) * STEPS_PER_SEMITONE));
        gains[step] += partials.sum::<f32>().min(PARTIALS_SHARE * gains[step]);
    }
}

/// The best paths so far. It never allocates.
pub struct PitchTracker {
    /// The score of the best path that ends in each state, shifted so that the highest is zero.
    scores: [f32; STEPS + 1],
    /// The state that each came from.
    origins: [u16; STEPS + 1],
    /// The time between frames, in the usual steps.
    pace: f32,
}

impl PitchTracker {
    pub fn new(frame_seconds: f32) -> Self {
        Self { scores: [0.0; _], origins: [0; _], pace: frame_seconds / STEP_SECONDS }
    }

    pub fn reset(&mut self) {
        self.scores.fill(0.0);
    }

    /// Takes a frame's `gains`, one for each step of pitch, and returns the step at which the best path now ends.
    pub fn push(&mut self, gains: &[f32]) -> Option<usize> {
        let (before, per_step) = (self.scores, |cost: f32| cost / STEPS_PER_SEMITONE as f32);
        // A leap's cost is linear in its size, so one pass upwards and one downwards find the best start for every end.
        let mut leaps: [(f32, usize); STEPS] = std::array::from_fn(|step| (before[step] - LEAP_COST, step));
        let mut best = (f32::MIN, 0);
        let mut pass_on = |leap: &mut (f32, usize)| {
            best = better(*leap, (best.0 - per_step(INTERVAL_COST), best.1));
            *leap = best;
        };
        leaps.iter_mut().for_each(&mut pass_on);
        leaps.iter_mut().rev().for_each(&mut pass_on);
        let entries = leaps.map(|leap| better(leap, (before[REST] - LEAP_COST, REST)));
        let (mut scores, mut origins) = (entries.map(|entry| entry.0), entries.map(|entry| entry.1 as u32));
        // A glide moves by at most a semitone in each `STEP_SECONDS`.
        let reach = ((STEPS_PER_SEMITONE as f32 * self.pace).ceil() as usize).min(STEPS - 1);
        vectorised!(|_simd| for shift in 0..=2 * reach {
            let (first_from, first_to) = (shift.saturating_sub(reach), reach.saturating_sub(shift));
            let cost = per_step(GLIDE_COST) * shift.abs_diff(reach) as f32;
            let ends = scores[first_to..].iter_mut().zip(&mut origins[first_to..]);
            for ((score, origin), (start, from)) in
                ends.zip(before[first_from..STEPS].iter().zip(first_from as u32..STEPS as u32))
            {
                let is_better = start - cost > *score;
                *origin = select_unpredictable(is_better, from, *origin);
                *score = select_unpredictable(is_better, start - cost, *score);
            }
        });
        for step in 0..STEPS {
            self.scores[step] = scores[step] + self.pace * (gains[step] - VOICED_COST);
            self.origins[step] = origins[step] as u16;
        }
        let (score, origin) =
            (0..STEPS).map(|from| (before[from] - STOP_COST, from)).fold((before[REST], REST), better);
        (self.scores[REST], self.origins[REST]) = (score, origin as u16);
        let (best, leader) = self.scores.into_iter().zip(0..).fold((score, REST), better);
        self.scores.iter_mut().for_each(|score| *score -= best);
        (leader != REST).then_some(leader)
    }
}

/// The step of pitch in each frame, from `gains` that have a row for each.
pub fn best_path(gains: &Array2<f32>, frame_seconds: f32) -> Vec<Option<usize>> {
    let (mut tracker, mut state) = (PitchTracker::new(frame_seconds), REST);
    let origins = Vec::from_iter((0..gains.nrows()).map(|frame| {
        state = tracker.push(row(gains, frame)).unwrap_or(REST);
        tracker.origins
    }));
    let mut path = vec![None; gains.nrows()];
    for (step, origins) in path.iter_mut().zip(origins).rev() {
        (*step, state) = ((state != REST).then_some(state), origins[state].into());
    }
    path
}

fn better(a: (f32, usize), b: (f32, usize)) -> (f32, usize) {
    if b.0 > a.0 { b } else { a }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_path_glides_leaps_and_rests_and_a_brief_rival_does_not_draw_it_away() {
        let played = Vec::from_iter((100..110).chain([170; 10]).map(Some).chain([None; 30]));
        let mut gains = Array2::zeros((played.len(), STEPS));
        played
            .iter()
            .enumerate()
            .filter_map(|(frame, step)| Some([frame, (*step)?]))
            .for_each(|at| gains[at] = 0.1);
        gains[[4, 40]] = 0.3;
        gains[[35, 200]] = 0.15;
        assert_eq!(best_path(&gains, STEP_SECONDS), played);
    }
}

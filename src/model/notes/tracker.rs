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

use ndarray::Array2;

use super::onsets::PARTIALS;
use crate::dsp::kernels::row;
use crate::model::dictionary::soloist::{STEPS, STEPS_PER_SEMITONE, Soloist, pitch_of};
use crate::model::scales::STEP_SECONDS;

/// These are shares of the loudness, in a frame of the usual step. The soloist pays the first for each frame in which it sounds.
const VOICED_COST: f32 = 0.01;
/// For each semitone of a glide.
const GLIDE_COST: f32 = 0.025;
/// For an entry or a leap, and for each semitone of the leap.
const LEAP_COST: f32 = 0.125;
const INTERVAL_COST: f32 = 0.0025;
const STOP_COST: f32 = 0.05;
/// A pitch gains by the combs at its partials, but by no more than this share of its own level.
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
    /// Of the path that ends in each state, with the best at zero.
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
        // A leap's cost grows in a line with its size, so one pass up and one down find the best start for every end.
        let mut leaps: [(f32, usize); STEPS] = std::array::from_fn(|step| (before[step] - LEAP_COST, step));
        let upwards = (1..STEPS).map(|step| (step - 1, step));
        for (from, to) in upwards.clone().chain(upwards.rev().map(|(low, high)| (high, low))) {
            leaps[to] = better(leaps[to], (leaps[from].0 - per_step(INTERVAL_COST), leaps[from].1));
        }
        // A glide takes a usual step for each semitone.
        let reach = (STEPS_PER_SEMITONE as f32 * self.pace).ceil() as usize;
        for step in 0..STEPS {
            let near = step.saturating_sub(reach)..STEPS.min(step + reach + 1);
            let glides =
                near.map(|from| (before[from] - per_step(GLIDE_COST) * from.abs_diff(step) as f32, from));
            let (score, origin) = glides.fold(better(leaps[step], (before[REST] - LEAP_COST, REST)), better);
            (self.scores[step], self.origins[step]) =
                (score + self.pace * (gains[step] - VOICED_COST), origin as u16);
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

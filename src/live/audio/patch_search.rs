//! Finds where in the take the input comes from when the host's position is wrong, as for a moved clip.
//!
//! Each landmark of the input is looked up among the patches' landmarks. A hit suggests an origin, and the
//! patch's signature must then confirm it.

use super::history::{HELD_SECONDS, History, Placed};
use super::patch_match::WINDOW_POINTS;
use crate::dsp::{Agreement, FOUND_SHARE, Landmark, Landmarks, SAME_SHARE};
use crate::live::shared::patch::{Patch, Patches};

/// The most landmarks that are looked up in one hop. This and the next bound the audio thread's work.
const MOST_LANDMARKS: usize = 16;
/// The most patches that are tried for one landmark.
const MOST_HITS: usize = 8;

/// It never allocates.
pub struct PatchSearch {
    landmarks: Landmarks,
    /// The input sample from which `landmarks` counts.
    first_sample: i64,
    /// The last two origins that were found, the latest first.
    pub origins: [Option<f64>; 2],
}

impl PatchSearch {
    /// Starts with the next sample that the `history` gets.
    pub fn new(history: &History) -> Self {
        Self { landmarks: Landmarks::new(history.rate), first_sample: history.now, origins: [None; 2] }
    }

    /// Looks up the landmarks of the latest hop, which is in `lanes`, and returns a newly confirmed origin.
    /// It skips the host's `hint`, the origins that it knows, and each patch that `is_playing` already.
    pub fn search(
        &mut self,
        history: &History,
        lanes: &[&mut [f32]],
        patches: &Patches,
        hint: Option<f64>,
        is_playing: impl Fn(&Patch) -> bool,
    ) -> Option<f64> {
        let (mut marks, mut count) = ([Landmark { hash: 0, sample: 0.0 }; MOST_LANDMARKS], 0);
        let mono = (0..lanes[0].len()).map(|at| lanes.iter().map(|lane| lane[at]).sum());
        self.landmarks.follow(mono, |mark| {
            marks[count % MOST_LANDMARKS] = mark;
            count += 1;
        });
        let hits = marks
            .iter()
            .take(count)
            .flat_map(|mark| patches.marked(mark.hash).take(MOST_HITS).map(move |hit| (mark, hit)));
        let candidates = hits.map(|(mark, (patch, sample))| {
            let heard_seconds = (self.first_sample as f64 + mark.sample) / f64::from(history.rate);
            (patch, patch.seconds().start + sample / f64::from(patch.rate) - heard_seconds)
        });
        let known = [hint, self.origins[0], self.origins[1]];
        let is_known =
            |origin: f64| known.iter().flatten().any(|&known| history.is_same_origin(known, origin));
        let (_, origin) = candidates
            .filter(|&(patch, origin)| !is_known(origin) && !is_playing(patch))
            .find(|&(patch, origin)| is_confirmed(history, &Placed::new(patch, origin, history.rate)))?;
        self.origins = [Some(origin), self.origins[0]];
        Some(origin)
    }
}

/// Whether all of the `history` since its last digital silence matches a patch's signature.
fn is_confirmed(history: &History, placed: &Placed) -> bool {
    let earliest = history.now - (HELD_SECONDS * f64::from(history.rate)) as i64;
    let step = Patch::step(history.rate);
    let is_silence = |&sample: &i64| (0..step as i64).all(|back| history.is_silent(sample - back));
    let begun = (earliest..history.now)
        .rev()
        .step_by(step)
        .find(is_silence)
        .map_or(earliest, |sample| sample + 2 * step as i64);
    let points = placed.points_in(begun..history.now);
    let share = if placed.is_resampled() { SAME_SHARE } else { FOUND_SHARE };
    let mut windows = (points.start + WINDOW_POINTS..=points.end).rev().step_by(WINDOW_POINTS);
    points.len() >= WINDOW_POINTS
        && windows
            .all(|end| Agreement::is_within(&history.agreement(placed, end - WINDOW_POINTS..end), share))
}

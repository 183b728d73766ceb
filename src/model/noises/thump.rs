//! The pedal in the bass: the frame's thud, and the rumble of the freed strings. It has one spectrum for the whole recording.

use std::ops::Range;

use ndarray::{Array1, s};

use super::evidence::{Candidate, DIP_DB, audibility, audibility_at, chances, decibels};
use super::trace::{NoiseTrace, Spectra};
use crate::dsp::envelope::{frames_in, highest, mean_near, swells, without_spikes};
use crate::model::odds::odds_against;
use crate::model::scales::{BEAT_SECONDS, NOTE_SECONDS};

/// The odds against a press are even where its exposed power is this far under the music's. The keys' own knocks reach about
/// −35 dB, and a soft pedal −25.
const EVEN_DB: f32 = -28.0;
/// A press has ended when its exposed power has been further under the music than this for a second.
const LEAST_DB: f32 = -42.0;

/// The chance of a press in each frame. Those that are `disturbed` by another noise are no evidence.
pub fn presses(
    trace: &NoiseTrace,
    disturbed: &Array1<f32>,
    marked: &[Range<usize>],
    frame_seconds: f32,
) -> Array1<f32> {
    // Keys thump in the same bands, but only for the length of an attack, so peaks that short are cut off.
    let lasting = without_spikes(
        mean_near(trace.exposed_thump.view(), 1).view(),
        frames_in(0.8 * NOTE_SECONDS, frame_seconds),
    );
    let heard = audibility(&lasting, trace, frame_seconds) * (1.0 - disturbed);
    let candidate = |frames: Range<usize>| Candidate {
        odds: odds_against(highest(heard.slice(s![frames.clone()])), audibility_at(EVEN_DB)),
        frames,
    };
    let swells = swells(mean_near(trace.thump.view(), 1).mapv(decibels).view(), DIP_DB);
    let mut chances = chances(&Vec::from_iter(swells.iter().cloned().map(candidate)), marked, trace.frames());
    // Over a steady rumble the level never dips, so a candidate may reach far beyond its press. Its inaudible frames
    // are pruned.
    let [before, after] = [2.0 * BEAT_SECONDS, NOTE_SECONDS].map(|seconds| frames_in(seconds, frame_seconds));
    for frames in swells {
        let least =
            audibility_at(LEAST_DB).min(audibility_at(-DIP_DB) * highest(heard.slice(s![frames.clone()])));
        let near = |frame: usize| {
            heard.slice(s![frame.saturating_sub(before)..trace.frames().min(frame + after + 1)])
        };
        frames.filter(|&frame| highest(near(frame)) < least).for_each(|frame| chances[frame] = 0.0);
    }
    chances
}

/// The mean of the passages' thump spectra, each weighted by its sum of these `levels`.
pub fn spectrum(trace: &NoiseTrace, levels: &Array1<f32>) -> Array1<f32> {
    let weighted = trace
        .passages
        .iter()
        .map(|Spectra { frames, thump, .. }| thump * levels.slice(s![frames.clone()]).sum());
    weighted.reduce(|sum, spectrum| sum + spectrum).unwrap_or_default() / (levels.sum() + f32::MIN_POSITIVE)
}

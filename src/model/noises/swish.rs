//! The dampers, as they leave the strings and fall back: one spectrum on the field's knots, and a level in each frame.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use super::bursts::{Bursts, contrast_db};
use super::evidence::{Candidate, DIP_DB, chances, decibels};
use super::trace::NoiseTrace;
use crate::dsp::envelope::{frames_in, highest, mean_near, swells, without_spikes};
use crate::model::odds::{chance_from, odds_against};
use crate::model::scales::ONSET_SECONDS;

const ITERATIONS: usize = 10;
/// The odds against the swish are even where the squares of the bursts' chances sum to this: one that is a little more likely than not.
const EVEN_BURSTS: f32 = 0.35;
/// Once its spectrum is known, the odds against one are even at this contrast.
const EVEN_CONTRAST_DB: f32 = 2.5;

/// Its level at each frame and knot, where it is heard.
pub fn swish(
    trace: &NoiseTrace,
    bursts: &Bursts,
    marked: &[Range<usize>],
    frame_seconds: f32,
) -> Array2<f32> {
    let mut weights = Array1::zeros(trace.frames());
    bursts.each.iter().for_each(|burst| weights.slice_mut(s![burst.frames.clone()]).fill(burst.swish));
    let mut spectrum = weights.dot(&bursts.excess) / (weights.sum() + f32::MIN_POSITIVE);
    // Lower down, what the keys leave unexplained would be most of its power.
    spectrum.slice_mut(s![..(bursts.judged.start + 1).min(bursts.judged.end)]).fill(0.0);
    let own = &trace.expected;
    let levels = without_spikes(
        levels(&trace.observed, own, &spectrum).view(),
        frames_in(ONSET_SECONDS, frame_seconds),
    );
    let swish = outer(&levels, &spectrum);

    let contrast = (&swish / own + 1.0).slice(s![.., bursts.judged.clone()]).map_axis(Axis(1), contrast_db);
    let contrast = without_spikes(contrast.view(), frames_in(2.0 * ONSET_SECONDS, frame_seconds));
    // Squared, so that many doubtful bursts do not add up to a sure one.
    let likely = chance_from(bursts.each.iter().map(|burst| burst.swish.powi(2)).sum(), EVEN_BURSTS);
    let candidate = |frames: Range<usize>| Candidate {
        odds: odds_against(likely * highest(contrast.slice(s![frames.clone()])), EVEN_CONTRAST_DB),
        frames,
    };
    let swells = swells(mean_near(levels.view(), 1).mapv(decibels).view(), DIP_DB);
    let chances = chances(&Vec::from_iter(swells.into_iter().map(candidate)), marked, trace.frames());
    swish * chances.insert_axis(Axis(1))
}

/// For each frame, the `h` that best fits `observed ≈ own + h · spectrum`, by multiplicative updates under the Itakura-Saito
/// divergence.
fn levels(observed: &Array2<f32>, own: &Array2<f32>, spectrum: &Array1<f32>) -> Array1<f32> {
    Array1::from_shape_fn(observed.nrows(), |frame| {
        (0..ITERATIONS).fold(1.0, |level: f32, _| {
            let (mut up, mut down) = (0.0, f32::MIN_POSITIVE);
            for ((observed, own), template) in observed.row(frame).iter().zip(own.row(frame)).zip(spectrum) {
                let model = own + level * template;
                (up, down) = (up + template / model * (observed / model), down + template / model);
            }
            level * up / down
        })
    })
}

fn outer(levels: &Array1<f32>, spectrum: &Array1<f32>) -> Array2<f32> {
    Array2::from_shape_fn((levels.len(), spectrum.len()), |(frame, knot)| levels[frame] * spectrum[knot])
}

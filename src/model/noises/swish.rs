//! The dampers, as they leave the strings and fall back: one spectrum on the field's knots, and a level in each frame.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use super::bursts::{Bursts, contrast_db};
use super::evidence::{Candidate, DIP_DB, chances, decibels};
use super::trace::NoiseTrace;
use crate::airls::lane::vectorised;
use crate::dsp::envelope::{frames_in, highest, mean_near, swells, without_spikes};
use crate::dsp::kernels::row;
use crate::model::odds::{chance_from, odds_against};
use crate::model::scales::ONSET_SECONDS;

const ITERATIONS: usize = 10;
/// The odds against the recording having a swish are even where the squares of the bursts' chances sum to this, which
/// is one burst that is a little more likely than not.
const EVEN_BURSTS: f32 = 0.35;
/// Once the swish's spectrum is known, the odds against each event are even at this contrast.
const EVEN_CONTRAST_DB: f32 = 2.5;

/// The swish's level at each frame and knot. It is zero where its events are pruned.
pub fn swish(
    trace: &NoiseTrace,
    bursts: &Bursts,
    marked: &[Range<usize>],
    frame_seconds: f32,
) -> Array2<f32> {
    let mut weights = Array1::zeros(trace.frames());
    bursts.each.iter().for_each(|burst| weights.slice_mut(s![burst.frames.clone()]).fill(burst.swish));
    let mut spectrum = weights.dot(&bursts.excess) / (weights.sum() + f32::MIN_POSITIVE);
    // The knots under the judged range are left out. What the keys miss there would be most of the swish's power.
    spectrum.slice_mut(s![..(bursts.judged.start + 1).min(bursts.judged.end)]).fill(0.0);
    let levels = without_spikes(
        levels(&trace.observed, &trace.expected, &spectrum).view(),
        frames_in(ONSET_SECONDS, frame_seconds),
    );
    let swish = outer(&levels, &spectrum);

    let contrast =
        (&swish / &trace.expected + 1.0).slice(s![.., bursts.judged.clone()]).map_axis(Axis(1), contrast_db);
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

/// For each frame, the `h` that best fits `observed ≈ expected + h · spectrum`, by multiplicative updates under the Itakura-Saito
/// divergence.
fn levels(observed: &Array2<f32>, expected: &Array2<f32>, spectrum: &Array1<f32>) -> Array1<f32> {
    // With a row for each knot, all the frames are updated together on vector instructions.
    let [observed, expected] = [observed, expected].map(|all| all.t().as_standard_layout().into_owned());
    let mut levels = vec![1.0_f32; observed.ncols()];
    for _ in 0..ITERATIONS {
        let [mut ups, mut downs] = [0.0, f32::MIN_POSITIVE].map(|start| vec![start; levels.len()]);
        vectorised!(|_simd| for (knot, &template) in spectrum.iter().enumerate() {
            let frames = levels.iter().zip(row(&observed, knot)).zip(row(&expected, knot));
            for ((up, down), ((level, observed), expected)) in ups.iter_mut().zip(&mut downs).zip(frames) {
                let model = expected + level * template;
                *up += template / model * (observed / model);
                *down += template / model;
            }
        });
        levels.iter_mut().zip(ups).zip(downs).for_each(|((level, up), down)| *level = *level * up / down);
    }
    levels.into()
}

fn outer(levels: &Array1<f32>, spectrum: &Array1<f32>) -> Array2<f32> {
    Array2::from_shape_fn((levels.len(), spectrum.len()), |(frame, knot)| levels[frame] * spectrum[knot])
}

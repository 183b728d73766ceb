//! Finding the strokes: a key's level jumps up and stays up, and nothing else accounts for it.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1, s};

use super::leak::leak;
use super::stroke::{ENDED_SHARE, STEP_SECONDS, Stroke};
use crate::airls::Threads;
use crate::dsp::Bands;
use crate::dsp::envelope::{at, frames_in, highest, highest_near, local_maxima, vertex};
use crate::model::dictionary::{EXPONENT, Model};
use crate::model::fit::{Fit, Observed};

/// Updates of a model's activations, from an equal split.
const ITERATIONS: usize = 16;
/// A key cannot be struck again within this many steps.
const APART_STEPS: usize = 3;
/// The steepest rise comes this long after the hammer meets the string.
const LAG_SECONDS: f32 = 0.004;
/// How far the level stays up counts this much, and how steeply it rises the rest.
const HOLD_WEIGHT: f32 = 0.3;
/// A rise is measured against the loudest key within this long.
const NEARBY_SECONDS: f32 = 1.5;
/// And against at least this share of the loudest of all: −24 dB.
const QUIETEST_SHARE: f32 = 0.15;
/// No stroke rises by less than this share of the loudest key.
const LEAST_RISE_SHARE: f32 = 0.015;

/// The strokes of `model`'s keys in `power`, timed from the centre of its first frame.
pub fn transcribe(model: &Model, bands: &Bands, power: ArrayView2<f32>) -> Vec<Stroke> {
    Threads::Pool.enter(|| {
        let (model, frame_seconds) = (model.on(bands, EXPONENT), bands.framing().hop_seconds());
        let mut observed = Observed::new(power, EXPONENT, frame_seconds, Threads::Pool);
        let mut fit = Fit::new(model.roles(), model.templates(), &observed);
        fit.activate(&observed, ITERATIONS);
        observed.keep_pitched(bands);
        strokes_in(&fit, &observed)
    })
}

/// The strokes of `fit`'s keys, in the frames that have any weight.
pub fn strokes_in(fit: &Fit, observed: &Observed) -> Vec<Stroke> {
    let mut keys: Vec<u8> = fit.roles.iter().filter_map(|role| role.label.midi()).collect();
    keys.dedup();
    // The last row is for all that is no key.
    let mut levels = Array2::zeros((keys.len() + 1, observed.frames()));
    for (role, own) in fit.roles.iter().zip(fit.levels(observed.exponent).columns()) {
        let row = keys.iter().position(|&key| role.label.midi() == Some(key)).unwrap_or(keys.len());
        levels.row_mut(row).scaled_add(1.0, &own);
    }
    KeyLevels::new(&keys, levels, &observed.weights, observed.frame_seconds).strokes(observed.threads)
}

/// The strokes in stems that are known only by their key and their power in each frame.
pub fn strokes_in_envelopes(stems: &[(u8, &[f32])], frame_seconds: f32) -> Vec<Stroke> {
    let (keys, frames): (Vec<u8>, _) =
        (stems.iter().map(|stem| stem.0).collect(), stems.first().map_or(0, |stem| stem.1.len()));
    let level =
        |(row, frame): (usize, usize)| stems.get(row).map_or(0.0, |stem| stem.1[frame].powf(EXPONENT));
    KeyLevels::new(
        &keys,
        Array2::from_shape_fn((keys.len() + 1, frames), level),
        &vec![1.0; frames],
        frame_seconds,
    )
    .strokes(Threads::Caller)
}

/// The level of each key over time.
struct KeyLevels<'a> {
    keys: &'a [u8],
    /// A row for each key, and then one for the other sounds.
    levels: Array2<f32>,
    weights: &'a [f32],
    /// What a rise is measured against in each frame, before its rivals are added.
    loudest: Array1<f32>,
    frame_seconds: f32,
    /// The frames in [`STEP_SECONDS`].
    step: isize,
}

impl<'a> KeyLevels<'a> {
    fn new(keys: &'a [u8], levels: Array2<f32>, weights: &'a [f32], frame_seconds: f32) -> Self {
        let loudest = levels.slice(s![..keys.len(), ..]).map_axis(Axis(0), highest) * aview1(weights);
        let quietest = QUIETEST_SHARE * highest(&loudest);
        let nearby = highest_near(loudest.view(), frames_in(NEARBY_SECONDS, frame_seconds));
        let step = frames_in(STEP_SECONDS, frame_seconds) as isize;
        Self { keys, levels, weights, loudest: nearby.mapv(|level| level.max(quietest)), frame_seconds, step }
    }

    /// In the order of their onsets.
    fn strokes(&self, threads: Threads) -> Vec<Stroke> {
        let mut strokes = threads.map(self.keys.len(), |row| self.strokes_of(row)).concat();
        strokes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        strokes
    }

    fn strokes_of(&self, row: usize) -> Vec<Stroke> {
        let levels = self.levels.row(row);
        let rises = Array1::from_shape_fn(levels.len(), |frame| self.rise(levels, frame));
        // A level wavers as the strings beat, so the key's own loudest counts against it too.
        let own = highest_near(
            (&levels * &aview1(self.weights)).view(),
            frames_in(2.0 * NEARBY_SECONDS, self.frame_seconds),
        );
        let stroke = |frame: usize| {
            let between = vertex([-1, 0, 1].map(|offset| at(rises.view(), frame, offset)));
            let peak = levels.slice(s![frame..levels.len().min(frame + 4 * self.step as usize)]);
            let ended = |&later: &usize| levels[later] < ENDED_SHARE * highest(peak);
            let end = (frame + peak.len()..levels.len()).find(ended).unwrap_or(levels.len());
            Stroke {
                key: self.keys[row],
                onset_seconds: (frame as f32 + between) * self.frame_seconds - LAG_SECONDS,
                end_seconds: end as f32 * self.frame_seconds,
                velocity: highest(peak).powf(0.5 / EXPONENT),
                clarity: rises[frame]
                    / ((self.loudest[frame] + own[frame]) / self.weight(frame) + self.leaks(row, frame)),
            }
        };
        let mut onsets = local_maxima(rises.view(), APART_STEPS * self.step as usize, 0.0);
        onsets.retain(|&frame| rises[frame] * self.weight(frame) > LEAST_RISE_SHARE * self.loudest[frame]);
        let mut strokes: Vec<Stroke> = onsets.into_iter().map(stroke).collect();
        strokes.retain(Stroke::is_possible);
        let mut next_seconds = f32::MAX;
        for stroke in strokes.iter_mut().rev() {
            stroke.end_seconds = stroke.end_seconds.min(next_seconds);
            next_seconds = if stroke.is_clear() { stroke.onset_seconds } else { next_seconds };
        }
        strokes
    }

    /// That of the frame which a rise at `frame` leads to.
    fn weight(&self, frame: usize) -> f32 {
        self.weights[(frame + self.step as usize).min(self.weights.len() - 1)]
    }

    /// A room makes a note swell, but not steeply; a knock is steep, but does not stay.
    fn rise(&self, levels: ArrayView1<f32>, frame: usize) -> f32 {
        let level = |steps: isize| at(levels, frame, steps * self.step);
        let (steep, held) = (level(1) - level(-1), (level(2) + level(3) + level(5)) / 3.0 - level(-2));
        if steep > 0.0 && held > 0.0 { steep * (held / steep).powf(HOLD_WEIGHT) } else { 0.0 }
    }

    /// The rises at this moment of the sounds that a key's template takes from.
    fn leaks(&self, row: usize, frame: usize) -> f32 {
        let leaked = |(other, levels): (usize, ArrayView1<f32>)| {
            leak(self.keys.get(other).copied(), self.keys[row])
                * (at(levels, frame, 2 * self.step) - at(levels, frame, -2 * self.step))
        };
        self.levels
            .outer_iter()
            .enumerate()
            .filter(|&(other, _)| other != row)
            .map(leaked)
            .fold(0.0, f32::max)
    }
}

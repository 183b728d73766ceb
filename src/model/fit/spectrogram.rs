//! The spectrogram that is fitted, `V`, and the loudness `ℓ` that its frames are measured against.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip, s};

use crate::airls::Threads;
use crate::dsp::envelope::{frames_in, highest, mean_near, quantile, without_spikes};
use crate::dsp::kernels::raise;
use crate::model::scales::{BEAT_SECONDS, OUTLIER_RATIO, QUIET_SHARE, TINY_SHARE};

/// The frames are cut into this many parts whatever the number of threads, so sums do not vary.
pub const PARTS: usize = 4;
/// Frames that one thread compresses at a time.
const RAISED_FRAMES: usize = 64;
/// The music's loud level is this quantile of the frames' sums, or the highest sum that lasts a beat if that is more.
const LOUD_QUANTILE: f32 = 0.9;

/// A compressed spectrogram, a row for each frame.
pub struct Spectrogram {
    pub values: Array2<f32>,
    /// The sum of each frame's values.
    pub sums: Array1<f32>,
    /// The power was raised to this.
    pub exponent: f32,
    /// How much each frame counts, up to 1. A thump or a click is far louder than the music, and
    /// would otherwise be all that is learnt.
    pub weights: Array1<f32>,
    /// A value too small to matter.
    pub tiny: f32,
    pub frame_seconds: f32,
    pub threads: Threads,
}

impl Spectrogram {
    pub fn new(power: ArrayView2<f32>, exponent: f32, frame_seconds: f32, threads: Threads) -> Self {
        let mut values = Array2::zeros(power.dim());
        let mut parts: Vec<_> = values
            .axis_chunks_iter_mut(Axis(0), RAISED_FRAMES)
            .zip(power.axis_chunks_iter(Axis(0), RAISED_FRAMES))
            .collect();
        threads.for_chunks(&mut parts, 1, |_, part| {
            let (values, power) = &mut part[0];
            values.assign(power);
            raise(values.as_slice_mut().unwrap_or_default(), exponent);
        });
        let sums = values.sum_axis(Axis(1));
        let held = without_spikes(sums.view(), frames_in(0.5 * BEAT_SECONDS, frame_seconds));
        let most = OUTLIER_RATIO.powf(exponent) * quantile(&sums, LOUD_QUANTILE).max(highest(&held));
        let weights = sums.mapv(|sum| if sum > most { most / sum } else { 1.0 });
        let usual = quantile(&sums, 0.5) / values.ncols() as f32;
        let tiny = (TINY_SHARE * usual).max(TINY_SHARE * TINY_SHARE * highest(&sums)).max(1e-20);
        Self { values, sums, exponent, weights, tiny, frame_seconds, threads }
    }

    /// A copy that has only one frame in `step`.
    pub fn thinned(&self, step: usize) -> Self {
        Self {
            values: self.values.select(Axis(0), &Vec::from_iter((0..self.frames()).step_by(step))),
            sums: self.sums.slice(s![..;step]).to_owned(),
            weights: self.weights.slice(s![..;step]).to_owned(),
            frame_seconds: self.frame_seconds * step as f32,
            ..*self
        }
    }

    pub fn frames(&self) -> usize {
        self.values.nrows()
    }

    /// The nearest number of frames to a duration.
    pub fn frames_in(&self, seconds: f32) -> usize {
        frames_in(seconds, self.frame_seconds)
    }

    /// The frames whose centres lie in some `seconds`.
    pub fn frames_during(&self, seconds: Range<f32>) -> Range<usize> {
        let frame = |seconds: f32| ((seconds / self.frame_seconds).ceil() as usize).min(self.frames());
        frame(seconds.start)..frame(seconds.end)
    }

    /// `ℓ`: the root mean square of the frames' sums within a beat of each frame, divided by that frame's weight. It is
    /// never under the level of a pause, so that the room in a pause does not weigh as much as music.
    pub fn loudness(&self) -> Array1<f32> {
        let sums = &self.sums * &self.weights;
        let scale = highest(&sums).max(self.tiny);
        let squares = sums.mapv(|sum| (sum / scale).powi(2));
        let near = mean_near(squares.view(), self.frames_in(BEAT_SECONDS)).mapv(f32::sqrt);
        let quietest = (QUIET_SHARE * highest(&near)).max(TINY_SHARE);
        Zip::from(&near).and(&self.weights).map_collect(|near, weight| scale * near.max(quietest) / weight)
    }
}

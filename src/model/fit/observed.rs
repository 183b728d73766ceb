//! The spectrogram that is fitted.

use ndarray::{Array2, ArrayView2, Axis, s};

use crate::airls::Threads;
use crate::dsp::envelope::{frames_in, highest, quantile, without_spikes};
use crate::dsp::kernels::raise;
use crate::dsp::{Bands, Steadiness};

/// The frames are cut into this many parts whatever the number of threads, so sums do not vary.
pub const PARTS: usize = 4;
/// Frames that one thread compresses at a time.
const RAISED_FRAMES: usize = 64;
/// Keeps ratios finite and activations alive, as a share of the usual value.
pub const TINY_SHARE: f32 = 1e-6;
/// The loud level is the one that this share of the frames are under, or else the highest that is held
/// for this long either way.
const LOUD_QUANTILE: f32 = 0.9;
const HELD_SECONDS: f32 = 0.25;
/// No frame teaches more than one with this many times the loud level's power: 6 dB.
const HEADROOM: f32 = 4.0;

/// A compressed spectrogram, a row for each frame.
pub struct Observed {
    pub values: Array2<f32>,
    /// The power was raised to this.
    pub exponent: f32,
    /// How much each frame counts, up to 1. A thump or a click is far louder than the music, and
    /// would otherwise be all that is learnt.
    pub weights: Vec<f32>,
    /// A value too small to matter.
    pub tiny: f32,
    pub frame_seconds: f32,
    pub threads: Threads,
}

impl Observed {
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
        let held = without_spikes(sums.view(), frames_in(HELD_SECONDS, frame_seconds));
        let most = HEADROOM.powf(exponent) * quantile(&sums, LOUD_QUANTILE).max(highest(&held));
        let weights = sums.iter().map(|&sum| if sum > most { most / sum } else { 1.0 }).collect();
        let usual = quantile(&sums, 0.5) / values.ncols() as f32;
        let tiny = (TINY_SHARE * usual).max(TINY_SHARE * TINY_SHARE * highest(&sums)).max(1e-20);
        Self { values, exponent, weights, tiny, frame_seconds, threads }
    }

    /// Takes all weight from the frames in which no strings ring.
    pub fn keep_pitched(&mut self, bands: &Bands) -> Steadiness {
        let steadiness = Steadiness::of(
            self.values.view(),
            &self.weights,
            bands.centres_hz(),
            self.frame_seconds,
            self.threads,
        );
        self.weights
            .iter_mut()
            .zip(&steadiness.pitched)
            .for_each(|(weight, &kept)| *weight *= f32::from(kept));
        steadiness
    }

    /// Only one frame in `step`.
    pub fn thinned(&self, step: usize) -> Self {
        Self {
            values: self.values.slice(s![..;step, ..]).as_standard_layout().into_owned(),
            weights: self.weights.iter().copied().step_by(step).collect(),
            frame_seconds: self.frame_seconds * step as f32,
            ..*self
        }
    }

    pub fn frames(&self) -> usize {
        self.values.nrows()
    }
}

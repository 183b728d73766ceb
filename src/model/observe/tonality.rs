//! Tonality: how much of the sound is partials that last.
//!
//! Pruning alone cannot keep the keys off speech or a ringing drum, since 440 peaky templates fit anything
//! better than a few smooth ones. But a voice's partials glide, and the peaks of noise come and go. So with
//! `s` a frame smoothed across its bands, and `p = (v − s) / √s` its fine structure,
//!
//! ```text
//! tonality = Σ p(t − 46 ms) · p(t + 46 ms) / Σ s(t)
//! ```
//!
//! summed over the bands and a beat either way. The two frames do not overlap, so for noise it is zero. Speech and
//! drum kits have 0.01 to 0.04, a band 0.05, a worn piano played staccato 0.1, and a legato one 0.3 to 0.8.
//!
//! A sung partial is at the far end of its vibrato by then, but it comes back. So the frames are also taken a cycle
//! apart, and the larger sum counts.
//!
//! The measure is this project's own. That partials run along time, and hits across frequency, is from FitzGerald,
//! "Harmonic/percussive separation using median filtering", 2010.

use ndarray::{Array1, Array2, ArrayView1, Zip, s};

use crate::dsp::Bands;
use crate::dsp::envelope::mean_near;
use crate::dsp::kernels::{add_scaled, dot, row};
use crate::model::dictionary::noises;
use crate::model::fit::Spectrogram;
use crate::model::scales::{BEAT_SECONDS, ONSET_SECONDS, SERIES_HZ, TOP_HZ, VIBRATO_SECONDS};

/// A frame is smoothed over this many bands either way: twice a partial's main lobe.
const SMOOTHING_BANDS: usize = 4;

/// The tonality about each frame. `hum` is the level that each band never falls under, which does not count.
pub fn tonality(
    observed: &Spectrogram,
    loudness: ArrayView1<f32>,
    hum: ArrayView1<f32>,
    bands: &Bands,
) -> Array1<f32> {
    let count = bands.centres_hz().partition_point(|&hz| hz < TOP_HZ);
    let emphasis = Array1::from_iter(bands.centres_hz()[..count].iter().map(|hz| (hz / SERIES_HZ).min(1.0)));
    let (white, hum) = (noises::white(bands).slice_move(s![..count]), hum.slice(s![..count]));
    let (mut fine, mut sizes) = (Array2::zeros((observed.frames(), count)), Array1::zeros(observed.frames()));
    let mut frames = Vec::from_iter(fine.rows_mut().into_iter().zip(&mut sizes));
    observed.threads.for_chunks(&mut frames, 1, |frame, output| {
        let (scale, values) = (&white * loudness[frame], observed.values.slice(s![frame, ..count]));
        let (smooth, played) =
            (smoothed(&(&values / &scale)), (&values - &hum).mapv(|value| value.max(0.0)) / &scale);
        output[0]
            .0
            .assign(&((&played - smoothed(&played)) / smooth.mapv(|value| value.sqrt() + 1e-9) * &emphasis));
        *output[0].1 = (smooth * &emphasis).dot(&emphasis);
    });
    let near = |sums: Array1<f32>| mean_near(sums.view(), observed.frames_in(BEAT_SECONDS));
    let lasting = |seconds: f32| {
        let (lag, row) = (observed.frames_in(seconds), |frame: usize| row(&fine, frame));
        near(Array1::from_shape_fn(observed.frames(), |frame| {
            let first = frame.checked_sub(lag / 2).filter(|first| first + lag < fine.nrows());
            first.map_or(0.0, |first| dot(row(first), row(first + lag)))
        }))
    };
    let cycles = [0.875, 1.0, 1.125].map(|share| lasting(share * VIBRATO_SECONDS));
    let most = cycles.iter().fold(lasting(2.0 * ONSET_SECONDS), |most, other| {
        Zip::from(&most).and(other).map_collect(|most, other| most.max(*other))
    });
    most / (near(sizes) + f32::MIN_POSITIVE)
}

/// The running mean across the bands, with nothing beyond the ends.
fn smoothed(values: &Array1<f32>) -> Array1<f32> {
    let (values, mut sums) =
        (values.as_slice().unwrap_or_default(), vec![0.0; values.len() + 2 * SMOOTHING_BANDS]);
    let width = 2 * SMOOTHING_BANDS + 1;
    (0..width).for_each(|shift| add_scaled(&mut sums[shift..], 1.0 / width as f32, values));
    Array1::from_iter(sums[SMOOTHING_BANDS..][..values.len()].iter().copied())
}

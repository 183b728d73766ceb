//! Where a spectrogram has the partials of strings, which hold their frequency. Those of a voice
//! glide, and the peaks of noise come and go.

use ndarray::{Array1, ArrayView2};

use super::envelope::{frames_in, highest, mean_near};
use super::pitch::{Peak, peaks, tuning};

/// Peaks are looked for up to just above the fundamental of C8.
const HIGHEST_HZ: f32 = 4600.0;
/// A steady peak is also there this long before and after.
const LAG_SECONDS: f32 = 0.046;
/// It moves by no more than this share of its frequency, which is 5 cents, and this share of a bin.
const DRIFT: f32 = 0.003;
const DRIFT_BINS: f32 = 0.08;
/// The steady peaks' share is taken over this long either way: a few syllables.
const REACH_SECONDS: f32 = 0.6;
/// A stretch is pitched if its share stays over the first and somewhere passes the second. Speech and
/// drums keep under 0.1, and a piano reaches 0.5 to 0.9, but dips to 0.2 in a run under the pedal.
const PITCHED_SHARES: [f32; 2] = [0.12, 0.3];
/// Nor is it pitched if it is 43 dB under the loudest, like the ring that a drum leaves.
const AUDIBLE_SHARE: f32 = 1e-3;

/// The steady peaks of a spectrogram.
pub struct Steadiness {
    /// For each frame, whether the peaks about it are mostly steady.
    pub pitched: Vec<bool>,
    /// Those of the pitched frames.
    peaks: Vec<Peak>,
}

impl Steadiness {
    /// `spectra` has a row of compressed power for each frame, which counts for its `weights`.
    pub fn of(spectra: ArrayView2<f32>, weights: &[f32], centres_hz: &[f32], frame_seconds: f32) -> Self {
        let telling = &centres_hz[..centres_hz.partition_point(|&hz| hz < HIGHEST_HZ)];
        let found: Vec<Vec<Peak>> = spectra
            .rows()
            .into_iter()
            .map(|row| peaks(row.to_slice().unwrap_or_default(), telling))
            .collect();
        let (lag, least_drift_hz) = (frames_in(LAG_SECONDS, frame_seconds), DRIFT_BINS * centres_hz[1]);
        let is_in = |frame: usize, peak: &Peak| {
            let (there, drift_hz) =
                (found.get(frame).map_or(&[][..], Vec::as_slice), DRIFT * peak.hz + least_drift_hz);
            let first = there.partition_point(|other| other.hz < peak.hz - drift_hz);
            there.get(first).is_some_and(|other| other.hz < peak.hz + drift_hz)
        };
        let steady = |frame: usize| {
            let holds = move |peak: &&Peak| is_in(frame.wrapping_sub(lag), peak) && is_in(frame + lag, peak);
            found[frame].iter().filter(holds).copied().collect()
        };
        let steady: Vec<Vec<Peak>> = (0..found.len()).map(steady).collect();

        let [held, all] = [&steady, &found].map(|frames| {
            let size = |(peaks, weight): (&Vec<Peak>, &f32)| {
                peaks.iter().map(|peak| (weight * peak.height).powi(2)).sum::<f32>()
            };
            let sizes: Array1<f32> = frames.iter().zip(weights).map(size).collect();
            mean_near(sizes.view(), frames_in(REACH_SECONDS, frame_seconds))
        });
        let (sizes, audible) = (Vec::from_iter(held.iter().zip(&all)), AUDIBLE_SHARE * highest(&all));
        let passes = |(held, all): &(&f32, &f32), share: f32| **held > share * **all;
        let is_pitched =
            |run: &[_]| run.iter().any(|sizes| passes(sizes, PITCHED_SHARES[1]) && *sizes.0 > audible);
        let runs = sizes.chunk_by(|a, b| passes(a, PITCHED_SHARES[0]) == passes(b, PITCHED_SHARES[0]));
        let pitched: Vec<bool> = runs.flat_map(|run| vec![is_pitched(run); run.len()]).collect();
        let peaks =
            steady.into_iter().zip(&pitched).filter(|(_, pitched)| **pitched).flat_map(|(peaks, _)| peaks);
        Self { peaks: peaks.collect(), pitched }
    }

    /// How many semitones the steady peaks lie above 440 Hz, within a quarter tone of `expected`.
    pub fn tuning(&self, expected: f32) -> f32 {
        tuning(self.peaks.iter().copied(), expected)
    }
}

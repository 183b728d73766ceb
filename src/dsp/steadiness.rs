//! Where a spectrogram has the partials of strings, which hold their frequency. Those of a voice
//! glide, the peaks of noise come and go, and a hum never stops.

use ndarray::{Array1, ArrayView2, s};

use super::envelope::{frames_in, highest, mean_near, quantile};
use super::pitch::{Peak, peaks, tuning};
use crate::airls::Threads;

/// Peaks are looked for up to just above the fundamental of C8.
const HIGHEST_HZ: f32 = 4600.0;
/// A peak is a hum unless it is this many times the level that its band has nearly always.
const OVER_HUM: f32 = 1.3;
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
/// Its ends are where the share within this long either way passes the second.
const EDGE_SECONDS: f32 = 0.14;
/// Nothing is pitched that is 43 dB under the loudest, like the ring that a drum leaves.
const AUDIBLE_SHARE: f32 = 1e-3;

/// The steady peaks of a spectrogram.
pub struct Steadiness {
    /// For each frame, whether strings ring about it.
    pub pitched: Vec<bool>,
    /// Those of the pitched frames.
    peaks: Vec<Peak>,
}

impl Steadiness {
    /// `spectra` has a row of compressed power for each frame, which counts for its `weights`.
    pub fn of(
        spectra: ArrayView2<f32>,
        weights: &[f32],
        centres_hz: &[f32],
        frame_seconds: f32,
        threads: Threads,
    ) -> Self {
        let telling = &centres_hz[..centres_hz.partition_point(|&hz| hz < HIGHEST_HZ)];
        let hum = threads.map(telling.len(), |band| quantile(spectra.slice(s![..;4, band]), 0.05));
        let found = threads
            .map(spectra.nrows(), |frame| peaks(spectra.row(frame).to_slice().unwrap_or_default(), telling));
        let lag = frames_in(LAG_SECONDS, frame_seconds);
        let steady = |frame: usize| {
            let rings = |peak: &&Peak| spectra[[frame, peak.index]] > OVER_HUM * hum[peak.index];
            let mut own: Vec<Peak> = found[frame].iter().filter(rings).copied().collect();
            for other in [frame.wrapping_sub(lag), frame + lag] {
                keep_shared(&mut own, found.get(other).map_or(&[], Vec::as_slice), centres_hz[1]);
            }
            own
        };
        let steady: Vec<Vec<Peak>> = threads.map(found.len(), steady);

        let size = |(peaks, weight): (&Vec<Peak>, &f32)| {
            peaks.iter().map(|peak| (weight * peak.height).powi(2)).sum()
        };
        let [held, all] = [&steady, &found].map(|frames| frames.iter().zip(weights).map(size).collect());
        let pitched = pitched(&held, &all, frame_seconds);
        let peaks =
            steady.into_iter().zip(&pitched).filter(|(_, pitched)| **pitched).flat_map(|(peaks, _)| peaks);
        Self { peaks: peaks.collect(), pitched }
    }

    /// How many semitones the steady peaks lie above 440 Hz, within a quarter tone of `expected`.
    pub fn tuning(&self, expected: f32) -> f32 {
        tuning(self.peaks.iter().copied(), expected)
    }
}

/// Keeps the `peaks` that are among the `others` too. Both go from low to high, and are walked together
/// with no branch, since which of them is ahead cannot be foreseen.
fn keep_shared(peaks: &mut Vec<Peak>, others: &[Peak], bin_hz: f32) {
    let (mut own, mut theirs, mut kept) = (0, 0, 0);
    while let (Some(&peak), Some(other)) = (peaks.get(own), others.get(theirs)) {
        let drift_hz = DRIFT * peak.hz + DRIFT_BINS * bin_hz;
        let is_reached = other.hz >= peak.hz - drift_hz;
        peaks[kept] = peak;
        kept += usize::from(is_reached & (other.hz < peak.hz + drift_hz));
        own += usize::from(is_reached);
        theirs += usize::from(!is_reached);
    }
    peaks.truncate(kept);
}

/// Whether each frame is in a pitched stretch, given the size of its steady peaks and of all of them.
fn pitched(held: &Array1<f32>, all: &Array1<f32>, frame_seconds: f32) -> Vec<bool> {
    let [reach, edge] = [REACH_SECONDS, EDGE_SECONDS].map(|seconds| frames_in(seconds, frame_seconds));
    let audible = AUDIBLE_SHARE * highest(&mean_near(all.view(), reach)) + f32::MIN_POSITIVE;
    let [wide, close] = [reach, edge].map(|reach| {
        mean_near(held.view(), reach) / mean_near(all.view(), reach).mapv(|all| all.max(audible))
    });
    let (frames, mut pitched) = (Vec::from_iter(0..held.len()), vec![false; held.len()]);
    for run in frames.split(|&frame| wide[frame] <= PITCHED_SHARES[0]) {
        let mut clear = run.iter().filter(|&&frame| close[frame] > PITCHED_SHARES[1]);
        if let (Some(first), Some(&last)) = (clear.next(), clear.next_back())
            && run.iter().any(|&frame| wide[frame] > PITCHED_SHARES[1])
        {
            pitched[first.saturating_sub(edge / 2)..held.len().min(last + edge)].fill(true);
        }
    }
    pitched
}

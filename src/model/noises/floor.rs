//! What is left of a band when a noise is taken out of it.

use ndarray::{Array1, Array2, Zip};

use crate::dsp::envelope::{at, lowest_near, mean_near, quantile};
use crate::dsp::kernels::{add_scaled, raise, row, row_mut};
use crate::model::fit::Spectrogram;
use crate::model::scales::{BEAT_SECONDS, NOTE_SECONDS};

/// Removing a noise leaves a band's quiet level, plus this share of the music's level there.
pub const KEPT_MUSIC_SHARE: f32 = 0.5;
/// A band's quiet level is this quantile of its beat-long means. A pianist has the pedal up for more of the time than
/// that.
const QUIET_QUANTILE: f32 = 0.02;
/// Turns that quantile into the mean of steady noise. It also makes up for the level that overlap-add loses once a mask
/// has flattened the noise.
const QUIET_BIAS: f32 = 1.8;
/// So many frames on either side of a cut have windows that reach into it.
const CUT_FRAMES: usize = 2;
/// The quiet level is at most this far over the band's lowest short mean. A higher one would be a pedal that is seldom
/// lifted.
const DEEPEST_DB: f32 = 21.0;

/// The level that each band has in its quietest beats: the room's tone, and what of the music never dies away.
///
/// Music that starts straight out of digital silence was not played in a room, and has none.
pub fn quiet_level(observed: &Spectrogram) -> Array1<f32> {
    let (sums, loud) = (&observed.sums, quantile(&observed.sums, 0.5));
    let starts_dry =
        |frame: usize| sums[frame] == 0.0 && at(sums.view(), frame, 2 * CUT_FRAMES as isize) > loud;
    if (0..observed.frames()).any(starts_dry) {
        return Array1::zeros(observed.values.ncols());
    }
    let usual = quantile_of_means(observed, BEAT_SECONDS, QUIET_QUANTILE) * QUIET_BIAS;
    let most =
        quantile_of_means(observed, NOTE_SECONDS, 0.0) * 10.0_f32.powf(0.1 * DEEPEST_DB * observed.exponent);
    Zip::from(&usual).and(&most).map_collect(|usual, most| usual.min(*most))
}

/// For each band, the level that a `share` of its means over so many `seconds` are under, pooled with its neighbours'.
fn quantile_of_means(observed: &Spectrogram, seconds: f32, share: f32) -> Array1<f32> {
    // A window that reaches past an end of the recording, or into digital silence, hears less than is there.
    let mut is_sound = observed.sums.mapv(|sum| f32::from(sum > 0.0));
    [0, observed.frames() - 1].into_iter().for_each(|end| is_sound[end] = 0.0);
    let (whole, length) = (lowest_near(is_sound.view(), CUT_FRAMES), observed.frames_in(seconds));
    let is_whole = |&first: &usize| (first..first + length).all(|frame| whole.get(frame) == Some(&1.0));
    let firsts = Vec::from_iter((0..observed.frames()).step_by(length.div_ceil(2)).filter(is_whole));
    let mut means = Array2::zeros((firsts.len(), observed.values.ncols()));
    for (index, &first) in firsts.iter().enumerate() {
        let mean = row_mut(&mut means, index);
        (first..first + length)
            .for_each(|frame| add_scaled(mean, 1.0 / length as f32, row(&observed.values, frame)));
    }
    let levels = Array1::from_iter(means.columns().into_iter().map(|means| quantile(means, share)));
    mean_near(levels.view(), 1).mapv(|level| level.max(0.0))
}

/// Turns the levels that are to be `kept` into the shares of the `observed` amplitude that keep them: `√(f / v)` in power,
/// and at most 1. Both are power raised to `exponent`.
pub fn into_kept_shares(kept: &mut [f32], observed: &[f32], exponent: f32) {
    for (kept, &observed) in kept.iter_mut().zip(observed) {
        *kept = if *kept < observed { *kept / observed } else { 1.0 };
    }
    raise(kept, 0.5 / exponent);
}

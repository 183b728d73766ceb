//! What is left of a band when a noise is taken out of it.

use ndarray::{Array1, Array2, Zip};

use crate::dsp::envelope::{mean_near, quantile};
use crate::dsp::kernels::{add_scaled, raise, row, row_mut};
use crate::model::fit::Spectrogram;
use crate::model::scales::{BEAT_SECONDS, NOTE_SECONDS};

/// This share of the music's own level is left as well.
pub const KEPT_MUSIC_SHARE: f32 = 0.5;
/// A band's quiet level is measured in this share of its beats. A pianist lifts the pedal for longer than that.
const QUIET_QUANTILE: f32 = 0.02;
/// Steady noise has its mean this far over that quantile, with what overlap-add loses of a level that a mask has flattened.
const QUIET_BIAS: f32 = 1.8;
/// The windows of so many frames reach past each end of a recording.
const CUT_FRAMES: usize = 3;
/// A band that ever falls further than this under that level has no room there: that level is a pedal that is never lifted.
const DEEPEST_DB: f32 = 21.0;

/// The level that each band has in its quietest beats: the room's tone, and what of the music never dies away.
pub fn quiet_level(observed: &Spectrogram) -> Array1<f32> {
    let usual = quantile_of_means(observed, BEAT_SECONDS, QUIET_QUANTILE) * QUIET_BIAS;
    let most =
        quantile_of_means(observed, NOTE_SECONDS, 0.0) * 10.0_f32.powf(0.1 * DEEPEST_DB * observed.exponent);
    Zip::from(&usual).and(&most).map_collect(|usual, most| usual.min(*most))
}

/// For each band, the level that a `share` of its means over so many `seconds` are under, pooled with its neighbours'.
fn quantile_of_means(observed: &Spectrogram, seconds: f32, share: f32) -> Array1<f32> {
    let frames = CUT_FRAMES..observed.frames().saturating_sub(CUT_FRAMES);
    let length = observed.frames_in(seconds);
    let firsts = Vec::from_iter(
        frames.clone().step_by(length.div_ceil(2)).filter(|first| first + length <= frames.end),
    );
    let mut means = Array2::from_elem((firsts.len(), observed.values.ncols()), f32::MIN_POSITIVE);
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

//! The thump's level in each frame of one passage, and how much of it can be heard.
//!
//! Where bass notes cover the thump, its fitted level is unreliable, so the neighbouring frames and the passage's usual
//! level count for more.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip};

use super::floor::{KEPT_MUSIC_SHARE, into_kept_shares};
use crate::dsp::envelope::{frames_in, mean_near};
use crate::model::dictionary::ADDITIVE_EXPONENT;
use crate::model::scales::NOTE_SECONDS;

/// The passage's usual level counts as much as a frame in which this share of the bands is clear of the music.
const USUAL_WEIGHT: f32 = 0.025;
/// A band counts as exposed by the noise's share of it, raised to this.
pub const EXPOSURE_EXPONENT: i32 = 4;

/// A passage's fit within the bands of the pedal's rumble, with a row for each frame.
pub struct Bass<'a> {
    pub observed: ArrayView2<'a, f32>,
    /// What the keys explain, what the pedal does, and what everything does but the field.
    pub keys: Array2<f32>,
    pub pedal: Array2<f32>,
    pub all: Array2<f32>,
    /// The pedal's mean spectrum, which sums to one.
    pub spectrum: ArrayView1<'a, f32>,
    pub quiet: ArrayView1<'a, f32>,
    pub frame_seconds: f32,
}

impl Bass<'_> {
    /// The thump's level in each frame: the mean of the fit's levels nearby, each weighted by its Fisher information,
    /// `Σ (thump / all)²`, and of the usual level.
    pub fn levels(&self) -> Array1<f32> {
        let information = |thump: &Array2<f32>, all: &Array2<f32>| {
            (thump / all).pow2().sum_axis(Axis(1)) / all.ncols().max(1) as f32
        };
        let (fitted, exposure) = (self.pedal.sum_axis(Axis(1)), information(&self.pedal, &self.all));
        let usual = fitted.dot(&exposure) / (exposure.sum() + f32::MIN_POSITIVE);
        // Frames are weighted as if each had the usual level, or one that is fitted too high would count for more.
        let thump = Array2::from_shape_fn(self.all.dim(), |(_, band)| usual * self.spectrum[band]);
        let weights = information(
            &thump,
            &((&self.all - &self.pedal).mapv(|rest| rest.max(f32::MIN_POSITIVE)) + &thump),
        );
        let reach = frames_in(0.8 * NOTE_SECONDS, self.frame_seconds);
        let [sums, weights] = [&fitted * &weights, weights].map(|values| mean_near(values.view(), reach));
        let prior = USUAL_WEIGHT;
        let levels = (sums + prior * usual) / (weights + prior);
        // Where the fit had no pedal, there is none.
        Zip::from(&levels)
            .and(&fitted)
            .map_collect(|&level, &fitted| if fitted > 0.0 { level.max(0.0) } else { 0.0 })
    }

    /// The exposed power of a thump at these `levels`, in each frame: its power in the bands that it dominates.
    pub fn exposed_power(&self, levels: &Array1<f32>) -> Array1<f32> {
        Array1::from_shape_fn(levels.len(), |frame| {
            let observed = self.observed.row(frame).to_vec();
            let mut kept = (&self.keys.row(frame) * KEPT_MUSIC_SHARE + self.quiet).to_vec();
            into_kept_shares(&mut kept, &observed, ADDITIVE_EXPONENT);
            let exposed = |band: usize| {
                let (thump, all) = (levels[frame] * self.spectrum[band], self.all[[frame, band]]);
                let share = thump / all.max(all - self.pedal[[frame, band]] + thump);
                share.min(1.0 - kept[band]).powi(EXPOSURE_EXPONENT)
                    * observed[band].powf(1.0 / ADDITIVE_EXPONENT)
            };
            (0..observed.len()).map(exposed).sum()
        })
    }
}

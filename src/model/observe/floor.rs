//! Steady noise under the music: hiss, hum, or a hall's rumble. It would otherwise pass for the pedal,
//! or for a bass note.
//!
//! It is found by minimum statistics (Martin, 2001): the lowest of each band's means over half a beat.

use ndarray::{Array1, ArrayView2, Zip};

use crate::airls::Threads;
use crate::dsp::envelope::{frames_in, highest};
use crate::dsp::kernels::add_scaled;
use crate::model::scales::{BEAT_SECONDS, PHRASE_SECONDS};

/// Averages are pooled over this many bands either way. That separates steady noise, which dips in each band at a
/// different time, from the pedal, which pauses in all of them at once.
const POOLED_BANDS: usize = 4;
/// After pooling, the mean and the lower quartile of steady noise are both within this factor of its lowest average.
const SPREAD: f32 = 1.3;
/// If the quartile is higher than that, the lowest average was a pause in some other sound. The floor is then lowered
/// by the excess ratio raised to this.
const PAUSE_EXPONENT: i32 = 4;

/// The level of the steady noise in each band of a compressed spectrogram.
#[derive(Clone)]
pub struct Floor {
    /// The lowest average.
    pub lowest: Array1<f32>,
    /// The mean of the steady noise.
    pub level: Array1<f32>,
}

impl Floor {
    /// From those `frames` of `values` that are neither silent nor damaged.
    pub fn of(values: ArrayView2<f32>, frames: &[usize], frame_seconds: f32, threads: Threads) -> Self {
        let (length, zeros) = (frames_in(0.5 * BEAT_SECONDS, frame_seconds), Array1::zeros(values.ncols()));
        let mut floor = Self { lowest: zeros.clone(), level: zeros };
        // In less than a phrase, a held note cannot be told from a hum.
        if frames.len() < frames_in(PHRASE_SECONDS, frame_seconds).max(length) {
            return floor;
        }
        let average = |block: &[usize]| {
            let mut mean = vec![0.0; values.ncols()];
            let rows = block.iter().map(|&frame| values.row(frame).to_slice().unwrap_or_default());
            rows.for_each(|row| add_scaled(&mut mean, 1.0 / length as f32, row));
            Array1::from(mean)
        };
        let averages =
            threads.map(frames.len() / length, |block| average(&frames[block * length..][..length]));
        floor.lowest = averages.iter().fold(averages[0].clone(), |lowest, average| {
            Zip::from(&lowest).and(average).map_collect(|lowest, average| lowest.min(*average))
        });
        // Bands are weighted by the square of their floor, so that a line of hum dominates its pool and is not diluted.
        let scale = highest(&floor.lowest).max(f32::MIN_POSITIVE);
        let weights = floor.lowest.mapv(|lowest| (lowest / scale).powi(2));
        let pool = |values: &Array1<f32>| {
            let (weighted, mut sums) =
                ((values * &weights).to_vec(), vec![f32::MIN_POSITIVE; values.len() + 2 * POOLED_BANDS]);
            (0..=2 * POOLED_BANDS).for_each(|shift| add_scaled(&mut sums[shift..], 1.0, &weighted));
            sums.split_off(POOLED_BANDS)
        };
        let (pools, lowest_pool) =
            (threads.map(averages.len(), |block| pool(&averages[block])), pool(&floor.lowest));
        floor.level = Array1::from(threads.map(values.ncols(), |band| {
            let mut pooled = Vec::from_iter(pools.iter().map(|pool| pool[band].to_bits()));
            // Positive floats are ordered as their bits are.
            let (lower, &mut quartile, _) = pooled.select_nth_unstable(pools.len() / 4);
            let steady = SPREAD * f32::from_bits(lower.iter().copied().fold(quartile, u32::min));
            let stationarity = (steady / f32::from_bits(quartile)).min(1.0).powi(PAUSE_EXPONENT);
            floor.lowest[band] * stationarity * (steady / lowest_pool[band])
        }));
        // Digital silence shows that there is no steady noise, so the floor is lowered by the share of silent frames. A
        // short lead-in changes it little, and a lone held note between silences is not taken for hum.
        let sounding =
            values.rows().into_iter().filter(|frame| frame.iter().any(|&value| value > 0.0)).count();
        let share = (sounding as f32 / values.nrows() as f32).powi(PAUSE_EXPONENT);
        Self { lowest: floor.lowest * share, level: floor.level * share }
    }
}

//! Steady noise under the music: hiss, hum, or a hall's rumble. It would otherwise pass for the pedal,
//! or for a bass note.
//!
//! It is found by minimum statistics (Martin, 2001): the lowest of each band's means over half a beat.

use ndarray::{Array1, ArrayView2, Zip};

use crate::dsp::envelope::{frames_in, highest};
use crate::dsp::kernels::add_scaled;
use crate::model::scales::{BEAT_SECONDS, PHRASE_SECONDS};

/// Averages are pooled over this many bands either way. A pedal pauses in all of them at once, and noise
/// dips in each at its own time.
const POOLED_BANDS: usize = 4;
/// Pooled, steady noise has its mean, and its lower quartile, within this factor of its lowest average.
const SPREAD: f32 = 1.3;
/// Where the quartile is further off, the lowest average is a pause in something else, and the floor falls
/// with this power of the excess.
const PAUSE_EXPONENT: i32 = 4;

/// What never stops, in each band of a compressed spectrogram.
#[derive(Clone)]
pub struct Floor {
    /// The lowest average.
    pub lowest: Array1<f32>,
    /// The mean of the steady noise.
    pub level: Array1<f32>,
}

impl Floor {
    /// From those `frames` of `values` that are neither silent nor damaged.
    pub fn of(values: ArrayView2<f32>, frames: &[usize], frame_seconds: f32) -> Self {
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
        let averages: Vec<Array1<f32>> = frames.chunks_exact(length).map(average).collect();
        floor.lowest = averages.iter().fold(averages[0].clone(), |lowest, average| {
            Zip::from(&lowest).and(average).map_collect(|lowest, average| lowest.min(*average))
        });
        // Each band is pooled by its own floor's power, so that a hum's line stands for itself.
        let scale = highest(&floor.lowest).max(f32::MIN_POSITIVE);
        let weights = floor.lowest.mapv(|lowest| (lowest / scale).powi(2));
        let pool = |values: &Array1<f32>| {
            let (weighted, mut sums) =
                ((values * &weights).to_vec(), vec![f32::MIN_POSITIVE; values.len() + 2 * POOLED_BANDS]);
            (0..=2 * POOLED_BANDS).for_each(|shift| add_scaled(&mut sums[shift..], 1.0, &weighted));
            sums.split_off(POOLED_BANDS)
        };
        let (pools, own, mut pooled) =
            (Vec::from_iter(averages.iter().map(pool)), pool(&floor.lowest), Vec::new());
        for (band, level) in floor.level.iter_mut().enumerate() {
            pooled.clear();
            pooled.extend(pools.iter().map(|pool| pool[band].to_bits()));
            // Positive floats are ordered as their bits are.
            let (lower, &mut quartile, _) = pooled.select_nth_unstable(pools.len() / 4);
            let steady = SPREAD * f32::from_bits(lower.iter().copied().fold(quartile, u32::min));
            let stationarity = (steady / f32::from_bits(quartile)).min(1.0).powi(PAUSE_EXPONENT);
            *level = floor.lowest[band] * stationarity * (steady / own[band]);
        }
        // Digital silence is a pause too. A fade or a lead-in counts for little, and a lone held note is no hum.
        let sounding =
            values.rows().into_iter().filter(|frame| frame.iter().any(|&value| value > 0.0)).count();
        let share = (sounding as f32 / values.nrows() as f32).powi(PAUSE_EXPONENT);
        Self { lowest: floor.lowest * share, level: floor.level * share }
    }
}

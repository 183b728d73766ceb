//! The noise between a passage's partials, whichever source explains it.

use std::ops::Range;

use ndarray::{Array1, Array2, s};

use super::floor::Floor;
use crate::dsp::Bands;
use crate::dsp::envelope::{highest_near, without_spikes};
use crate::dsp::kernels::row;
use crate::model::dictionary::EXPONENT;
use crate::model::fit::Spectrogram;
use crate::model::scales::TOP_HZ;

/// The pedal's rumble lies here. Under it is a hall's, from its air and its traffic.
pub const RUMBLE_HZ: Range<f32> = 40.0..250.0;
/// A partial is this many bands wide either way.
const PARTIAL_BANDS: usize = 2;
const PARTIAL_WIDTH: usize = 2 * PARTIAL_BANDS + 1;
/// Beside a partial, the window leaks this share of it: −29 dB.
const SIDE_LOBES: f32 = 0.1;

pub struct BetweenPartials {
    /// The bands of [`RUMBLE_HZ`], and for each frame the noise in them that is over the floor.
    pub low_bands: Range<usize>,
    pub low: Array2<f32>,
    /// For each frame, the sum of the noise above the top key.
    pub high: Array1<f32>,
}

impl BetweenPartials {
    pub fn of(spectrogram: &Spectrogram, floor: &Floor, bands: &Bands) -> Self {
        let [first, end, top] = [RUMBLE_HZ.start, RUMBLE_HZ.end, TOP_HZ]
            .map(|edge| bands.centres_hz().partition_point(|&hz| hz < edge));
        // The frames' rows are joined end to end, each with a margin of bands, so that one filter along frequency
        // serves them all.
        let (margin, last) = (2 * PARTIAL_BANDS, bands.len() - 1);
        let columns =
            Vec::from_iter((first..end + 2 * margin).map(|band| band.saturating_sub(margin).min(last)));
        let rows = (0..spectrogram.frames()).map(|frame| row(&spectrogram.values, frame));
        let joined = Array1::from_iter(rows.clone().flat_map(|row| columns.iter().map(|&band| row[band])));
        let between =
            without_spikes(joined.view(), PARTIAL_BANDS) - SIDE_LOBES * highest_near(joined.view(), margin);
        let floor =
            floor.lowest.slice(s![first..end]).mapv(|level| level.powf(spectrogram.exponent / EXPONENT));
        let low = Array2::from_shape_fn((spectrogram.frames(), end - first), |(frame, band)| {
            (between[frame * columns.len() + margin + band] - floor[band]).max(0.0)
        });
        let lowest = |bands: &[f32; PARTIAL_WIDTH]| {
            bands.iter().fold(f32::MAX, |low, &level| if level < low { level } else { low })
        };
        let high =
            rows.map(|row| PARTIAL_WIDTH as f32 * row[top..].as_chunks().0.iter().map(lowest).sum::<f32>());
        Self { low_bands: first..end, low, high: high.collect() }
    }
}

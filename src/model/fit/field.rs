//! The noise field: a spectrum that is smooth, and otherwise free in every frame.
//!
//! ```text
//! field(t, band) = Σ_knots level(t, knot) · hat(knot, band) · bins(band)^0.7
//! ```
//!
//! Each hat is a triangle in log frequency that reaches to its neighbours' peaks, so the field is a linear spline, and a level
//! is that of one bin at its knot. It is fitted beside the keys, which would otherwise imitate any noise with their attacks.

use std::ops::Range;

use ndarray::Array2;

use crate::airls::lane::{WIDTH, vectorised};
use crate::dsp::Bands;
use crate::dsp::kernels::{add_scaled_on, dot_pair_on};
use crate::model::dictionary::ADDITIVE_EXPONENT;

/// Under this, a hat would be about as narrow as a partial. The pedal's thump and the room are the noises there.
const LOWEST_HZ: f32 = 200.0;
/// The last knot is at or under this, and its hat stays level above.
const HIGHEST_HZ: f32 = 16_500.0;
/// This follows a cough's formants and a creak's resonances, and cannot follow a note's partials.
const KNOTS_PER_OCTAVE: f32 = 6.0;

#[derive(Clone)]
pub struct Knots(Vec<Hat>);

#[derive(Clone)]
pub struct Hat {
    pub centre_hz: f32,
    /// The hat's area, in bins.
    pub bins: f32,
    /// The bands that it covers, widened to whole vector registers. The hats overlap, and a load that straddles two stores is slow.
    bands: Range<usize>,
    /// What a level of 1 explains in each of those bands.
    template: Vec<f32>,
}

impl Knots {
    pub fn new(bands: &Bands) -> Self {
        let place = |hz: f32| KNOTS_PER_OCTAVE * (hz / LOWEST_HZ).log2();
        let last = place(HIGHEST_HZ.min(bands.centre_hz(bands.len() - 1))).floor();
        let places = Vec::from_iter(bands.centres_hz().iter().map(|&hz| place(hz).min(last)));
        let hat = |knot: f32| {
            let first = places.partition_point(|&place| place <= knot - 1.0) / WIDTH * WIDTH;
            let end =
                places.partition_point(|&place| place < knot + 1.0).next_multiple_of(WIDTH).min(places.len());
            let heights = places[first..end].iter().map(|place| (1.0 - (place - knot).abs()).max(0.0));
            let widths = Vec::from_iter(heights.zip(bands.bins_from(first).map(|bins| bins.len() as f32)));
            Hat {
                centre_hz: LOWEST_HZ * (knot / KNOTS_PER_OCTAVE).exp2(),
                bins: widths.iter().map(|(height, bins)| height * bins).sum(),
                bands: first..end,
                template: widths.iter().map(|(height, bins)| height * bins.powf(ADDITIVE_EXPONENT)).collect(),
            }
        };
        Self((0..=last as usize).map(|knot| hat(knot as f32)).filter(|hat| hat.bins > 0.0).collect())
    }

    pub fn hats(&self) -> &[Hat] {
        &self.0
    }

    /// Adds the field that has these `levels` to a `spectrum`.
    pub fn spread(&self, levels: &[f32], spectrum: &mut [f32]) {
        vectorised!(|simd| for (hat, &level) in self.0.iter().zip(levels) {
            if level > 0.0 {
                add_scaled_on(simd, &mut spectrum[hat.bands.clone()], level, &hat.template);
            }
        });
    }

    /// Gives `take` the index of each hat, and the dot products of its template with two `spectra`.
    pub fn gather(&self, [a, b]: [&[f32]; 2], mut take: impl FnMut(usize, [f32; 2])) {
        vectorised!(|simd| for (knot, Hat { template, bands, .. }) in self.0.iter().enumerate() {
            take(knot, dot_pair_on(simd, template, [&a[bands.clone()], &b[bands.clone()]]));
        });
    }
}

/// The field in some frames.
pub struct Field {
    pub knots: Knots,
    /// A row for each frame, and a column for each knot. A frame that starts at zero is *shut*, and stays so.
    pub levels: Array2<f32>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Framing;

    #[test]
    fn equal_levels_are_white_noise_from_the_first_knot_up() {
        for (rate, size) in [(8000, 256), (44_100, 8192), (192_000, 32_768)] {
            let bands = Bands::fine(Framing::of_size(rate, size));
            let (knots, mut spectrum) = (Knots::new(&bands), vec![0.0; bands.len()]);
            knots.spread(&vec![1.0; knots.hats().len()], &mut spectrum);
            for (band, bins) in
                bands.bins().enumerate().filter(|(band, _)| bands.centre_hz(*band) >= LOWEST_HZ)
            {
                assert!((spectrum[band] / (bins.len() as f32).powf(ADDITIVE_EXPONENT) - 1.0).abs() < 1e-4);
            }
        }
    }
}

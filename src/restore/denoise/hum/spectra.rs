//! The low bins of a spectrogram, from which any steady line can be demodulated.

use std::f64::consts::{PI, TAU};

use ndarray::{Array2, ArrayView1, aview1};

use crate::dsp::kernels::energy;
use crate::dsp::{Complex, Framing};
use crate::restore::scales::STEADY_SECONDS;
use crate::restore::spectrogram::Spectrogram;

/// The window's length, which puts nine bins between two harmonics of the mains.
const WINDOW_MS: f32 = 4e3 * STEADY_SECONDS;

pub struct LowSpectra {
    pub framing: Framing,
    /// The sample that the first frame is centred on.
    pub first_centre: f64,
    /// A row for each bin. Only frames that lie wholly within the samples are here.
    pub bins: Array2<Complex>,
    /// The RMS level of the samples.
    pub level: f32,
}

impl LowSpectra {
    pub fn new(samples: &[f32], rate: u32, highest_hz: f64) -> Self {
        let framing = Framing::of_duration(rate, WINDOW_MS);
        let (mut spectrogram, mut spectrum) =
            (Spectrogram::new(framing), vec![Complex::ZERO; framing.bins()]);
        let count = (framing.bins() - 1).min((highest_hz as f32 / framing.bin_hz()) as usize + 2);
        let frames = spectrogram.whole_frames(samples.len());
        let (first_centre, mut bins) =
            (spectrogram.centre_of(frames.start), Array2::zeros((count, frames.len())));
        for (frame, mut column) in frames.zip(bins.columns_mut()) {
            spectrogram.analyse_frame(samples, frame, &mut spectrum);
            column.assign(&aview1(&spectrum[..count]));
        }
        Self { framing, first_centre, bins, level: (energy(samples) / samples.len() as f64).sqrt() as f32 }
    }

    pub fn frames(&self) -> usize {
        self.bins.ncols()
    }

    /// The phase in radians that a line at `hz` has reached by a `sample`.
    pub fn phase(&self, hz: f64, sample: f64) -> f64 {
        TAU * (hz * sample / f64::from(self.framing.rate)).fract()
    }

    /// The bin that is nearest to `hz`. None if it is above those that are kept.
    pub fn nearest(&self, hz: f64) -> Option<usize> {
        Some((hz / f64::from(self.framing.bin_hz())).round() as usize).filter(|&bin| bin < self.bins.nrows())
    }

    /// For each frame, the z with which `Re z exp(j 2π hz t)` would give what its nearest bin holds.
    pub fn demodulated(&self, hz: f64) -> Option<Vec<Complex>> {
        let bin = self.nearest(hz)?;
        // A Hann window passes sinc(d) / (1 − d²) of a line that is d bins away. Referring
        // the phase to the window's centre negates every other bin.
        let distance = (hz / f64::from(self.framing.bin_hz()) - bin as f64).abs().max(f64::EPSILON);
        let response = (PI * distance).sin() / (PI * distance * (1.0 - distance * distance));
        let scale = if bin % 2 == 0 { 1.0 } else { -1.0 } / response as f32;
        let values: ArrayView1<Complex> = self.bins.row(bin);
        let turned = |(frame, value): (usize, &Complex)| {
            let centre = self.first_centre + (frame * self.framing.hop) as f64;
            value * Complex::from_polar(scale, -self.phase(hz, centre) as f32)
        };
        Some(values.iter().enumerate().map(turned).collect())
    }
}

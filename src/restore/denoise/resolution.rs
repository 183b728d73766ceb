//! Offline, estimates the noise in a stretch of one channel with one length of window.

use ndarray::{Array2, azip};

use super::floor_series::Floor;
use super::gain::{NO_FLOOR, excess, fitted_power, noise_share};
use super::octaves::Octaves;
use super::patches::low_rank;
use super::rebin::rebinned;
use crate::dsp::{Complex, Framing};
use crate::restore::spectrogram::Spectrogram;

/// A cell's expected error is at least this share of the floor, even if all of it is removed: some music hides
/// under the noise.
const LEAST_ERROR: f32 = 0.06;

/// The noise, as estimated with one length of window.
pub struct Estimate {
    /// The waveform to subtract.
    pub noise: Vec<f32>,
    /// The Wiener filter's expected squared error, for each frame and octave.
    pub errors: Array2<f32>,
    /// The sample that the first frame is centred on.
    pub first_centre: f64,
    /// The samples between frames.
    pub hop: f64,
}

pub struct Resolution {
    framing: Framing,
    length: usize,
    spectra: Array2<Complex>,
    /// The floors in this window's bins, with their positions in frames.
    floors: Vec<Floor>,
}

impl Resolution {
    /// The `samples` start at position `origin`. There must be at least one floor, in the bins of any window.
    pub fn new(samples: &[f32], origin: usize, framing: Framing, floors: &[Floor]) -> Self {
        let mut spectrogram = Spectrogram::new(framing);
        let converted = |floor: &Floor| Floor {
            position: spectrogram.frame_at(floor.position - origin as f64),
            power: rebinned(&floor.power, framing.bins()),
        };
        Self {
            framing,
            length: samples.len(),
            floors: floors.iter().map(converted).collect(),
            spectra: spectrogram.analyse(samples),
        }
    }

    /// Estimates the noise, taking the low-rank part of the spectrogram for the music.
    pub fn first_estimate(&self) -> Estimate {
        let (mut excesses, mut floor) = (Array2::zeros(self.spectra.dim()), vec![0.0; self.framing.bins()]);
        for (frame, row) in excesses.rows_mut().into_iter().enumerate() {
            self.floor_at(frame, &mut floor);
            azip!((cell in row, bin in self.spectra.row(frame), floor in &floor) *cell = excess(bin.norm_sqr() / floor));
        }
        let fitted = low_rank(excesses.view());
        self.estimate(1.0, |_, frame, _, music| {
            azip!((music in music, &fitted in fitted.row(frame)) *music = fitted_power(fitted));
        })
    }

    /// Estimates the noise again, taking the waveform that a first estimate `kept` for the music.
    pub fn second_estimate(&self, kept: &[f32], most_removed: f32) -> Estimate {
        let mut spectrum = vec![Complex::ZERO; self.framing.bins()];
        self.estimate(most_removed, |spectrogram, frame, floor, music| {
            spectrogram.analyse_frame(kept, frame, &mut spectrum);
            azip!((music in music, bin in &spectrum, floor in floor) *music = bin.norm_sqr() / floor);
        })
    }

    /// Applies a Wiener filter. `find_music` is given each frame and its floor, and writes the music's power as a
    /// multiple of the floor.
    fn estimate(
        &self,
        most_removed: f32,
        mut find_music: impl FnMut(&mut Spectrogram, usize, &[f32], &mut [f32]),
    ) -> Estimate {
        let (mut spectrogram, octaves) = (Spectrogram::new(self.framing), Octaves::new(self.framing));
        let [mut floor, mut cells] = [(); 2].map(|()| vec![0.0; self.framing.bins()]);
        let mut errors = Array2::zeros((self.spectra.nrows(), octaves.count()));
        let noise = spectrogram.synthesise_each(self.length, |spectrogram, frame, noise| {
            self.floor_at(frame, &mut floor);
            find_music(spectrogram, frame, &floor, &mut cells);
            azip!((noise in noise, cell in &mut cells, bin in self.spectra.row(frame), floor in &floor) {
                let share = noise_share(*cell);
                (*noise, *cell) = (bin * share.min(most_removed), (1.0 - share).max(LEAST_ERROR) * floor);
            });
            errors
                .row_mut(frame)
                .iter_mut()
                .zip(octaves.gather(&cells))
                .for_each(|(error, sum)| *error = sum);
        });
        Estimate { noise, errors, first_centre: spectrogram.centre_of(0), hop: self.framing.hop as f64 }
    }

    /// Interpolates the floor at `frame` into `power`.
    fn floor_at(&self, frame: usize, power: &mut [f32]) {
        let next = self.floors.partition_point(|floor| floor.position < frame as f64);
        let (before, after) =
            (&self.floors[next.saturating_sub(1)], &self.floors[next.min(self.floors.len() - 1)]);
        let share = ((frame as f64 - before.position) / (after.position - before.position).max(f64::EPSILON))
            .clamp(0.0, 1.0) as f32;
        azip!((power in power, a in &before.power, b in &after.power) *power = (a + share * (b - a)).max(NO_FLOOR));
    }
}

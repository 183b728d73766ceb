//! Offline, a stretch of one channel and its floor as one length of window sees them.

use ndarray::{Array2, azip};

use super::course::Floor;
use super::gain::{NO_FLOOR, SURELY_SIGNAL, excess, fitted_power, noise_share};
use super::octaves::Octaves;
use super::patches::low_rank;
use super::rebin::rebinned;
use crate::dsp::{Complex, Framing};
use crate::restore::spectrogram::Spectrogram;

/// Where all is removed, this share of the floor is still expected as error: some music hides under it.
const LEAST_ERROR: f32 = 0.06;

/// The noise as one window sees it.
pub struct Estimate {
    pub noise: Vec<f32>,
    /// For each frame and octave, the squared error that its Wiener filter expects.
    pub errors: Array2<f32>,
    /// The sample that the first frame is centred on, and the samples between frames.
    pub first_centre: f64,
    pub hop: f64,
}

pub struct Resolution {
    framing: Framing,
    length: usize,
    spectra: Array2<Complex>,
    /// In this window's bins, and placed in its frames.
    floors: Vec<Floor>,
}

impl Resolution {
    /// The `samples` start at `origin`. There is at least one floor, and they may have other bins.
    pub fn new(samples: &[f32], origin: usize, framing: Framing, floors: &[Floor]) -> Self {
        let mut spectrogram = Spectrogram::new(framing);
        let own = |floor: &Floor| Floor {
            position: spectrogram.frame_at(floor.position - origin as f64),
            power: rebinned(&floor.power, framing.bins()),
        };
        Self {
            framing,
            length: samples.len(),
            floors: floors.iter().map(own).collect(),
            spectra: spectrogram.analyse(samples),
        }
    }

    /// From the part of the spectrogram that is of low rank.
    pub fn first_estimate(&self) -> Estimate {
        let (mut excesses, mut floor) = (Array2::zeros(self.spectra.dim()), vec![0.0; self.framing.bins()]);
        for (frame, row) in excesses.rows_mut().into_iter().enumerate() {
            self.floor_at(frame, &mut floor);
            azip!((cell in row, bin in self.spectra.row(frame), floor in &floor) *cell = excess(bin.norm_sqr() / floor));
        }
        let fitted = low_rank(excesses.view());
        self.estimate(1.0, |_, frame, floor, music| {
            azip!((music in music, bin in self.spectra.row(frame), floor in floor, &fitted in fitted.row(frame)) {
                *music = fitted_power(fitted).max(bin.norm_sqr() / floor - SURELY_SIGNAL);
            });
        })
    }

    /// From what a first estimate `kept`.
    pub fn second_estimate(&self, kept: &[f32], most_removed: f32) -> Estimate {
        let mut spectrum = vec![Complex::ZERO; self.framing.bins()];
        self.estimate(most_removed, |spectrogram, frame, floor, music| {
            spectrogram.analyse_frame(kept, frame, &mut spectrum);
            azip!((music in music, bin in &spectrum, floor in floor) *music = bin.norm_sqr() / floor);
        })
    }

    /// A Wiener filter. `find_music` is given each frame and its floor, and sets the music's power over that.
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

    fn floor_at(&self, frame: usize, power: &mut [f32]) {
        let next = self.floors.partition_point(|floor| floor.position < frame as f64);
        let (before, after) =
            (&self.floors[next.saturating_sub(1)], &self.floors[next.min(self.floors.len() - 1)]);
        let share = ((frame as f64 - before.position) / (after.position - before.position).max(1e-9))
            .clamp(0.0, 1.0) as f32;
        azip!((power in power, a in &before.power, b in &after.power) *power = (a + share * (b - a)).max(NO_FLOOR));
    }
}

//! The spectrum of the latest window of a stream.

use super::block::Ring;
use crate::dsp::{Bands, Complex, Framing, Stft, sane};

/// Anything fainter is taken for zero, since its power would be denormal and slow: −240 dB.
const FAINTEST_SAMPLE: f32 = 1e-12;

/// Keeps a window of each channel, and transforms it when asked.
pub struct Analyser {
    stft: Stft,
    history: Vec<Ring>,
    frame: Vec<f32>,
    bin_power: Vec<f32>,
    /// Each channel's spectrum at the last analysis.
    pub spectra: Vec<Vec<Complex>>,
    /// The power in each band at the last analysis, averaged over the channels.
    pub power: Vec<f32>,
}

impl Analyser {
    pub fn new(framing: Framing, bands: &Bands, channels: usize) -> Self {
        Self {
            stft: Stft::new(framing),
            history: vec![Ring::new(framing.size); channels],
            frame: vec![0.0; framing.size],
            bin_power: vec![0.0; framing.bins()],
            spectra: vec![vec![Complex::ZERO; framing.bins()]; channels],
            power: vec![0.0; bands.len()],
        }
    }

    pub fn push(&mut self, channel: usize, samples: impl IntoIterator<Item = f32>) {
        let history = &mut self.history[channel];
        for sample in samples {
            history.exchange(if sample.abs() < FAINTEST_SAMPLE { 0.0 } else { sane(sample) });
        }
    }

    pub fn analyse(&mut self, bands: &Bands) {
        let share = 1.0 / self.history.len() as f32;
        self.bin_power.fill(0.0);
        for (history, spectrum) in self.history.iter().zip(&mut self.spectra) {
            history.unroll(&mut self.frame);
            self.stft.analyse(&self.frame, spectrum);
            for (power, bin) in self.bin_power.iter_mut().zip(spectrum.iter()) {
                *power += share * bin.norm_sqr();
            }
        }
        bands.gather(&self.bin_power, &mut self.power);
    }

    pub fn reset(&mut self) {
        self.history.iter_mut().for_each(Ring::clear);
    }
}

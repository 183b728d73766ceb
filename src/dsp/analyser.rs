//! From a frame of samples to its spectra and its power in bands. Both schedules use it.

use super::bands::Bands;
use super::framing::Framing;
use super::sample::sane;
use super::stft::{Complex, Stft};

/// Anything fainter is taken for zero, since its power would be denormal and slow: −240 dB.
const FAINTEST_SAMPLE: f32 = 1e-12;

/// Holds the spectra of one frame. Only `new` and `clone` allocate.
#[derive(Clone)]
pub struct Analyser {
    stft: Stft,
    frame: Vec<f32>,
    bin_values: Vec<f32>,
    /// One channel after another.
    pub spectra: Vec<Complex>,
}

impl Analyser {
    pub fn new(framing: Framing, channels: usize) -> Self {
        Self {
            stft: Stft::new(framing),
            frame: vec![0.0; framing.size],
            bin_values: vec![0.0; framing.bins()],
            spectra: vec![Complex::ZERO; channels * framing.bins()],
        }
    }

    /// Transforms one channel's frame, and returns its spectrum.
    pub fn analyse(&mut self, channel: usize, samples: impl IntoIterator<Item = f32>) -> &[Complex] {
        for (slot, sample) in self.frame.iter_mut().zip(samples) {
            *slot = if sample.abs() < FAINTEST_SAMPLE { 0.0 } else { sane(sample) };
        }
        let bins = self.bin_values.len();
        let spectrum = &mut self.spectra[channel * bins..][..bins];
        self.stft.analyse(&self.frame, spectrum);
        spectrum
    }

    /// Transforms every channel of an interleaved frame.
    pub fn analyse_interleaved(&mut self, frame: &[f32]) {
        match self.channels() {
            1 => _ = self.analyse(0, frame.iter().copied()),
            channels => (0..channels).for_each(|channel| {
                self.analyse(channel, frame.chunks_exact(channels).map(|samples| samples[channel]));
            }),
        }
    }

    pub fn spectrum(&self, channel: usize) -> &[Complex] {
        &self.spectra[channel * self.bin_values.len()..][..self.bin_values.len()]
    }

    /// The power in each band, averaged over the channels.
    pub fn power(&mut self, bands: &Bands, band_power: &mut [f32]) {
        let share = 1.0 / self.channels() as f32;
        self.bin_values.fill(0.0);
        for spectrum in self.spectra.chunks(self.bin_values.len()) {
            self.bin_values
                .iter_mut()
                .zip(spectrum)
                .for_each(|(power, bin)| *power += share * bin.norm_sqr());
        }
        bands.gather(&self.bin_values, band_power);
    }

    /// For two channels, four runs of bands: the power of each, and the real and imaginary parts of
    /// left times the conjugate of right.
    pub fn products(&mut self, bands: &Bands, products: &mut [f32]) {
        let (lefts, rights) = self.spectra.split_at(self.bin_values.len());
        for (part, sums) in products.chunks_mut(bands.len()).enumerate() {
            let bins = self.bin_values.iter_mut().zip(lefts).zip(rights);
            match part {
                0 => bins.for_each(|((value, left), _)| *value = left.norm_sqr()),
                1 => bins.for_each(|((value, _), right)| *value = right.norm_sqr()),
                2 => bins.for_each(|((value, left), right)| *value = (left * right.conj()).re),
                _ => bins.for_each(|((value, left), right)| *value = (left * right.conj()).im),
            }
            bands.gather(&self.bin_values, sums);
        }
    }

    fn channels(&self) -> usize {
        self.spectra.len() / self.bin_values.len()
    }
}

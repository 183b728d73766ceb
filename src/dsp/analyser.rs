//! From a frame of samples to its spectra and its power in bands. Both schedules use it.

use super::bands::Bands;
use super::framing::Framing;
use super::sample::sane;
use super::stft::{Complex, Stft};
use crate::airls::lane::vectorised;

/// Anything fainter is taken for zero, since its power would be denormal and slow: −240 dB.
const FAINTEST_SAMPLE: f32 = 1e-12;

/// Holds the spectra of one frame. Only `new` and `clone` allocate.
#[derive(Clone)]
pub struct Analyser {
    stft: Stft,
    bin_values: Vec<f32>,
    /// One channel after another.
    pub spectra: Vec<Complex>,
}

impl Analyser {
    pub fn new(framing: Framing, channels: usize) -> Self {
        Self {
            stft: Stft::new(framing),
            bin_values: vec![0.0; framing.bins()],
            spectra: vec![Complex::ZERO; channels * framing.bins()],
        }
    }

    /// Windows one channel's frame, ready for [`Self::transform`].
    pub fn window(&mut self, samples: impl Iterator<Item = f32>) {
        self.stft
            .window(samples.map(|sample| if sample.abs() < FAINTEST_SAMPLE { 0.0 } else { sane(sample) }));
    }

    /// Makes that frame the spectrum of `channel`.
    pub fn transform(&mut self, channel: usize) {
        let bins = self.bin_values.len();
        self.stft.transform(&mut self.spectra[channel * bins..][..bins]);
    }

    /// Windows and transforms every channel of an interleaved frame.
    pub fn analyse_interleaved(&mut self, frame: &[f32]) {
        for channel in 0..self.channels() {
            // Only a stride and an offset that are constant are read on vector instructions.
            let pairs = frame.as_chunks::<2>().0.iter();
            match (self.channels(), channel) {
                (1, _) => self.window(frame.iter().copied()),
                (2, 0) => self.window(pairs.map(|pair| pair[0])),
                (2, _) => self.window(pairs.map(|pair| pair[1])),
                (channels, _) => self.window(frame.chunks_exact(channels).map(|samples| samples[channel])),
            }
            self.transform(channel);
        }
    }

    pub fn spectrum(&self, channel: usize) -> &[Complex] {
        &self.spectra[channel * self.bin_values.len()..][..self.bin_values.len()]
    }

    /// The power in each band, averaged over the channels.
    pub fn power(&mut self, bands: &Bands, band_power: &mut [f32]) {
        let share = 1.0 / self.channels() as f32;
        self.bin_values.fill(0.0);
        vectorised!(|_simd| for spectrum in self.spectra.chunks(self.bin_values.len()) {
            for (power, bin) in self.bin_values.iter_mut().zip(spectrum) {
                *power += share * bin.norm_sqr();
            }
        });
        bands.gather(&self.bin_values, band_power);
    }

    /// For two channels, four runs of bands: the power of each, and the real and imaginary parts of
    /// left times the conjugate of right.
    pub fn products(&mut self, bands: &Bands, products: &mut [f32]) {
        let (lefts, rights) = self.spectra.split_at(self.bin_values.len());
        for (part, sums) in products.chunks_mut(bands.len()).enumerate() {
            let bins = self.bin_values.iter_mut().zip(lefts).zip(rights);
            vectorised!(|_simd| match part {
                0 => bins.for_each(|((value, left), _)| *value = left.norm_sqr()),
                1 => bins.for_each(|((value, _), right)| *value = right.norm_sqr()),
                2 => bins.for_each(|((value, left), right)| *value = (left * right.conj()).re),
                _ => bins.for_each(|((value, left), right)| *value = (left * right.conj()).im),
            });
            bands.gather(&self.bin_values, sums);
        }
    }

    fn channels(&self) -> usize {
        self.spectra.len() / self.bin_values.len()
    }
}

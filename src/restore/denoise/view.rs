//! Offline, a stretch of one channel and its floor as one length of window sees them.

use ndarray::{Array2, Zip};

use super::course::Floor;
use super::gain::{NO_FLOOR, excess, fitted_power, noise_share, taper};
use super::patches::low_rank;
use crate::dsp::{Complex, Framing};
use crate::restore::spectrogram::Spectrogram;

/// A line is what stands above the floor's lowest values this many bins to each side, by this ratio.
const LINE_BINS: usize = 2;
const LINE_RATIO: f32 = 2.0;
/// Where all is removed, this share of the floor is still expected as error: some music hides under it.
const LEAST_ERROR: f32 = 0.06;

/// The noise as one window sees it.
pub struct Estimate {
    pub noise: Vec<f32>,
    /// For each frame and bin, the squared error that its Wiener filter expects.
    pub errors: Array2<f32>,
}

pub struct View {
    pub spectrogram: Spectrogram,
    length: usize,
    spectra: Array2<Complex>,
    floors: Array2<f32>,
}

impl View {
    /// The `samples` start at `origin`. There is at least one floor, and they may have other bins.
    pub fn new(samples: &[f32], origin: usize, framing: Framing, floors: &[Floor]) -> Self {
        let mut spectrogram = Spectrogram::new(framing);
        let spectra = spectrogram.analyse(samples);
        let powers: Vec<_> = floors.iter().map(|floor| rebinned(&floor.power, framing.bins())).collect();
        let mut cells = Vec::with_capacity(spectra.len());
        for frame in 0..spectra.nrows() {
            let position = origin as f64 + spectrogram.centre_of(frame);
            let after = floors.partition_point(|floor| floor.position < position);
            let (before, after) = (after.saturating_sub(1), after.min(floors.len() - 1));
            let span = (floors[after].position - floors[before].position).max(1.0);
            let share = ((position - floors[before].position) / span).clamp(0.0, 1.0) as f32;
            let pairs = powers[before].iter().zip(&powers[after]);
            cells.extend(pairs.map(|(a, b)| (a + share * (b - a)).max(NO_FLOOR)));
        }
        let floors = Array2::from_shape_vec(spectra.dim(), cells).expect("each frame has a floor");
        Self { spectrogram, length: samples.len(), spectra, floors }
    }

    /// From the part of the spectrogram that is of low rank.
    pub fn first_estimate(&mut self) -> Estimate {
        let ratios =
            Zip::from(&self.spectra).and(&self.floors).map_collect(|bin, floor| bin.norm_sqr() / floor);
        let mut shares = low_rank(ratios.mapv(excess).view());
        shares.zip_mut_with(&ratios, |share, &ratio| *share = noise_share(fitted_power(ratio, *share)));
        self.estimate(shares, 1.0)
    }

    /// From a first estimate of the `music`.
    pub fn second_estimate(&mut self, music: &[f32], most_removed: f32) -> Estimate {
        let spectra = self.spectrogram.analyse(music);
        let shares = Zip::from(&spectra)
            .and(&self.floors)
            .map_collect(|bin, floor| noise_share(bin.norm_sqr() / floor));
        drop(spectra);
        self.estimate(shares, most_removed)
    }

    fn estimate(&mut self, mut shares: Array2<f32>, most_removed: f32) -> Estimate {
        let noise =
            Zip::from(&self.spectra).and(&shares).map_collect(|bin, share| bin * share.min(most_removed));
        shares.zip_mut_with(&self.floors, |share, floor| *share = (1.0 - *share).max(LEAST_ERROR) * floor);
        Estimate { noise: self.spectrogram.synthesise(noise, self.length), errors: shares }
    }
}

/// The same noise as a window with so many `bins` sees it.
fn rebinned(floor: &[f32], bins: usize) -> Vec<f32> {
    match bins.cmp(&floor.len()) {
        std::cmp::Ordering::Less => coarser(floor, bins),
        std::cmp::Ordering::Equal => floor.to_vec(),
        std::cmp::Ordering::Greater => finer(floor, bins),
    }
}

/// Each bin gathers three of its own widths.
fn coarser(floor: &[f32], bins: usize) -> Vec<f32> {
    let ratio = (floor.len() - 1) as f32 / (bins - 1) as f32;
    let reach = (1.5 * ratio).round() as usize;
    let weights = Vec::from_iter((0..=2 * reach).map(|offset| taper(offset, 2 * reach + 1)));
    let gather = |bin: usize| {
        let centre = (bin as f32 * ratio).round() as usize;
        let nearby = (centre..)
            .zip(&weights)
            .map(|(at, weight)| floor[at.abs_diff(reach).min(floor.len() - 1)] * weight);
        nearby.sum::<f32>() * ratio / (reach as f32 + 0.5)
    };
    (0..bins).map(gather).collect()
}

/// Broad noise is shared among the narrower bins, but a line keeps its height.
fn finer(floor: &[f32], bins: usize) -> Vec<f32> {
    let ratio = (floor.len() - 1) as f32 / (bins - 1) as f32;
    let nearby = |values: &[f32], pick: fn(f32, f32) -> f32| -> Vec<f32> {
        let around =
            |bin: usize| &values[bin.saturating_sub(LINE_BINS)..values.len().min(bin + LINE_BINS + 1)];
        (0..values.len()).map(|bin| around(bin).iter().copied().fold(values[bin], pick)).collect()
    };
    let broad = nearby(&nearby(floor, f32::min), f32::max);
    let with_lines =
        |(power, broad): (&f32, f32)| ratio * power + (1.0 - ratio) * (power - LINE_RATIO * broad).max(0.0);
    let powers = Vec::from_iter(floor.iter().zip(broad).map(with_lines));
    let between = |bin: usize| {
        let below = ((bin as f32 * ratio) as usize).min(powers.len() - 2);
        powers[below] + (bin as f32 * ratio - below as f32) * (powers[below + 1] - powers[below])
    };
    (0..bins).map(between).collect()
}

//! The frequency axis of the factorised spectrogram: single bins low down, merged bins higher up.

use std::ops::Range;

use super::Framing;

/// A band is at most one part in this of its frequency wide: a sixth of a semitone, which still
/// tells partials apart and leaves a quarter as many rows as there are bins.
const RESOLUTION: usize = 96;
/// Fine bands are a tenth of a semitone wide.
const FINE_RESOLUTION: usize = 160;
/// Above this a key has only faint partials, which need not be told apart. Cymbals do need the detail.
pub const TREBLE_HZ: f32 = 5000.0;
/// The live worker gains nothing from frames that are closer together than this.
const LIVE_SPACING_SECONDS: f32 = 0.021;

/// Runs of neighbouring bins that cover a spectrum. Only the constructors allocate.
#[derive(Clone, Debug, PartialEq)]
pub struct Bands {
    framing: Framing,
    /// The first bin of each band, and then the number of bins.
    edges: Vec<usize>,
    single: usize,
    centres_hz: Vec<f32>,
}

impl Bands {
    pub fn new(framing: Framing) -> Self {
        Self::with_widths(framing, |bin| (bin / RESOLUTION).max(1))
    }

    /// Narrower bands, for offline work.
    pub fn fine(framing: Framing) -> Self {
        Self::with_widths(framing, |bin| (bin / FINE_RESOLUTION).max(1))
    }

    /// Fine bands that above [`TREBLE_HZ`] grow wider with the square of the frequency, for notes alone.
    pub fn fine_below_treble(framing: Framing) -> Self {
        let widening = |bin: usize| (bin as f32 * framing.bin_hz() / TREBLE_HZ).max(1.0);
        Self::with_widths(framing, |bin| ((widening(bin) * bin as f32) as usize / FINE_RESOLUTION).max(1))
    }

    /// A band for each bin, as in the paper.
    pub fn every_bin(framing: Framing) -> Self {
        Self::with_widths(framing, |_| 1)
    }

    fn with_widths(framing: Framing, width_at: impl Fn(usize) -> usize) -> Self {
        let bins = framing.bins();
        let next = |&bin: &usize| (bin < bins).then(|| bins.min(bin + width_at(bin)));
        let edges: Vec<usize> = std::iter::successors(Some(0), next).collect();
        let centre_hz = |&[first, end]: &[usize; 2]| 0.5 * (first + end - 1) as f32 * framing.bin_hz();
        Self {
            framing,
            single: edges.array_windows().take_while(|[first, end]| end - first == 1).count(),
            centres_hz: edges.array_windows().map(centre_hz).collect(),
            edges,
        }
    }

    /// Only the bands whose centres are under `hz`.
    pub fn below(&self, hz: f32) -> Self {
        let count = self.centres_hz.partition_point(|&centre| centre < hz).max(1);
        Self {
            framing: self.framing,
            edges: self.edges[..=count].to_vec(),
            single: self.single.min(count),
            centres_hz: self.centres_hz[..count].to_vec(),
        }
    }

    /// The bin after the last band.
    pub fn end(&self) -> usize {
        self.edges[self.len()]
    }

    pub fn framing(&self) -> Framing {
        self.framing
    }

    #[allow(clippy::len_without_is_empty, reason = "there is always a band")]
    pub fn len(&self) -> usize {
        self.centres_hz.len()
    }

    pub fn centre_hz(&self, band: usize) -> f32 {
        self.centres_hz[band]
    }

    pub fn centres_hz(&self) -> &[f32] {
        &self.centres_hz
    }

    /// The bins of each band.
    pub fn bins(&self) -> impl Iterator<Item = Range<usize>> {
        self.bins_from(0)
    }

    /// The bins of each band from this one upwards.
    pub fn bins_from(&self, band: usize) -> impl Iterator<Item = Range<usize>> {
        self.edges[band..].array_windows().map(|&[first, end]| first..end)
    }

    /// How many bands, from the bottom, are a single bin.
    pub fn single(&self) -> usize {
        self.single
    }

    /// The lower edge of each band, and then the upper edge of the last.
    pub fn edges_hz(&self) -> Vec<f32> {
        self.edges.iter().map(|&bin| (bin as f32 - 0.5) * self.framing.bin_hz()).collect()
    }

    /// The live worker is given one frame in this many.
    pub fn live_decimation(&self) -> usize {
        ((LIVE_SPACING_SECONDS / self.framing.hop_seconds()).round() as usize).max(1)
    }

    /// Sums the power of each band's bins.
    pub fn gather(&self, bin_power: &[f32], band_power: &mut [f32]) {
        let (single, merged) = band_power.split_at_mut(self.single);
        single.copy_from_slice(&bin_power[..self.single]);
        for (power, &[first, end]) in merged.iter_mut().zip(self.edges[self.single..].array_windows()) {
            *power = bin_power[first..end].iter().sum();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_cover_every_bin_once() {
        for size in [64, 1024, 16_384] {
            let framing = Framing::of_size(48_000, size);
            let bands = Bands::new(framing);
            let mut widths = vec![0.0; bands.len()];
            bands.gather(&vec![1.0; framing.bins()], &mut widths);
            assert!(bands.bins().map(|bins| bins.len() as f32).eq(widths));
            assert!(bands.bins().flatten().eq(0..framing.bins()));
        }
    }
}

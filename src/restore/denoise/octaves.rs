//! Overlapping bands, in which the windows' expected errors are compared.

use crate::dsp::Framing;
use crate::dsp::kernels::{add_scaled, dot};

/// The bands are an octave apart above this, and evenly spaced below.
const KNEE_HZ: f32 = 150.0;

/// Triangular bands that sum to one in each bin, each stored as its first bin and its weights. Their number depends
/// only on the sample rate.
pub struct Octaves(Vec<(usize, Vec<f32>)>);

impl Octaves {
    pub fn new(framing: Framing) -> Self {
        let octaves = |hz: f32| (1.0 + hz / KNEE_HZ).log2();
        let places = Vec::from_iter((0..framing.bins()).map(|bin| octaves(bin as f32 * framing.bin_hz())));
        let triangle = |band: usize| {
            let first = places.partition_point(|&place| place <= band as f32 - 1.0);
            let weights = places[first..].iter().map(|place| 1.0 - (place - band as f32).abs());
            (first, weights.take_while(|&weight| weight > 0.0).collect())
        };
        Self((0..octaves(framing.rate as f32 / 2.0) as usize + 2).map(triangle).collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The weighted sum of the `bins` in each band.
    pub fn gather(&self, bins: &[f32]) -> impl Iterator<Item = f32> {
        self.0.iter().map(|(first, weights)| dot(weights, &bins[*first..][..weights.len()]))
    }

    /// Sets the `bins` by linear interpolation between the `values` of the bands.
    pub fn spread(&self, values: impl Iterator<Item = f32>, bins: &mut [f32]) {
        bins.fill(0.0);
        self.0
            .iter()
            .zip(values)
            .for_each(|((first, weights), value)| add_scaled(&mut bins[*first..], value, weights));
    }
}

//! Pruning on fewer bands, by summing neighbours in the treble.
//!
//! With `S` the matrix that sums them, `V ≈ H W` gives `V S ≈ H (W S)`. So the activations mean the same, each template still
//! sums to one, and the treble weighs as much in the divergence as it did. What a template learns in a sum is then shared
//! among its bands in the proportions that they had.

use ndarray::{Array2, ArrayView2};

use crate::airls::Threads;
use crate::dsp::kernels::row;
use crate::dsp::{Bands, TREBLE_HZ};

/// So many bands are summed, which at the usual resolution is under half a semitone.
const SUMMED: usize = 4;

pub struct Treble {
    /// The first band that is summed with others.
    first: usize,
    threads: Threads,
}

impl Treble {
    pub fn new(bands: &Bands, threads: Threads) -> Self {
        let lowest = bands.centres_hz().partition_point(|&hz| hz < TREBLE_HZ);
        Self { first: lowest + (bands.len() - lowest) % SUMMED, threads }
    }

    /// `spectra · S`.
    pub fn sum(&self, spectra: ArrayView2<f32>) -> Array2<f32> {
        let width = self.first + (spectra.ncols() - self.first) / SUMMED;
        let mut sums = Array2::zeros((spectra.nrows(), width));
        self.threads.for_chunks(sums.as_slice_mut().unwrap_or_default(), width, |index, sums| {
            let (low, high) = spectra.row(index).to_slice().unwrap_or_default().split_at(self.first);
            sums[..self.first].copy_from_slice(low);
            let runs = sums[self.first..].iter_mut().zip(high.as_chunks::<SUMMED>().0);
            runs.for_each(|(sum, bands)| *sum = bands.iter().sum());
        });
        sums
    }

    /// Scales the `templates` so that they have these `sums`.
    pub fn spread(&self, sums: &Array2<f32>, templates: &mut Array2<f32>) {
        let width = templates.ncols();
        self.threads.for_chunks(templates.as_slice_mut().unwrap_or_default(), width, |index, template| {
            let (low, high) = row(sums, index).split_at(self.first);
            template[..self.first].copy_from_slice(low);
            for (bands, sum) in template[self.first..].as_chunks_mut::<SUMMED>().0.iter_mut().zip(high) {
                let before: f32 = bands.iter().sum();
                *bands =
                    bands.map(|value| if before > 0.0 { value / before } else { 1.0 / SUMMED as f32 } * sum);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Framing;

    #[test]
    fn a_template_keeps_its_sum_and_takes_the_sums_that_it_is_given_at_any_rate() {
        for bands in [8000, 44_100].map(|rate| Bands::fine(Framing::of_size(rate, 1024))) {
            let (treble, mut random) = (Treble::new(&bands, Threads::Caller), fastrand::Rng::with_seed(1));
            let [mut start, learnt] =
                [(); 2].map(|()| Array2::from_shape_simple_fn((3, bands.len()), || random.f32()));
            start.row_mut(1).fill(0.0);
            let sums = treble.sum(learnt.view());
            treble.spread(&sums, &mut start);
            assert!((sums.sum() / learnt.sum() - 1.0).abs() < 1e-5);
            assert!((treble.sum(start.view()) - &sums).iter().all(|error| error.abs() < 1e-5));
        }
    }
}

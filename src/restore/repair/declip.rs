//! Restores clipped peaks.
//!
//! Clipping scatters faint partials all over the spectrum. Each iteration shrinks the faint cells of the
//! spectrogram, puts the unclipped samples back, and keeps each clipped one beyond its ceiling. The threshold falls
//! from one to the next. A cell is judged together with its neighbours in time (social sparsity), which spares a
//! partial's weak moments.
//!
//! That is consistent iterative thresholding, after Kitić and others, "Consistent iterative hard thresholding for
//! signal declipping", 2013, and Siedenburg, Kowalski and Dörfler, "Audio declipping with social sparsity", 2014.

use std::f32::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, azip};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::dsp::{Complex, Framing};
use crate::restore::scales::STEADY_SECONDS;

/// The usual window, in which partials are sparse.
const WINDOW_MS: f32 = 2e3 * STEADY_SECONDS;
/// The steps in which the threshold falls.
const ITERATIONS: usize = 30;
/// The threshold falls through this range, in dB below a tone at the ceiling.
const THRESHOLD_DB: Range<f32> = -16.0..-62.0;

/// Restores clipped samples. Its STFT has sine windows that overlap by half: a tight frame, at half the cost of the
/// usual overlap.
pub struct Declipper {
    window: Vec<f32>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
}

impl Declipper {
    pub fn new(rate: u32) -> Self {
        let (size, mut planner) = (Framing::of_duration(rate, WINDOW_MS).size, RealFftPlanner::new());
        let window = (0..size).map(|index| (PI * (index as f32 + 0.5) / size as f32).sin()).collect();
        Self { window, forward: planner.plan_fft_forward(size), inverse: planner.plan_fft_inverse(size) }
    }

    /// Restores those of the `clipped` samples that come before index `until`. `clipped` holds indices in rising
    /// order.
    pub fn restore(&self, samples: &mut [f32], clipped: &[usize], until: usize) {
        let size = self.window.len();
        for cluster in clipped.chunk_by(|a, b| b - a < 2 * size).filter(|cluster| cluster[0] < until) {
            let (first, last) = (cluster[0], cluster[cluster.len() - 1]);
            let lead = size.min(first);
            let mut stretch = vec![0.0; (last - first + 2 * size).next_multiple_of(size / 2)];
            stretch[size - lead..]
                .iter_mut()
                .zip(&samples[first - lead..])
                .for_each(|(slot, sample)| *slot = *sample);
            let places = Vec::from_iter(cluster.iter().map(|index| index - first + size));
            for (&index, value) in
                cluster.iter().zip(self.solve(stretch, &places)).filter(|(index, _)| **index < until)
            {
                samples[index] = value;
            }
        }
    }

    /// The restored values of the samples at `places` in `stretch`. The iteration uses Nesterov's momentum.
    fn solve(&self, mut stretch: Vec<f32>, places: &[usize]) -> Vec<f32> {
        let bounds = Vec::from_iter(places.iter().map(|&place| stretch[place]));
        let ceiling =
            bounds.iter().map(|bound| f64::from(bound.abs())).sum::<f64>() as f32 / bounds.len() as f32;
        stretch.iter_mut().for_each(|sample| *sample /= ceiling);
        let size = self.window.len();
        let mut spectra = Array2::zeros((2 * stretch.len() / size - 1, size / 2 + 1));
        let (mut values, mut sparse) = (bounds.clone(), vec![0.0; stretch.len()]);
        for iteration in 0..ITERATIONS {
            let db = THRESHOLD_DB.start
                + (THRESHOLD_DB.end - THRESHOLD_DB.start) * iteration as f32 / (ITERATIONS - 1) as f32;
            self.analyse(&stretch, &mut spectra);
            // A tone of amplitude 1 has a magnitude of about a quarter of the size.
            self.shrink(&spectra, (size as f32 / 4.0).powi(2) * 10.0_f32.powf(0.1 * db), &mut sparse);
            let momentum = (iteration + 1) as f32 / (iteration + 4) as f32;
            for ((&place, &bound), value) in places.iter().zip(&bounds).zip(&mut values) {
                let beyond = if bound > 0.0 {
                    bound.max(ceiling * sparse[place])
                } else {
                    bound.min(ceiling * sparse[place])
                };
                stretch[place] = (beyond + momentum * (beyond - std::mem::replace(value, beyond))) / ceiling;
            }
        }
        values
    }

    fn analyse(&self, stretch: &[f32], spectra: &mut Array2<Complex>) {
        let (mut frame, mut scratch) = (self.forward.make_input_vec(), self.forward.make_scratch_vec());
        for (samples, row) in stretch.windows(frame.len()).step_by(frame.len() / 2).zip(spectra.rows_mut()) {
            azip!((slot in &mut frame, sample in samples, weight in &self.window) *slot = sample * weight);
            let done = self.forward.process_with_scratch(
                &mut frame,
                row.into_slice().unwrap_or_default(),
                &mut scratch,
            );
            debug_assert!(done.is_ok(), "the buffers have the wrong length");
        }
    }

    /// Shrinks each cell of `spectra` by the gain `max(0, 1 − threshold / power)`, and resynthesises the result
    /// into `sparse`.
    fn shrink(&self, spectra: &Array2<Complex>, threshold: f32, sparse: &mut [f32]) {
        let (mut spectrum, mut frame) = (self.inverse.make_input_vec(), self.inverse.make_output_vec());
        let (mut scratch, size) = (self.inverse.make_scratch_vec(), frame.len());
        sparse.fill(0.0);
        for index in 0..spectra.nrows() {
            let [before, now, after] = [index.saturating_sub(1), index, (index + 1).min(spectra.nrows() - 1)]
                .map(|row| spectra.row(row));
            azip!((bin in &mut spectrum, before in before, now in now, after in after) {
                let power = 0.5 * now.norm_sqr() + 0.25 * (before.norm_sqr() + after.norm_sqr());
                *bin = now * ((1.0 - threshold / power).max(0.0) / size as f32);
            });
            let done = self.inverse.process_with_scratch(&mut spectrum, &mut frame, &mut scratch);
            debug_assert!(done.is_ok(), "the buffers have the wrong length");
            azip!((sum in &mut sparse[index * size / 2..][..size], sample in &frame, weight in &self.window) *sum += sample * weight);
        }
    }
}

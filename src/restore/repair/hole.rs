//! Fills a hole in the spectrogram. A masked factorisation of the seconds around the hole gives its magnitudes,
//! since the partials outside it tell which notes are sounding. A band that a user has marked may still hold its
//! music, under a noise. There only the missing cells are filled, and in the rest the noise is turned down by
//! [`suppress`].
//!
//! Filling a spectrogram by NMF with missing entries follows Le Roux and others, "Computational auditory induction as a
//! missing-data model-fitting problem with Bregman divergence", 2011.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, s};

use super::{phase, suppress};
use crate::airls::{Airls, Factors};
use crate::dsp::Framing;
use crate::dsp::envelope::{highest_near, mean_near};
use crate::restore::scales::{BAND_LAMBDA, EDGE_SECONDS};
use crate::restore::spectrogram::Spectrogram;

/// The factorisation covers frequencies up to this many times the top of the hole.
const CONTEXT_RATIO: usize = 3;
/// More components than there are notes in the context. The solver prunes the rest.
const STARTING_RANK: usize = 40;
/// The most iterations of each fit.
const ITERATIONS: usize = 40;
/// A fit stops sooner once an iteration changes it by less than this share.
const TOLERANCE: f32 = 2e-3;
/// To tell whether a cell is missing, levels are averaged over this many bins each way.
const MISSING_BINS: usize = 12;
/// A cell is missing if its level, the root of its magnitude, is under this share of the model's: −24 dB. Music is
/// seldom that far under its model.
const MISSING_SHARE: f32 = 0.25;

/// A band of a stretch of samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Hole {
    pub samples: Range<usize>,
    pub hz: Range<f32>,
}

impl Hole {
    pub fn overlaps(&self, other: &Self) -> bool {
        self.samples.start < other.samples.end
            && other.samples.start < self.samples.end
            && self.hz.start < other.hz.end
            && other.hz.start < self.hz.end
    }

    /// Its frames and bins in a spectrogram that starts at sample `origin`, with one more all round,
    /// since the window spreads damage.
    fn cells(
        &self,
        spectrogram: &Spectrogram,
        origin: usize,
        shape: (usize, usize),
    ) -> (Range<usize>, Range<usize>) {
        let widened = |[low, high]: [f64; 2], count: usize| {
            count.min((low - 1.0).ceil() as usize)..count.min((high + 2.0).floor() as usize)
        };
        let frames =
            [self.samples.start, self.samples.end].map(|at| spectrogram.frame_at(at as f64 - origin as f64));
        let bins = [self.hz.start, self.hz.end].map(|hz| f64::from(hz / spectrogram.framing.bin_hz()));
        (widened(frames, shape.0), widened(bins, shape.1))
    }
}

/// How many bins are factorised to fill a hole that ends at bin `end`.
pub fn context_bins(end: usize, framing: Framing) -> usize {
    (CONTEXT_RATIO * end).min(framing.bins())
}

/// Mends `hole` in `samples`, which start at position `origin`. Unless it `is_lost`, it may hold a noise over the
/// music. The `unfilled` holes are masked out of the fit.
pub fn fill<'a>(
    samples: &mut [f32],
    origin: usize,
    framing: Framing,
    (hole, is_lost): (&'a Hole, bool),
    unfilled: impl Iterator<Item = &'a Hole>,
) {
    let mut spectrogram = Spectrogram::new(framing);
    let spectra = spectrogram.analyse(samples);
    let (frames, bins) = hole.cells(&spectrogram, origin, spectra.dim());
    let top = context_bins(bins.end, framing);

    // Square roots of magnitudes, so that squared error sees the quiet partials too.
    let levels = spectra.slice(s![.., ..top]).mapv(|bin| bin.norm_sqr().sqrt().sqrt());
    let mut observed = levels.map(|_| true);
    for hole in unfilled.chain([hole]) {
        let (frames, bins) = hole.cells(&spectrogram, origin, observed.dim());
        observed.slice_mut(s![frames, bins]).fill(false);
    }
    let (model, templates) = factorise(levels.view(), observed.view());
    let errors = (&levels - &model) * observed.mapv(f32::from);
    let magnitudes = Array2::from_shape_fn((frames.len(), bins.len()), |(offset, bin)| {
        let (frame, bin) = (frames.start + offset, bins.start + bin);
        let carried = [frames.start.wrapping_sub(1), frames.end].map(|edge| {
            errors.get((edge, bin)).map_or(0.0, |error| {
                error * (-(edge.abs_diff(frame) as f32) * framing.hop_seconds() / EDGE_SECONDS).exp()
            })
        });
        (model[[frame, bin]] + carried[0] + carried[1]).max(0.0).powi(2)
    });

    let mut kept = Array2::from_elem(magnitudes.dim(), None);
    if !is_lost {
        let sound = levels.slice(s![frames.clone(), ..]);
        let gains = suppress::gains(sound.pow2().view(), templates.pow2().view(), &bins);
        let missing =
            missing(sound.slice(s![.., bins.clone()]), magnitudes.sqrt().view(), framing.size / framing.hop);
        kept =
            Zip::from(&gains).and(&missing).map_collect(|&gain, &missing| (missing == 0.0).then_some(gain));
    }
    let (first, change) =
        phase::correction(&mut spectrogram, spectra.view(), (frames, bins), magnitudes.view(), kept.view());
    for (sample, change) in
        samples.iter_mut().skip(first.max(0) as usize).zip(&change[(-first).max(0) as usize..])
    {
        *sample += change;
    }
}

/// 1 for each cell whose level is far under the `expected` one, and for the cells near it, and 0 elsewhere. A
/// window is `hops` frames long, and spreads the loss that far.
fn missing(levels: ArrayView2<f32>, expected: ArrayView2<f32>, hops: usize) -> Array2<f32> {
    let along = |values: ArrayView2<f32>, axis: usize, filter: &dyn Fn(ArrayView1<f32>) -> Array1<f32>| {
        let mut filtered = values.to_owned();
        Zip::from(filtered.lanes_mut(Axis(axis)))
            .and(values.lanes(Axis(axis)))
            .for_each(|mut lane, cells| lane.assign(&filter(cells)));
        filtered
    };
    let [levels, expected] =
        [levels.view(), expected.view()].map(|cells| along(cells, 1, &|row| mean_near(row, MISSING_BINS)));
    let lacking = Zip::from(&levels)
        .and(&expected)
        .map_collect(|level, expected| f32::from(*level < MISSING_SHARE * expected));
    let widened = along(lacking.view(), 1, &|row| highest_near(row, MISSING_BINS));
    along(widened.view(), 0, &|column| highest_near(column, hops))
}

/// The mean of a masked NMF and an AIRLS-MC fit, which err differently, and the NMF's templates, in rows.
fn factorise(levels: ArrayView2<f32>, observed: ArrayView2<bool>) -> (Array2<f32>, Array2<f32>) {
    let solver =
        Airls::new(STARTING_RANK).lambda(BAND_LAMBDA).max_iterations(ITERATIONS).tolerance(TOLERANCE);
    let nmf = solver.masked_nmf(levels, observed);
    let templates =
        nmf.as_ref().map_or_else(|_| Array2::zeros((0, levels.ncols())), |fit| fit.v.t().to_owned());
    let fits = [nmf, solver.complete(levels, observed)];
    let add = |mean, fit: &Factors| mean + fit.reconstruct() / fits.len() as f32;
    (fits.iter().flatten().fold(Array2::zeros(levels.dim()), add), templates)
}

//! One pass over the frames, which updates the activations and the templates together.
//!
//! With templates that sum to one, the majoriser of the Kullback-Leibler divergence is a term for `H`
//! plus a term for `W`. So both steps can be taken from one gradient, as in expectation-maximisation.
//!
//! The updates are those of Lee and Seung, "Algorithms for non-negative matrix factorization", 2001, with the penalty's
//! term added.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, aview_mut2, aview2, s};
use pulp::Simd;

use super::gradient::{Divergence, Gradient};
use super::problem::{LEAST_VALUE, Problem};
use super::update::step;
use crate::airls::lane::{WIDTH, vectorised};
use crate::airls::matrix::Matrix;

/// The most frames that one thread updates at a time, so that their gradient stays in the cache.
const TILE_FRAMES: usize = 3 * WIDTH;
/// One thread sums up to this many templates at a time, over its tiles in turn, so sums do not vary with the threads.
const MOST_TEMPLATES: usize = 24;
/// A small dictionary is cut into parts of this many, which fill the registers, so that every thread has some.
const FEWEST_TEMPLATES: usize = 6;
/// An activation that falls under this share of its frame's sum is pruned.
const PRUNED_SHARE: f32 = 1e-4;

/// A value for each frame of a tile, padded with zeros.
type PerFrame = [f32; TILE_FRAMES];
const ONES: PerFrame = [1.0; TILE_FRAMES];

/// The iterations on a [`Problem`], and what they keep from one to the next.
pub struct Iteration<'a, 'b> {
    problem: &'a Problem<'b>,
    tiles: Vec<Tile>,
    /// The frames in each tile but the last.
    tile_frames: usize,
    /// For each group and each tile: the penalty's slope in each frame.
    slopes: Vec<PerFrame>,
    /// Each group's [`shares`](super::Group::shares).
    shares: Vec<Vec<f32>>,
    /// `W`.
    templates: Matrix,
}

/// The frames that one thread updates. Apart from the two matrix products, each operation works on a whole [`PerFrame`]
/// at once.
struct Tile {
    first: usize,
    frames: usize,
    /// `1 / ℓ`.
    scales: PerFrame,
    /// For each template: `H`; and `H / ℓ` as it was before its update, for that of the templates.
    activations: Vec<PerFrame>,
    weighted: Vec<PerFrame>,
    /// For each group, `s`.
    levels: Vec<PerFrame>,
    gradient: Gradient,
}

impl<'a, 'b> Iteration<'a, 'b> {
    pub fn new(problem: &'a Problem<'b>, activations: ArrayView2<f32>, templates: ArrayView2<f32>) -> Self {
        let (Problem { groups, threads, .. }, frames) = (problem, activations.nrows());
        // An even number of equal tiles keeps two threads equally busy.
        let tile_frames = frames.div_ceil(frames.div_ceil(TILE_FRAMES).next_multiple_of(2).max(1)).max(1);
        let tile = |index: usize| {
            Tile::new(problem, activations, index * tile_frames..frames.min((index + 1) * tile_frames))
        };
        let tiles = threads.map(frames.div_ceil(tile_frames), tile);
        let slopes = vec![[0.0; TILE_FRAMES]; groups.len() * tiles.len()];
        let shares = threads.map(groups.len(), |index| groups[index].shares(frames));
        Self { problem, tiles, tile_frames, slopes, shares, templates: Matrix::of(templates) }
    }

    /// Lowers the cost. The templates move only if any has a finite prior weight.
    pub fn lower(&mut self) {
        self.reweight();
        let Self { problem, tiles, slopes, templates, .. } = self;
        let (count, tiny) = (tiles.len(), problem.tiny());
        problem.threads.for_chunks(tiles, 1, |index, tile| {
            tile[0].update(problem, templates, slopes.iter().skip(index).step_by(count), tiny);
        });
        if problem.prior_weights.iter().any(|weight| weight.is_finite()) {
            self.update_templates();
        }
    }

    /// Copies out `H` and `W` as they now are.
    pub fn read(&self, activations: &mut Array2<f32>, templates: &mut Array2<f32>) {
        let mut parts = Vec::from_iter(activations.axis_chunks_iter_mut(Axis(0), self.tile_frames));
        self.problem.threads.for_chunks(&mut parts, 1, |index, part| {
            part[0].assign(&by_frame(&self.tiles[index].activations, self.tiles[index].frames));
        });
        templates.assign(&self.templates.view());
    }

    fn reweight(&mut self) {
        let Problem { groups, threads, observed, .. } = self.problem;
        threads.for_chunks(&mut self.slopes, self.tiles.len(), |index, slopes| {
            let (mut levels, mut joined) =
                (Vec::with_capacity(observed.nrows()), vec![0.0; observed.nrows()]);
            self.tiles.iter().for_each(|tile| levels.extend_from_slice(&tile.levels[index][..tile.frames]));
            groups[index].reweight(&levels, &self.shares[index], &mut joined);
            for (run, values) in slopes.iter_mut().zip(joined.chunks(self.tile_frames)) {
                run[..values.len()].copy_from_slice(values);
            }
        });
    }

    /// `w ← w ⊙ Hᵀ (V ⊘ H W) / ℓ + κ w₀`, scaled to sum to one.
    ///
    /// The product is summed over each half of the frames apart. Each of two threads then reads only the gradients that
    /// it has just made, which matters where cores share no cache.
    fn update_templates(&mut self) {
        let Problem { priors, prior_weights, threads, .. } = self.problem;
        let length = (priors.nrows() / (2 * threads.count())).next_multiple_of(FEWEST_TEMPLATES);
        let length = length.clamp(FEWEST_TEMPLATES, MOST_TEMPLATES);
        let (parts, halves) = (priors.nrows().div_ceil(length), self.tiles.split_at(self.tiles.len() / 2));
        let rows = |part: usize| part * length..priors.nrows().min((part + 1) * length);
        let mut sums = threads.map(2 * parts, |job| {
            let (tiles, rows) = (if job < parts { halves.0 } else { halves.1 }, rows(job % parts));
            let mut sums = [Matrix::zeros(rows.len(), priors.ncols())];
            for tile in tiles {
                tile.gradient
                    .add_to_templates(by_frame(&tile.weighted[rows.clone()], tile.frames), &mut sums);
            }
            sums
        });
        let (earlier, later) = sums.split_at_mut(parts);
        let templates = self.templates.view_mut().into_axis_chunks_iter_mut(Axis(0), length);
        threads.for_chunks(&mut Vec::from_iter(templates.zip(earlier)), 1, |part, job| {
            let (templates, [sums]) = &mut job[0];
            for (in_part, (template, row)) in templates.rows_mut().into_iter().zip(rows(part)).enumerate() {
                adapt(
                    template.into_slice().unwrap_or_default(),
                    (sums.row_mut(in_part), later[part][0].row(in_part)),
                    priors.row(row).to_slice().unwrap_or_default(),
                    prior_weights[row],
                );
            }
        });
    }
}

impl Tile {
    /// Takes some `frames` of the `activations`.
    fn new(problem: &Problem, activations: ArrayView2<f32>, frames: Range<usize>) -> Self {
        let (first, loudness) = (frames.start, &problem.loudness[frames.clone()]);
        let (frames, zeros) = (frames.len(), |count| vec![[0.0; TILE_FRAMES]; count]);
        let mut tile = Self {
            first,
            frames,
            scales: std::array::from_fn(|frame| loudness.get(frame).map_or(0.0, |loudness| loudness.recip())),
            activations: zeros(activations.ncols()),
            weighted: zeros(activations.ncols()),
            levels: zeros(problem.groups.len()),
            gradient: Gradient::new(Divergence::KullbackLeibler, frames, problem.observed.ncols()),
        };
        by_frame_mut(&mut tile.activations, frames).assign(&activations.slice(s![first..first + frames, ..]));
        tile.sum_groups(problem);
        tile
    }

    /// `h ← h · r`, with [`step`]'s factor `r` for the numerator `(V ⊘ H W) Wᵀ`. Each group has one of the `slopes`.
    fn update<'a>(
        &mut self,
        problem: &Problem,
        templates: &Matrix,
        slopes: impl Iterator<Item = &'a PerFrame>,
        tiny: f32,
    ) {
        let (activations, count) = (by_frame(&self.activations, self.frames), self.activations.len());
        let [mut numerators, mut penalties] = [(); 2].map(|()| vec![[0.0; TILE_FRAMES]; count]);
        let observed = problem.observed.slice(s![self.first..self.first + self.frames, ..]);
        self.gradient.evaluate(observed, activations, templates, tiny);
        templates.dots(activations, [&self.gradient.numerator], [by_frame_mut(&mut numerators, self.frames)]);
        vectorised!(|simd| {
            for (group, slope) in problem.groups.iter().zip(slopes) {
                for sum in &mut penalties[group.templates.clone()] {
                    add_product(simd, sum, slope, &ONES);
                }
            }
            let mut least = [tiny; TILE_FRAMES];
            for (run, weighted) in self.activations.iter().zip(&mut self.weighted) {
                *weighted = [0.0; TILE_FRAMES];
                add_product(simd, weighted, run, &self.scales);
                add_product(simd, &mut least, run, &[PRUNED_SHARE; TILE_FRAMES]);
            }
            let (least, mut first) = (vec![least; count], 0);
            for runs in self.activations.chunk_by_mut(|a, b| is_silent(a) == is_silent(b)) {
                let [up, slopes, least] = [&numerators[first..], &penalties[first..], &least[..]];
                first += runs.len();
                if is_silent(&runs[0]) {
                    continue;
                }
                let parts = up.as_flattened().iter().zip(slopes.as_flattened()).zip(least.as_flattened());
                for (h, ((&p, &c), &least)) in runs.as_flattened_mut().iter_mut().zip(parts) {
                    *h = step(Divergence::KullbackLeibler, *h, p, c, least);
                }
            }
        });
        let ceilings = self.activations.iter_mut().zip(problem.ceilings.unwrap_or_default());
        ceilings
            .filter(|(_, most)| most.is_finite())
            .for_each(|(run, &most)| *run = run.map(|h| h.min(most)));
        self.sum_groups(problem);
    }

    fn sum_groups(&mut self, problem: &Problem) {
        vectorised!(|simd| for (group, level) in problem.groups.iter().zip(&mut self.levels) {
            let mut sum = [0.0; TILE_FRAMES];
            for run in &self.activations[group.templates.clone()] {
                add_product(simd, &mut sum, run, &self.scales);
            }
            *level = sum;
        });
    }
}

/// One template's update, from its sums over the two halves of the frames. An infinite `prior_weight` leaves it as it is.
fn adapt(template: &mut [f32], (sums, later): (&mut [f32], &[f32]), prior: &[f32], prior_weight: f32) {
    vectorised!(|_simd| {
        for (((sum, later), value), prior) in sums.iter_mut().zip(later).zip(&*template).zip(prior) {
            *sum = (*sum + later) * value + prior_weight * prior;
        }
        let scale = 1.0 / ArrayView1::from(&*sums).sum();
        if scale.is_normal() {
            for (value, sum) in template.iter_mut().zip(&*sums) {
                *value = if sum * scale > LEAST_VALUE { sum * scale } else { 0.0 };
            }
        }
    });
}

/// Some `runs` as a matrix with a row for each of so many `frames`.
fn by_frame(runs: &[PerFrame], frames: usize) -> ArrayView2<'_, f32> {
    aview2(runs).reversed_axes().split_at(Axis(0), frames).0
}

fn by_frame_mut(runs: &mut [PerFrame], frames: usize) -> ArrayViewMut2<'_, f32> {
    aview_mut2(runs).reversed_axes().split_at(Axis(0), frames).0
}

#[inline(always)]
fn is_silent(run: &PerFrame) -> bool {
    run.iter().fold(0, |bits, h| bits | h.to_bits()) == 0
}

/// Adds `a · b`, frame by frame. A tile's frames fill whole registers of any width.
#[inline(always)]
fn add_product<S: Simd>(simd: S, sum: &mut PerFrame, a: &PerFrame, b: &PerFrame) {
    let (sum, a, b) = (S::as_mut_simd_f32s(sum).0, S::as_simd_f32s(a).0, S::as_simd_f32s(b).0);
    for index in 0..TILE_FRAMES / S::F32_LANES {
        sum[index] = simd.mul_add_e_f32s(a[index], b[index], sum[index]);
    }
}

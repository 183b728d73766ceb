//! Live, the low-rank fit to the newest frame, from patches of the last few frames.
//!
//! This is Algorithm 1 with bounded work and no allocation: it alternates on one component at a
//! time, starting from the newest frame, and prunes at the first that falls under the cut-off.

use pulp::Simd;

use super::gain::{excess, noise_edge, taper};
use crate::airls::lane::{Lane, WIDTH, vectorised};
use crate::dsp::{Framing, part_of};

/// Two windows' worth, when frames are a quarter of a window apart.
const FRAMES: usize = 8;
const BINS: usize = 2 * WIDTH;
const MOST_COMPONENTS: usize = 2;
const ALTERNATIONS: usize = 2;

/// One frame of a patch.
type RecentRow = [Lane; 2];

pub struct RecentFrames {
    /// For each sixteen bins, with an empty group at either end: the frames, the newest first.
    groups: Vec<[Lane; FRAMES]>,
    /// Frames that come closer together than a quarter of a window take each other's place.
    stride: usize,
    until_kept: usize,
    tapers: RecentRow,
    fitted: Vec<Lane>,
}

impl RecentFrames {
    pub fn new(framing: Framing) -> Self {
        let groups = framing.bins().div_ceil(WIDTH) + 2;
        Self {
            groups: vec![[Lane::ZERO; FRAMES]; groups],
            stride: (framing.size as f32 / 4.0 / framing.hop as f32).round().max(1.0) as usize,
            until_kept: 0,
            tapers: [0, WIDTH].map(|first| Lane(std::array::from_fn(|bin| taper(first + bin, BINS)))),
            fitted: vec![Lane::ZERO; groups],
        }
    }

    pub fn reset(&mut self) {
        self.groups.fill([Lane::ZERO; FRAMES]);
        self.until_kept = 0;
    }

    /// Takes a frame's power over the floor.
    pub fn take(&mut self, ratios: &[f32]) {
        if self.until_kept == 0 {
            self.groups.iter_mut().for_each(|frames| frames.copy_within(..FRAMES - 1, 1));
            self.until_kept = self.stride;
        }
        self.until_kept -= 1;
        self.fitted.fill(Lane::ZERO);
        vectorised!(|_simd| {
            for (frames, ratios) in self.groups[1..].iter_mut().zip(ratios.chunks(WIDTH)) {
                for (cell, &ratio) in frames[0].0.iter_mut().zip(ratios) {
                    *cell = excess(ratio);
                }
            }
        });
    }

    /// Fits one of some `parts` of that frame's bins.
    pub fn fit(&mut self, part: usize, parts: usize) {
        let (edge, groups) = (noise_edge(FRAMES, BINS), part_of(self.groups.len() - 1, part, parts));
        vectorised!(|simd| {
            for (group, pair) in groups.clone().zip(self.groups[groups.start..].windows(2)) {
                let newest =
                    fit_newest(simd, std::array::from_fn(|frame| [pair[0][frame], pair[1][frame]]), edge);
                for (half, lane) in newest.iter().enumerate() {
                    self.fitted[group + half].add_product(simd, lane, &self.tapers[half]);
                }
            }
        });
    }

    /// The fit to the frame's [`excess`], sixteen bins at a time.
    pub fn fitted(&self) -> &[Lane] {
        &self.fitted[1..]
    }
}

#[inline(always)]
fn fit_newest<S: Simd>(simd: S, mut residual: [RecentRow; FRAMES], edge: f32) -> RecentRow {
    let mut newest = [Lane::ZERO; 2];
    for _ in 0..MOST_COMPONENTS {
        let (mut u, mut v) = ([0.0; FRAMES], residual[0]);
        for _ in 0..ALTERNATIONS {
            for (weight, row) in u.iter_mut().zip(&residual) {
                *weight = dot(simd, row, &v);
            }
            let norm = u.iter().map(|weight| weight * weight).sum::<f32>().sqrt().max(f32::EPSILON);
            v = [Lane::ZERO; 2];
            for (weight, row) in u.iter_mut().zip(&residual) {
                *weight /= norm;
                add_scaled(simd, &mut v, *weight, row);
            }
        }
        if dot(simd, &v, &v) < edge * edge {
            break;
        }
        add_scaled(simd, &mut newest, u[0], &v);
        for (row, weight) in residual.iter_mut().zip(u) {
            add_scaled(simd, row, -weight, &v);
        }
    }
    newest
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &RecentRow, b: &RecentRow) -> f32 {
    let mut sum = Lane::ZERO;
    sum.add_product(simd, &a[0], &b[0]);
    sum.add_product(simd, &a[1], &b[1]);
    sum.sum(simd)
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, sum: &mut RecentRow, weight: f32, row: &RecentRow) {
    sum[0].add_scaled(simd, weight, &row[0]);
    sum[1].add_scaled(simd, weight, &row[1]);
}

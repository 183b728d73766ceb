//! The leading singular vectors, by randomised subspace iteration from a fixed seed.
//!
//! The method is that of Halko, Martinsson and Tropp, "Finding structure with randomness", 2011.

use super::data::Data;
use super::eigen::eigenpairs;
use super::lane::{vectorised, weighted_sum};
use super::panels::Panels;
use super::square::Square;
use super::threads::Threads;

/// The most spare directions, which make the last wanted ones accurate.
const OVERSAMPLING: usize = 8;
const SEED: u64 = 2017;

/// `Y ≈ U Vᵀ`, where the columns of both are orthogonal and have the norms √σ.
pub struct Svd {
    pub factors: [Panels; 2],
    /// σ, largest first.
    pub values: Vec<f32>,
}

impl Svd {
    /// `rank` is at most the matrix's smaller side. Each of the `passes` multiplies by `Y` and `Yᵀ`.
    pub fn new(data: &Data, rank: usize, passes: usize, threads: Threads) -> Self {
        let (rows, columns) = (data.y.rows, data.transposed.rows);
        let width = (rank + OVERSAMPLING.min(rank.div_ceil(2))).min(rows).min(columns);
        let mut random = fastrand::Rng::with_seed(SEED);
        let mut right = Panels::from_fn(columns, width, |_, _| random.f32() - 0.5);
        let (mut left, mut gram) = (Panels::zeros(rows, width), Square::zeros(width));
        for pass in 1..=passes {
            data.y.times(&right, &mut left, threads);
            orthonormalise(&mut left, &mut gram, threads);
            if pass == passes {
                orthonormalise(&mut left, &mut gram, threads);
            }
            data.transposed.times(&left, &mut right, threads);
            if pass < passes {
                orthonormalise(&mut right, &mut gram, threads);
            }
        }

        // Now Y ≈ left · rightᵀ, and one rotation makes the columns of `right` orthogonal too.
        right.transposed_times(&right, &mut gram, threads);
        let pairs = &eigenpairs(&gram)[..rank];
        let values: Vec<f32> = pairs.iter().map(|(square, _)| square.max(f32::MIN_POSITIVE).sqrt()).collect();
        let factors = [(left, 0.5), (right, -0.5)].map(|(basis, exponent)| {
            let scales: Vec<f32> =
                values.iter().map(|value| value.max(f32::EPSILON).powf(exponent)).collect();
            let mut factor = Panels::zeros(basis.rows(), rank);
            factor.update(threads, |index, panel| {
                vectorised!(|simd| for (column, lane) in panel.iter_mut().enumerate() {
                    *lane = weighted_sum(simd, &pairs[column].1, basis.panel(index)) * scales[column];
                });
            });
            factor
        });
        Self { factors, values }
    }
}

/// Cholesky QR. Where columns are nearly dependent, a second go finishes what the first began.
fn orthonormalise(basis: &mut Panels, gram: &mut Square, threads: Threads) {
    /// Lifts the diagonal clear of the Gram matrix's rounding errors.
    const LIFT: f32 = 1.0 + 1e-5;
    basis.transposed_times(basis, gram, threads);
    (0..gram.size()).for_each(|index| *gram.diagonal_mut(index) *= LIFT);
    gram.factorise();
    basis.update(threads, |_, panel| vectorised!(|simd| gram.substitute_forwards(simd, panel)));
}

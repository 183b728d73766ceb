//! A tall matrix, stored so that sixteen rows are worked on at once.

use ndarray::Array2;
use pulp::Simd;

use super::lane::{Lane, WIDTH, vectorised};
use super::square::Square;
use super::threads::Threads;

/// A *panel* is sixteen rows, with one [`Lane`] for each column. Rows past the last are zero.
#[derive(Clone)]
pub struct Panels {
    lanes: Vec<Lane>,
    rows: usize,
    columns: usize,
}

impl Panels {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { lanes: vec![Lane::ZERO; rows.div_ceil(WIDTH) * columns], rows, columns }
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f32) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, lane) in matrix.lanes[row / WIDTH * columns..][..columns].iter_mut().enumerate() {
                lane.0[row % WIDTH] = entry(row, column);
            }
        }
        matrix
    }

    pub fn to_array(&self) -> Array2<f32> {
        let entry = |(row, column): (usize, usize)| self.panel(row / WIDTH)[column].0[row % WIDTH];
        Array2::from_shape_fn((self.rows, self.columns), entry)
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn lanes(&self) -> &[Lane] {
        &self.lanes
    }

    pub fn lanes_mut(&mut self) -> &mut [Lane] {
        &mut self.lanes
    }

    #[inline(always)]
    pub fn panel(&self, index: usize) -> &[Lane] {
        &self.lanes[index * self.columns..][..self.columns]
    }

    #[inline(always)]
    pub fn panels(&self) -> std::slice::ChunksExact<'_, Lane> {
        self.lanes.chunks_exact(self.columns.max(1))
    }

    /// Gives `work` each panel, with its number.
    pub fn update(&mut self, threads: Threads, work: impl Fn(usize, &mut [Lane]) + Sync) {
        threads.for_chunks(&mut self.lanes, self.columns, work);
    }

    /// Takes the shape and values of `other`, within the room that it has.
    pub fn copy_from(&mut self, other: &Self) {
        self.lanes.clone_from(&other.lanes);
        (self.rows, self.columns) = (other.rows, other.columns);
    }

    /// Becomes `a − b`.
    pub fn set_difference(&mut self, a: &Self, b: &Self) {
        self.lanes.clear();
        self.lanes.extend(a.lanes.iter().zip(&b.lanes).map(|(a, b)| *a - *b));
        (self.rows, self.columns) = (a.rows, a.columns);
    }

    /// Changes the number of columns, for a matrix whose values are about to be overwritten.
    pub fn set_columns(&mut self, columns: usize) {
        self.lanes.resize(self.rows.div_ceil(WIDTH) * columns, Lane::ZERO);
        self.columns = columns;
    }

    /// Keeps the listed columns, which are in rising order, each times its factor.
    pub fn keep_columns(&mut self, kept: &[(usize, f32)]) {
        for panel in 0..self.rows.div_ceil(WIDTH) {
            for (to, &(from, factor)) in kept.iter().enumerate() {
                self.lanes[panel * kept.len() + to] = self.lanes[panel * self.columns + from] * factor;
            }
        }
        self.set_columns(kept.len());
    }

    /// The sum of the products of matching entries.
    pub fn inner(&self, other: &Self) -> f64 {
        vectorised!(|simd| {
            let mut total = 0.0;
            for (left, right) in self.panels().zip(other.panels()) {
                let mut sum = Lane::ZERO;
                for (a, b) in left.iter().zip(right) {
                    sum.add_product(simd, a, b);
                }
                total += f64::from(sum.sum(simd));
            }
            total
        })
    }

    /// Sets `product` to `selfᵀ · other`. For a Gram matrix only one triangle is computed.
    pub fn transposed_times(&self, other: &Self, product: &mut Square, threads: Threads) {
        let (size, symmetric) = (self.columns, std::ptr::eq(self, other));
        threads.for_chunks(product.resized(size), TILE_ROWS * size, |index, rows| {
            let first = index * TILE_ROWS;
            let end = if symmetric { size.min(first + TILE_ROWS) } else { size };
            vectorised!(|simd| for start in (0..end).step_by(TILE_COLUMNS) {
                let tile = self.tile(simd, first, other, start);
                for (row, sums) in rows.chunks_exact_mut(size).zip(&tile) {
                    for (entry, sum) in row[start..].iter_mut().zip(sums) {
                        *entry = *sum;
                    }
                }
            });
        });
        if symmetric {
            product.mirror_lower_triangle();
        }
    }

    /// The inner products of a few of our columns with a few of `other`'s. Past the edge, the last repeats.
    #[inline(always)]
    fn tile<S: Simd>(
        &self,
        simd: S,
        first: usize,
        other: &Self,
        start: usize,
    ) -> [[f32; TILE_COLUMNS]; TILE_ROWS] {
        let last = self.columns - 1;
        let mut sums = [[Lane::ZERO; TILE_COLUMNS]; TILE_ROWS];
        for (left, right) in self.panels().zip(other.panels()) {
            for (row, sums) in sums.iter_mut().enumerate() {
                for (column, sum) in sums.iter_mut().enumerate() {
                    sum.add_product(simd, &left[last.min(first + row)], &right[last.min(start + column)]);
                }
            }
        }
        let mut tile = [[0.0; TILE_COLUMNS]; TILE_ROWS];
        for (entry, sum) in tile.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            *entry = sum.sum(simd);
        }
        tile
    }
}

/// Six lanes of sums, as many as the vector registers hold.
const TILE_ROWS: usize = 3;
const TILE_COLUMNS: usize = 2;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transposed_product_matches_the_plain_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, columns) in [(1, 1), (16, 2), (37, 7), (50, 12)] {
            let [a, b] = [(); 2].map(|()| Panels::from_fn(rows, columns, |_, _| random.f32() - 0.5));
            for other in [&a, &b] {
                let mut product = Square::zeros(columns);
                a.transposed_times(other, &mut product, Threads::Caller);
                let plain = a.to_array().t().dot(&other.to_array());
                assert!(plain.indexed_iter().all(|((i, j), value)| (product.row(i)[j] - value).abs() < 1e-5));
            }
        }
    }
}

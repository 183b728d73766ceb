//! Spectra as the rows of a matrix, and the two products that every fit is made of.
//!
//! Most sounds are silent in most frames. So both products take a few frames at a time, with just the
//! rows that sound in them, and pass over whatever has no weight.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use pulp::Simd;

use crate::airls::lane::{Lane, WIDTH, in_register_tiles, vectorised};

/// Each row is padded with zeros to whole lanes.
#[derive(Clone)]
pub struct Matrix {
    lanes: Vec<Lane>,
    columns: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { lanes: vec![Lane::ZERO; rows * columns.div_ceil(WIDTH)], columns }
    }

    pub fn of(values: ArrayView2<f32>) -> Self {
        let mut matrix = Self::zeros(values.nrows(), values.ncols());
        matrix.view_mut().assign(&values);
        matrix
    }

    pub fn view(&self) -> ArrayView2<'_, f32> {
        let padded = ArrayView2::from_shape(self.padded_shape(), bytemuck::cast_slice(&self.lanes));
        padded.expect("the lanes have that shape").slice_move(ndarray::s![.., ..self.columns])
    }

    fn view_mut(&mut self) -> ArrayViewMut2<'_, f32> {
        let padded =
            ArrayViewMut2::from_shape(self.padded_shape(), bytemuck::cast_slice_mut(&mut self.lanes));
        padded.expect("the lanes have that shape").slice_move(ndarray::s![.., ..self.columns])
    }

    pub fn row(&self, index: usize) -> &[f32] {
        &bytemuck::cast_slice(self.lanes(index))[..self.columns]
    }

    pub fn row_mut(&mut self, index: usize) -> &mut [f32] {
        let width = self.width();
        &mut bytemuck::cast_slice_mut(&mut self.lanes[index * width..][..width])[..self.columns]
    }

    pub fn clear(&mut self) {
        self.lanes.fill(Lane::ZERO);
    }

    pub fn clear_rows(&mut self, rows: Range<usize>) {
        let width = self.width();
        self.lanes[rows.start * width..rows.end * width].fill(Lane::ZERO);
    }

    /// Adds to each of our rows `to` the rows `from` of `other`, each times its weight. `weights` has a
    /// row for each of the first and a column for each of the second.
    pub fn add_mix(&mut self, to: &[usize], weights: ArrayView2<f32>, other: &Self, from: &[usize]) {
        assert!(weights.dim() == (to.len(), from.len()) && self.columns == other.columns);
        vectorised!(|simd| {
            in_register_tiles!(to.len(), |first, ROWS| {
                let term = |(column, &row): (usize, &usize)| {
                    (std::array::from_fn(|index| weights[[first + index, column]]), other.lanes(row))
                };
                let mut terms: Vec<([f32; ROWS], &[Lane])> = from.iter().enumerate().map(term).collect();
                terms.retain(|(weights, _)| weights.iter().any(|&weight| weight != 0.0));
                self.add_terms(simd, &to[first..][..ROWS], &terms)
            });
        });
    }

    /// The dot product of each of our first rows with each of the rows `from` of `other`, laid out as
    /// `wanted` is. Where that is zero, the result means nothing.
    pub fn dots(&self, wanted: ArrayView2<f32>, other: &Self, from: &[usize]) -> Array2<f32> {
        assert!(wanted.ncols() == from.len() && self.columns == other.columns);
        let (mut dots, mut columns) = (Array2::zeros(wanted.dim()), Vec::with_capacity(from.len()));
        vectorised!(|simd| for first in (0..wanted.nrows()).step_by(DOT_ROWS) {
            // Past the edge, the last repeats.
            let rows: [usize; DOT_ROWS] =
                std::array::from_fn(|index| (first + index).min(wanted.nrows() - 1));
            columns.clear();
            columns.extend(
                (0..from.len()).filter(|&column| rows.iter().any(|&row| wanted[[row, column]] != 0.0)),
            );
            for few in columns.chunks(DOT_COLUMNS) {
                let few: [usize; DOT_COLUMNS] = std::array::from_fn(|index| few[index.min(few.len() - 1)]);
                let sums = dot_tile(
                    simd,
                    rows.map(|row| self.lanes(row)),
                    few.map(|column| other.lanes(from[column])),
                );
                for (&row, sums) in rows.iter().zip(sums) {
                    few.iter().zip(sums).for_each(|(&column, sum)| dots[[row, column]] = sum);
                }
            }
        });
        dots
    }

    /// A lane of each of the rows stays in registers while every term passes.
    #[inline(always)]
    fn add_terms<S: Simd, const ROWS: usize>(
        &mut self,
        simd: S,
        rows: &[usize],
        terms: &[([f32; ROWS], &[Lane])],
    ) {
        let width = self.width();
        for at in 0..if terms.is_empty() { 0 } else { width } {
            let mut sums = [Lane::ZERO; ROWS];
            for index in 0..ROWS {
                sums[index] = self.lanes[rows[index] * width + at];
            }
            for (weights, lanes) in terms {
                let lane = lanes[at];
                for index in 0..ROWS {
                    sums[index].add_scaled(simd, weights[index], &lane);
                }
            }
            for index in 0..ROWS {
                self.lanes[rows[index] * width + at] = sums[index];
            }
        }
    }

    #[inline(always)]
    fn lanes(&self, row: usize) -> &[Lane] {
        &self.lanes[row * self.width()..][..self.width()]
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.columns.div_ceil(WIDTH)
    }

    fn padded_shape(&self) -> (usize, usize) {
        (self.lanes.len() / self.width().max(1), self.width() * WIDTH)
    }
}

/// Twelve registers of sums, which leaves AVX2 four for what is being multiplied.
const DOT_ROWS: usize = 3;
const DOT_COLUMNS: usize = 4;

#[inline(always)]
fn dot_tile<S: Simd>(
    simd: S,
    ours: [&[Lane]; DOT_ROWS],
    theirs: [&[Lane]; DOT_COLUMNS],
) -> [[f32; DOT_COLUMNS]; DOT_ROWS] {
    let length = ours[0].len() * WIDTH / S::F32_LANES;
    let (mut left, mut right) = ([&[][..]; DOT_ROWS], [&[][..]; DOT_COLUMNS]);
    for (registers, lanes) in left.iter_mut().zip(ours).chain(right.iter_mut().zip(theirs)) {
        *registers = S::as_simd_f32s(bytemuck::cast_slice(lanes)).0;
    }
    assert!(left.iter().chain(&right).all(|registers| registers.len() == length));
    let mut sums = [[simd.splat_f32s(0.0); DOT_COLUMNS]; DOT_ROWS];
    for at in 0..length {
        for column in 0..DOT_COLUMNS {
            for row in 0..DOT_ROWS {
                // SAFETY: every one of them is `length` long.
                let (a, b) = unsafe { (*left[row].get_unchecked(at), *right[column].get_unchecked(at)) };
                sums[row][column] = simd.mul_add_e_f32s(a, b, sums[row][column]);
            }
        }
    }
    let mut dots = [[0.0; DOT_COLUMNS]; DOT_ROWS];
    for row in 0..DOT_ROWS {
        for column in 0..DOT_COLUMNS {
            dots[row][column] = simd.reduce_sum_f32s(sums[row][column]);
        }
    }
    dots
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;

    use super::*;

    #[test]
    fn both_products_match_the_plain_ones_for_any_shape_with_weights_missing() {
        let mut random = fastrand::Rng::with_seed(1);
        for (frames, sounds, bands) in [(1, 1, 1), (3, 0, 2), (7, 5, 16), (13, 30, 35), (8, 9, 300)] {
            let mut values = |shape| Array2::from_shape_simple_fn(shape, || (random.f32() - 0.6).max(0.0));
            let (start, weights, templates) =
                (values((frames, bands)), values((frames, sounds)), values((2 * sounds, bands)));
            let (all, odd) = (Vec::from_iter(0..frames), Vec::from_iter((1..2 * sounds).step_by(2)));
            let (mut matrix, chosen) = (Matrix::of(start.view()), templates.select(Axis(0), &odd));

            let dots = matrix.dots(weights.view(), &Matrix::of(templates.view()), &odd);
            assert!(((dots - start.dot(&chosen.t())) * &weights).iter().all(|error| error.abs() < 1e-5));
            matrix.add_mix(&all, weights.view(), &Matrix::of(templates.view()), &odd);
            assert!((&start + weights.dot(&chosen) - matrix.view()).iter().all(|error| error.abs() < 1e-5));

            let (mut matrix, mut plain) = (Matrix::of(templates.view()), templates.clone());
            matrix.add_mix(&odd, weights.t(), &Matrix::of(start.view()), &all);
            odd.iter()
                .zip(weights.columns())
                .for_each(|(&row, own)| plain.row_mut(row).scaled_add(1.0, &own.dot(&start)));
            assert!((plain - matrix.view()).iter().all(|error| error.abs() < 1e-5));
        }
    }
}

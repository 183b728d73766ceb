//! Spectra as the rows of a matrix, and the two products that every fit is made of.
//!
//! Most sounds are silent in most frames. So both products take a few frames at a time, with just the
//! rows that sound in them, and pass over whatever has no weight. Neither allocates.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::Simd;

use super::lane::{Lane, WIDTH, in_register_tiles, vectorised};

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

    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, f32> {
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

    pub fn fill_rows(&mut self, rows: Range<usize>, value: f32) {
        vectorised!(|_simd| for row in rows {
            self.row_mut(row).fill(value);
        });
    }

    /// Adds `weights · other` to our first rows: `weights` has a row for each of them, and a column for
    /// each of the first rows of `other`.
    pub fn add_product(&mut self, weights: ArrayView2<f32>, other: &Self) {
        assert!(self.columns == other.columns);
        let mut rows = [0; BATCH];
        let used =
            (0..weights.nrows()).filter(|&row| (0..weights.ncols()).any(|at| weights[[row, at]] != 0.0));
        let mut used = used.peekable();
        while used.peek().is_some() {
            let count = rows.iter_mut().zip(&mut used).map(|(place, row)| *place = row).count();
            vectorised!(|simd| {
                in_register_tiles!(count, |first, ROWS| {
                    self.add_rows::<_, ROWS>(simd, &rows[first..][..ROWS], weights, other)
                });
            });
        }
    }

    /// Sets each of `dots` to one of `sides` times our transpose, wherever `wanted` is not zero. The
    /// other places may be written too.
    pub fn dots<const SIDES: usize>(
        &self,
        wanted: ArrayView2<f32>,
        sides: [&Self; SIDES],
        mut dots: [ArrayViewMut2<f32>; SIDES],
    ) {
        assert!(sides.iter().all(|side| side.columns == self.columns));
        let (rows, mut first) = (SIDES * wanted.nrows(), 0);
        vectorised!(|simd| while first < rows {
            first += match (rows - first, has_wide_registers(simd)) {
                (1, _) => self.dot_rows::<_, SIDES, 1, 4>(simd, first, wanted, sides, &mut dots),
                (2 | 3, _) => self.dot_rows::<_, SIDES, 2, 4>(simd, first, wanted, sides, &mut dots),
                (6.., true) => self.dot_rows::<_, SIDES, 6, 4>(simd, first, wanted, sides, &mut dots),
                _ => self.dot_rows::<_, SIDES, 4, 3>(simd, first, wanted, sides, &mut dots),
            };
        });
    }

    #[inline(always)]
    fn add_rows<S: Simd, const ROWS: usize>(
        &mut self,
        simd: S,
        rows: &[usize],
        weights: ArrayView2<f32>,
        other: &Self,
    ) {
        let mut weight_rows = [weights.row(rows[0]); ROWS];
        (0..ROWS).for_each(|index| weight_rows[index] = weights.row(rows[index]));
        let (mut terms, mut count, width) = ([([0.0; ROWS], &[][..]); BATCH], 0, other.width());
        for column in 0..weights.ncols() {
            let (term, mut bits) = (&mut terms[count], 0);
            for (weight, row) in term.0.iter_mut().zip(&weight_rows) {
                *weight = row[column];
                bits |= weight.to_bits();
            }
            (term.1, count) = (&other.lanes[column * width..][..width], count + usize::from(bits != 0));
            if count == BATCH {
                self.add_terms(simd, rows, &terms[..std::mem::take(&mut count)]);
            }
        }
        self.add_terms(simd, rows, &terms[..count]);
    }

    /// Each row takes as many lanes at a time as the registers hold, so that a weight is loaded seldom, and there are
    /// enough sums to hide the adder's latency.
    #[inline(always)]
    fn add_terms<S: Simd, const ROWS: usize>(
        &mut self,
        simd: S,
        rows: &[usize],
        terms: &[([f32; ROWS], &[Lane])],
    ) {
        let (most_lanes, mut done) = (if has_wide_registers(simd) { 24 } else { 6 } / ROWS, 0);
        if terms.is_empty() {
            return;
        }
        if most_lanes >= 8 {
            done = self.add_lanes::<_, ROWS, 8>(simd, done, rows, terms);
        }
        if most_lanes >= 4 {
            done = self.add_lanes::<_, ROWS, 4>(simd, done, rows, terms);
        }
        if most_lanes >= 2 {
            done = self.add_lanes::<_, ROWS, 2>(simd, done, rows, terms);
        }
        self.add_lanes::<_, ROWS, 1>(simd, done, rows, terms);
    }

    /// `LANES` of each of the rows stay in registers while every term passes. Returns the first lane that is left.
    #[inline(always)]
    fn add_lanes<S: Simd, const ROWS: usize, const LANES: usize>(
        &mut self,
        simd: S,
        mut at: usize,
        rows: &[usize],
        terms: &[([f32; ROWS], &[Lane])],
    ) -> usize {
        let width = self.width();
        while at + LANES <= width {
            let mut sums = [[Lane::ZERO; LANES]; ROWS];
            for index in 0..ROWS {
                sums[index].copy_from_slice(&self.lanes[rows[index] * width + at..][..LANES]);
            }
            for (weights, lanes) in terms {
                let lanes = &lanes[at..at + LANES];
                for index in 0..ROWS {
                    for lane in 0..LANES {
                        sums[index][lane].add_scaled(simd, weights[index], &lanes[lane]);
                    }
                }
            }
            for index in 0..ROWS {
                self.lanes[rows[index] * width + at..][..LANES].copy_from_slice(&sums[index]);
            }
            at += LANES;
        }
        at
    }

    /// Computes `ROWS` rows of the result from `first` on, and returns that number. Rows alternate among the sides. It
    /// takes `COLUMNS` templates at a time, so the sums fill `ROWS` times `COLUMNS` registers.
    #[inline(always)]
    fn dot_rows<S: Simd, const SIDES: usize, const ROWS: usize, const COLUMNS: usize>(
        &self,
        simd: S,
        first: usize,
        wanted: ArrayView2<f32>,
        sides: [&Self; SIDES],
        dots: &mut [ArrayViewMut2<f32>; SIDES],
    ) -> usize {
        let (mut side_rows, mut wanted_rows) = ([&[][..]; ROWS], [wanted.row(first / SIDES); ROWS]);
        for (index, row) in (first..first + ROWS).enumerate() {
            (side_rows[index], wanted_rows[index]) =
                (sides[row % SIDES].lanes(row / SIDES), wanted.row(row / SIDES));
        }
        let mut next = 0;
        while next < wanted.ncols() {
            let (mut columns, mut count) = ([0; COLUMNS], 0);
            while count < COLUMNS && next < wanted.ncols() {
                let bits = (0..ROWS.div_ceil(SIDES))
                    .fold(0, |bits, frame| bits | wanted_rows[frame * SIDES][next].to_bits());
                (columns[count], next) = (next, next + 1);
                count += usize::from(bits != 0);
            }
            if count == 0 {
                break;
            }
            // Past the last column, it repeats.
            let mut templates = [&[][..]; COLUMNS];
            (0..COLUMNS).for_each(|index| templates[index] = self.lanes(columns[index.min(count - 1)]));
            for (row, sums) in (first..).zip(dot_tile(simd, side_rows, templates)) {
                for index in 0..count {
                    dots[row % SIDES][[row / SIDES, columns[index]]] = sums[index];
                }
            }
        }
        ROWS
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

/// The rows and the terms of a product that are listed on the stack at a time.
const BATCH: usize = 48;

/// Whether there are 32 registers that each hold a lane, as in AVX-512. AVX2 has room for eight lanes in all.
#[inline(always)]
fn has_wide_registers<S: Simd>(_: S) -> bool {
    S::F32_LANES == WIDTH
}

#[inline(always)]
fn dot_tile<S: Simd, const ROWS: usize, const COLUMNS: usize>(
    simd: S,
    rows: [&[Lane]; ROWS],
    columns: [&[Lane]; COLUMNS],
) -> [[f32; COLUMNS]; ROWS] {
    let length = rows[0].len() * WIDTH / S::F32_LANES;
    let (mut left, mut right) = ([&[][..]; ROWS], [&[][..]; COLUMNS]);
    for row in 0..ROWS {
        left[row] = &S::as_simd_f32s(bytemuck::cast_slice(rows[row])).0[..length];
    }
    for column in 0..COLUMNS {
        right[column] = &S::as_simd_f32s(bytemuck::cast_slice(columns[column])).0[..length];
    }
    let mut sums = [[simd.splat_f32s(0.0); COLUMNS]; ROWS];
    for at in 0..length {
        for row in 0..ROWS {
            for column in 0..COLUMNS {
                // SAFETY: every one of them is `length` long.
                let (a, b) = unsafe { (*left[row].get_unchecked(at), *right[column].get_unchecked(at)) };
                sums[row][column] = simd.mul_add_e_f32s(a, b, sums[row][column]);
            }
        }
    }
    let mut dots = [[0.0; COLUMNS]; ROWS];
    for row in 0..ROWS {
        for column in 0..COLUMNS {
            dots[row][column] = simd.reduce_sum_f32s(sums[row][column]);
        }
    }
    dots
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn both_products_match_the_plain_ones_for_any_shape_with_weights_missing() {
        let mut random = fastrand::Rng::with_seed(1);
        for (frames, sounds, bands) in [(1, 1, 1), (3, 0, 2), (7, 5, 16), (13, 130, 35), (8, 9, 300)] {
            let mut values = |shape| Array2::from_shape_simple_fn(shape, || (random.f32() - 0.6).max(0.0));
            let (start, second) = (values((frames, bands)), values((frames, bands)));
            let (weights, templates) = (values((frames, sounds)), values((sounds, bands)));
            let is_small = |errors: Array2<f32>| errors.iter().all(|error| error.abs() < 1e-5);
            let (mut matrix, mut other) = (Matrix::of(start.view()), Matrix::of(templates.view()));

            let [mut first, mut last] = [weights.clone(), weights.clone()];
            other.dots(weights.view(), [&matrix], [first.view_mut()]);
            assert!(is_small((&first - start.dot(&templates.t())) * &weights));
            other.dots(
                weights.view(),
                [&Matrix::of(second.view()), &matrix],
                [first.view_mut(), last.view_mut()],
            );
            assert!(is_small((first - second.dot(&templates.t())) * &weights));
            assert!(is_small((last - start.dot(&templates.t())) * &weights));

            matrix.add_product(weights.view(), &other);
            assert!(is_small(&start + weights.dot(&templates) - matrix.view()));
            other.add_product(weights.t(), &Matrix::of(start.view()));
            assert!(is_small(&templates + weights.t().dot(&start) - other.view()));
        }
    }
}

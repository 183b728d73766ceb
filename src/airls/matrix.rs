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

    /// Adds `weights · other` to our first rows: `weights` has a row for each of them, and a column for
    /// each of the first rows of `other`.
    pub fn add_product(&mut self, weights: ArrayView2<f32>, other: &Self) {
        assert!(self.columns == other.columns);
        let mut rows = [0; BATCH];
        let used = (0..weights.nrows()).filter(|&row| weights.row(row).iter().any(|&weight| weight != 0.0));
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
            first += match rows - first {
                1 => self.dot_rows::<_, SIDES, 1>(simd, first, wanted, sides, &mut dots),
                2 | 3 => self.dot_rows::<_, SIDES, 2>(simd, first, wanted, sides, &mut dots),
                _ => self.dot_rows::<_, SIDES, 4>(simd, first, wanted, sides, &mut dots),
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
        let own: [_; ROWS] = std::array::from_fn(|index| weights.row(rows[index]));
        let (mut terms, mut count) = ([([0.0; ROWS], &[][..]); BATCH], 0);
        for column in 0..weights.ncols() {
            let weights = own.each_ref().map(|row| row[column]);
            terms[count] = (weights, other.lanes(column));
            count += usize::from(weights.iter().fold(false, |any, &weight| any | (weight != 0.0)));
            if count == BATCH {
                self.add_terms(simd, rows, &terms[..std::mem::take(&mut count)]);
            }
        }
        self.add_terms(simd, rows, &terms[..count]);
    }

    /// A few rows take several lanes at a time, so that there are enough sums to hide the adder's latency.
    #[inline(always)]
    fn add_terms<S: Simd, const ROWS: usize>(
        &mut self,
        simd: S,
        rows: &[usize],
        terms: &[([f32; ROWS], &[Lane])],
    ) {
        let done = match ROWS {
            _ if terms.is_empty() => return,
            1 => self.add_lanes::<_, ROWS, 4>(simd, 0, rows, terms),
            2 => self.add_lanes::<_, ROWS, 2>(simd, 0, rows, terms),
            _ => 0,
        };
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
                for (lane, term) in lanes[at..at + LANES].iter().enumerate() {
                    for index in 0..ROWS {
                        sums[index][lane].add_scaled(simd, weights[index], term);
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

    /// Does `ROWS` rows from `first`, counting through the sides in turn, and returns that number.
    #[inline(always)]
    fn dot_rows<S: Simd, const SIDES: usize, const ROWS: usize>(
        &self,
        simd: S,
        first: usize,
        wanted: ArrayView2<f32>,
        sides: [&Self; SIDES],
        dots: &mut [ArrayViewMut2<f32>; SIDES],
    ) -> usize {
        let theirs: [_; ROWS] =
            std::array::from_fn(|index| sides[(first + index) % SIDES].lanes((first + index) / SIDES));
        let own: [_; ROWS] = std::array::from_fn(|index| wanted.row((first + index) / SIDES));
        let is_wanted = |&column: &usize| own.iter().fold(false, |any, row| any | (row[column] != 0.0));
        let mut columns = (0..wanted.ncols()).filter(is_wanted);
        while let Some(column) = columns.next() {
            // Past the last column, the first repeats.
            let few: [usize; DOT_COLUMNS] =
                std::array::from_fn(
                    |index| if index > 0 { columns.next().unwrap_or(column) } else { column },
                );
            let sums = dot_tile(simd, theirs, few.map(|column| self.lanes(column)));
            for (row, sums) in (first..).zip(sums) {
                for (column, sum) in few.into_iter().zip(sums) {
                    dots[row % SIDES][[row / SIDES, column]] = sum;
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
/// With four rows that is twelve registers of sums, which leaves AVX2 four for what is being multiplied.
const DOT_COLUMNS: usize = 3;

#[inline(always)]
fn dot_tile<S: Simd, const ROWS: usize>(
    simd: S,
    ours: [&[Lane]; ROWS],
    theirs: [&[Lane]; DOT_COLUMNS],
) -> [[f32; DOT_COLUMNS]; ROWS] {
    let length = ours[0].len() * WIDTH / S::F32_LANES;
    let (mut left, mut right) = ([&[][..]; ROWS], [&[][..]; DOT_COLUMNS]);
    for (registers, lanes) in left.iter_mut().zip(ours).chain(right.iter_mut().zip(theirs)) {
        *registers = S::as_simd_f32s(bytemuck::cast_slice(lanes)).0;
    }
    assert!(left.iter().chain(&right).all(|registers| registers.len() == length));
    let mut sums = [[simd.splat_f32s(0.0); DOT_COLUMNS]; ROWS];
    for at in 0..length {
        for row in 0..ROWS {
            for column in 0..DOT_COLUMNS {
                // SAFETY: every one of them is `length` long.
                let (a, b) = unsafe { (*left[row].get_unchecked(at), *right[column].get_unchecked(at)) };
                sums[row][column] = simd.mul_add_e_f32s(a, b, sums[row][column]);
            }
        }
    }
    let mut dots = [[0.0; DOT_COLUMNS]; ROWS];
    for row in 0..ROWS {
        for column in 0..DOT_COLUMNS {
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

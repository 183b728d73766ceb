//! A matrix product for skinny shapes that never allocates.

use ndarray::{ArrayView2, ArrayViewMut2, s};
use pulp::Simd;

use super::lane::{Lane, WIDTH, in_register_tiles, vectorised};

/// Rows of `b` that are packed at a time: 16 kB, half of a first-level cache.
const DEPTH: usize = 256;
/// Rows of `a` and `c` that are worked on at a time, so that they stay in the second-level cache.
const HEIGHT: usize = 120;

/// Sets `c` to `a · b`, on the calling thread. `a` and `b` may be any views, so `a.t()` gives `Aᵀ·B`;
/// it is fastest when the rows of `b` are contiguous.
///
/// # Panics
/// If the shapes do not match, or the rows of `c` are not contiguous.
pub fn product(a: ArrayView2<f32>, b: ArrayView2<f32>, mut c: ArrayViewMut2<f32>) {
    assert!(a.ncols() == b.nrows() && c.dim() == (a.nrows(), b.ncols()), "the shapes do not match");
    assert!(c.ncols() <= 1 || c.is_empty() || c.strides()[1] == 1, "the product's rows must be contiguous");
    c.fill(0.0);
    let mut packed = [Lane::ZERO; DEPTH];
    let blocks = |count: usize, most: usize| (0..count).step_by(most).map(move |at| at..count.min(at + most));
    for rows in blocks(a.nrows(), HEIGHT) {
        for inner in blocks(a.ncols(), DEPTH) {
            let (a, packed) = (a.slice(s![rows.clone(), inner.clone()]), &mut packed[..inner.len()]);
            for columns in blocks(b.ncols(), WIDTH) {
                let b = b.slice(s![inner.clone(), columns.clone()]);
                let mut c = c.slice_mut(s![rows.clone(), columns]);
                vectorised!(|simd| {
                    pack(b, packed);
                    in_register_tiles!(a.nrows(), |first, ROWS| add_tile::<_, ROWS>(
                        simd, a, first, packed, &mut c
                    ));
                });
            }
        }
    }
}

#[inline(always)]
fn pack(b: ArrayView2<f32>, packed: &mut [Lane]) {
    for (index, lane) in packed.iter_mut().enumerate() {
        let row = b.row(index);
        match row.as_slice().and_then(|row| row.try_into().ok()) {
            Some(whole) => lane.0 = whole,
            None => (0..row.len()).for_each(|column| lane.0[column] = row[column]),
        }
    }
}

#[inline(always)]
fn add_tile<S: Simd, const ROWS: usize>(
    simd: S,
    a: ArrayView2<f32>,
    first: usize,
    b: &[Lane],
    c: &mut ArrayViewMut2<f32>,
) {
    assert!(first + ROWS <= a.nrows() && b.len() <= a.ncols());
    let mut sums = [Lane::ZERO; ROWS];
    for (inner, lane) in b.iter().enumerate() {
        for (row, sum) in sums.iter_mut().enumerate() {
            // SAFETY: both indices are within the bounds asserted above.
            sum.add_scaled(simd, unsafe { *a.uget([first + row, inner]) }, lane);
        }
    }
    for (row, mut sum) in sums.into_iter().enumerate() {
        let row = c.row_mut(first + row).into_slice().unwrap_or_default();
        if let Ok(whole) = <&mut [f32; WIDTH]>::try_from(&mut *row) {
            sum += Lane(*whole);
            *whole = sum.0;
        } else {
            row.iter_mut().zip(sum.0).for_each(|(entry, sum)| *entry += sum);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn product_matches_the_plain_one_for_any_shape_and_either_transpose() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, inner, columns) in [(1, 1, 1), (3, 0, 2), (7, 5, 16), (13, 300, 35), (131, 20, 17)] {
            let mut matrix = |shape| Array2::from_shape_simple_fn(shape, || random.f32() - 0.5);
            let (a, b) = (matrix((rows, inner)), matrix((inner, columns)));
            let (a_across, b_across) = (matrix((inner, rows)), matrix((columns, inner)));
            for (a, b) in [(a.view(), b.view()), (a_across.t(), b.view()), (a.view(), b_across.t())] {
                let mut c = matrix((rows, columns));
                product(a, b, c.view_mut());
                assert!((c - a.dot(&b)).iter().all(|error| error.abs() < 1e-4));
            }
        }
    }
}

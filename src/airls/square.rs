//! The small d×d matrices: Gram matrices, Hessians and their Cholesky factors.

use pulp::Simd;

use super::lane::{Lane, weighted_sum};

/// A pivot is never let fall below this share of its diagonal entry, where f32 rounding lives.
pub const SMALLEST_PIVOT: f32 = 1e-6;

/// Row-major. It can shrink and grow back without allocating.
#[derive(Clone)]
pub struct Square {
    values: Vec<f32>,
    size: usize,
}

impl Square {
    pub fn zeros(size: usize) -> Self {
        Self { values: vec![0.0; size * size], size }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[f32] {
        &self.values[index * self.size..][..self.size]
    }

    #[inline(always)]
    pub fn diagonal(&self, index: usize) -> f32 {
        self.values[index * (self.size + 1)]
    }

    pub fn diagonal_mut(&mut self, index: usize) -> &mut f32 {
        &mut self.values[index * (self.size + 1)]
    }

    /// The entries at a new size, to be overwritten.
    pub fn resized(&mut self, size: usize) -> &mut [f32] {
        self.size = size;
        self.values.resize(size * size, 0.0);
        &mut self.values
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.resized(other.size).copy_from_slice(&other.values);
    }

    pub fn mirror_lower_triangle(&mut self) {
        for row in 0..self.size {
            for column in 0..row {
                self.values[column * self.size + row] = self.values[row * self.size + column];
            }
        }
    }

    /// What [`Panels::keep_columns`](super::panels::Panels::keep_columns) does to a Gram matrix.
    pub fn keep_columns(&mut self, kept: &[(usize, f32)]) {
        for (row, &(from_row, row_factor)) in kept.iter().enumerate() {
            for (column, &(from_column, factor)) in kept.iter().enumerate() {
                self.values[row * kept.len() + column] =
                    self.values[from_row * self.size + from_column] * row_factor * factor;
            }
        }
        self.resized(kept.len());
    }

    /// The sum of the products of matching entries. For two Gram matrices that is ‖U Vᵀ‖².
    pub fn inner(&self, other: &Self) -> f64 {
        self.values.iter().zip(&other.values).map(|(a, b)| f64::from(*a) * f64::from(*b)).sum()
    }

    /// Replaces a positive semidefinite matrix by its Cholesky factor `L`, with `Lᵀ` above the diagonal.
    /// A column that depends on earlier ones is cut loose from later ones, so that rounding cannot grow.
    pub fn factorise(&mut self) {
        let size = self.size;
        for row in 0..size {
            let (done, rest) = self.values.split_at_mut(row * size);
            let floor = (SMALLEST_PIVOT * rest[row]).max(f32::MIN_POSITIVE);
            for (index, earlier) in done.chunks_exact(size).enumerate() {
                let (weight, earlier) = (earlier[row], &earlier[row..]);
                rest[index] = weight;
                rest[row..size].iter_mut().zip(earlier).for_each(|(entry, above)| *entry -= weight * above);
            }
            let scale = if rest[row] > floor { rest[row].sqrt().recip() } else { 0.0 };
            rest[row] = rest[row].max(floor).sqrt();
            rest[row + 1..size].iter_mut().for_each(|entry| *entry *= scale);
        }
    }

    /// After [`Self::factorise`]: multiplies a panel by `L⁻ᵀ`.
    #[inline(always)]
    pub fn substitute_forwards<S: Simd>(&self, simd: S, panel: &mut [Lane]) {
        for index in 0..self.size {
            let known = weighted_sum(simd, self.row(index), &panel[..index]);
            panel[index] = (panel[index] - known) * self.diagonal(index).recip();
        }
    }

    /// After [`Self::factorise`]: multiplies a panel by `L⁻¹`.
    #[inline(always)]
    pub fn substitute_backwards<S: Simd>(&self, simd: S, panel: &mut [Lane]) {
        for index in (0..self.size).rev() {
            let known = weighted_sum(simd, &self.row(index)[index + 1..], &panel[index + 1..]);
            panel[index] = (panel[index] - known) * self.diagonal(index).recip();
        }
    }
}

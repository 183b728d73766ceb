//! One of the two factors, with what the iteration remembers about it.

use super::lane::vectorised;
use super::panels::Panels;
use super::square::Square;
use super::threads::Threads;

/// The paper's η², which keeps the weights finite as a column vanishes. `Y` has unit norm.
const ETA_SQUARED: f64 = 1e-16;

/// One term of the penalty, from the squared norms of a column pair. Its reciprocal is an entry of `D`.
pub fn pair_norm(u_squared: f64, v_squared: f64) -> f64 {
    (u_squared + v_squared + ETA_SQUARED).sqrt()
}

pub struct Factor {
    pub values: Panels,
    /// `valuesᵀ · values`.
    pub gram: Square,
    /// `Y` times the other factor, during a half step; scratch space otherwise.
    pub target: Panels,
    /// The values when the iteration began, and their Gram matrix.
    pub before: Panels,
    pub gram_before: Square,
    /// The last update, as it was before momentum was added.
    unpushed: Panels,
}

impl Factor {
    pub fn new(values: Panels, threads: Threads) -> Self {
        let mut gram = Square::zeros(values.columns());
        values.transposed_times(&values, &mut gram, threads);
        let [target, before, unpushed] = [(); 3].map(|()| values.clone());
        Self { values, gram_before: gram.clone(), gram, target, before, unpushed }
    }

    pub fn squared_norm(&self, column: usize) -> f64 {
        f64::from(self.gram.diagonal(column))
    }

    pub fn update_gram(&mut self, threads: Threads) {
        self.values.transposed_times(&self.values, &mut self.gram, threads);
    }

    pub fn remember(&mut self) {
        self.before.copy_from(&self.values);
        self.gram_before.copy_from(&self.gram);
    }

    /// Goes back to what was remembered.
    pub fn undo(&mut self) {
        self.values.copy_from(&self.before);
        self.gram.copy_from(&self.gram_before);
    }

    /// Carries an update on by `momentum` times its distance from the last one, but not below `floor`.
    pub fn push(&mut self, momentum: f32, floor: f32) {
        vectorised!(|simd| for (value, last) in
            self.values.lanes_mut().iter_mut().zip(self.unpushed.lanes_mut())
        {
            let step = *value - *last;
            *last = *value;
            value.add_scaled(simd, momentum, &step);
            *value = value.at_least(floor);
        });
    }

    /// Keeps the listed columns, each times its factor.
    pub fn keep_columns(&mut self, kept: &[(usize, f32)]) {
        self.values.keep_columns(kept);
        self.unpushed.keep_columns(kept);
        self.gram.keep_columns(kept);
    }
}

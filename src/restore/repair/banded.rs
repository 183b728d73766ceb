//! Solves symmetric positive-definite banded systems by Cholesky's method.

/// Only [`Self::new`] allocates.
pub struct BandedSolver {
    band: usize,
    /// The rows of the factor, each from `band` places left of the diagonal.
    rows: Vec<f64>,
}

impl BandedSolver {
    /// For up to `most` unknowns, in a matrix that is zero more than `band` places from its diagonal.
    pub fn new(most: usize, band: usize) -> Self {
        Self { band, rows: vec![0.0; most * (band + 1)] }
    }

    /// Replaces the right-hand side `values` by the solution. `entry` is given a row, and a distance left of the diagonal.
    pub fn solve(&mut self, entry: impl Fn(usize, usize) -> f64, values: &mut [f64]) {
        let (band, width) = (self.band, self.band + 1);
        for index in 0..values.len() {
            let (done, row) = self.rows.split_at_mut(index * width);
            let (reach, mut diagonal) = (band.min(index), entry(index, 0));
            for back in (1..=reach).rev() {
                let above = &done[(index - back) * width..][..width];
                let shared = row[band - reach..band - back].iter().zip(&above[band - reach + back..]);
                let factor = (entry(index, back) - shared.map(|(a, b)| a * b).sum::<f64>()) / above[band];
                (row[band - back], diagonal) = (factor, diagonal - factor * factor);
                values[index] -= factor * values[index - back];
            }
            row[band] = diagonal.max(f64::EPSILON).sqrt();
            values[index] /= row[band];
        }
        for (index, row) in self.rows.chunks(width).enumerate().take(values.len()).rev() {
            values[index] /= row[band];
            for back in 1..=band.min(index) {
                values[index - back] -= values[index] * row[band - back];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solution_satisfies_the_system() {
        let entry =
            |row: usize, back: usize| [9.0 + row as f64, -2.0, (row as f64).cos(), 1.0, 0.0][back.min(4)];
        let right_side = Vec::from_iter((0..12).map(|row| f64::from(row * row % 7)));
        let mut solution = right_side.clone();
        BandedSolver::new(20, 3).solve(entry, &mut solution);
        for (row, wanted) in right_side.iter().enumerate() {
            let terms = solution
                .iter()
                .enumerate()
                .map(|(column, x)| entry(row.max(column), row.abs_diff(column)) * x);
            assert!((terms.sum::<f64>() - wanted).abs() < 1e-12);
        }
    }
}

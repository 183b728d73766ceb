//! Levinson's recursion for symmetric Toeplitz systems, one order at a time.
//!
//! It solves `R x = b` in O(n²), as in Golub and Van Loan, "Matrix Computations", section 4.7.

use pulp::Simd;

use crate::airls::lane::vectorised;

/// Only [`Self::new`] allocates.
pub struct Levinson {
    /// The prediction-error filter, from its leading 1.
    forward: Vec<f64>,
    /// `forward` reversed. It lies at the end of its buffer, and grows towards the front.
    backward: Vec<f64>,
    solution: Vec<f64>,
    /// The power of the prediction error at the current order.
    error: f64,
    size: usize,
}

impl Levinson {
    /// For systems of up to `most` unknowns.
    pub fn new(most: usize) -> Self {
        let [forward, backward, solution] = [(); 3].map(|()| vec![0.0; most]);
        Self { forward, backward, solution, error: 0.0, size: 0 }
    }

    pub fn restart(&mut self) {
        self.size = 0;
    }

    /// The size of the system that has been solved so far.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn filter(&self) -> &[f64] {
        &self.forward[..self.size]
    }

    pub fn solution(&self) -> &[f64] {
        &self.solution[..self.size]
    }

    /// The sample that the filter predicts after `past`, whose length is the filter's order.
    pub fn predict(&self, past: &[f64]) -> f64 {
        -dot_f64(past, &self.backward[self.backward.len() - self.size..])
    }

    /// Extends the solution by one order. `lags` is the matrix's first row. With no `right_side`, only the filter
    /// is found.
    pub fn grow(&mut self, lags: &[f64], right_side: Option<&[f64]>) {
        let (last, first) = (self.size, self.backward.len() - self.size - 1);
        self.size += 1;
        let (forward, backward) = (&mut self.forward[..=last], &mut self.backward[first..]);
        (forward[last], backward[0], self.solution[last]) = (0.0, 0.0, 0.0);
        vectorised!(|simd| {
            if last == 0 {
                (forward[0], backward[0], self.error) = (1.0, 1.0, lags[0].max(f64::MIN_POSITIVE));
            } else {
                let reflection = -dot(simd, backward, lags) / self.error;
                // Only rounding can take it to one, and then the filter is as good as it can get.
                let reflection = if reflection.abs() < 1.0 { reflection } else { 0.0 };
                for (a, b) in forward.iter_mut().zip(&mut *backward) {
                    (*a, *b) = (*a + reflection * *b, *b + reflection * *a);
                }
                self.error *= 1.0 - reflection * reflection;
            }
            if let Some(right_side) = right_side {
                let weight = dot(simd, backward, right_side) / self.error;
                for (unknown, b) in self.solution.iter_mut().zip(&*backward) {
                    *unknown += weight * b;
                }
            }
        });
    }
}

/// The dot product of `a` with the start of `b`, which is at least as long.
pub fn dot_f64(a: &[f64], b: &[f64]) -> f64 {
    vectorised!(|simd| dot(simd, a, b))
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let whole = a.len() - a.len() % (4 * S::F64_LANES);
    let [a_vectors, b_vectors] = [a, b].map(|values| S::as_simd_f64s(&values[..whole]).0.as_chunks::<4>().0);
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_vectors.iter().zip(b_vectors) {
        for index in 0..4 {
            sums[index] = simd.mul_add_e_f64s(a[index], b[index], sums[index]);
        }
    }
    let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    simd.reduce_sum_f64s(sum) + a[whole..].iter().zip(&b[whole..]).map(|(a, b)| a * b).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solution_satisfies_the_toeplitz_system() {
        let lags: Vec<f64> = (0..70).map(|lag| 0.9_f64.powi(lag) * f64::from(lag).cos()).collect();
        let right_side: Vec<f64> = (0..70).map(|row| f64::from(row * row % 7)).collect();
        let mut levinson = Levinson::new(80);
        (0..70).for_each(|_| levinson.grow(&lags, Some(&right_side)));
        for (row, wanted) in right_side.iter().enumerate() {
            let terms =
                levinson.solution().iter().enumerate().map(|(column, x)| lags[row.abs_diff(column)] * x);
            assert!((terms.sum::<f64>() - wanted).abs() < 1e-9);
        }
    }
}

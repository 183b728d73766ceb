//! The gradient of a β-divergence `D(V | X)` for the model `X = H W`, a few frames at a time.
//!
//! ```text
//! ∂D/∂X = X^(β−1) − V ⊙ X^(β−2)
//! ```
//!
//! Its negative part is the numerator of a multiplicative update, and its positive part the denominator
//! (Févotte and Idier, "Algorithms for nonnegative matrix factorization with the β-divergence", 2011).

use ndarray::{ArrayView2, ArrayViewMut2};

use crate::airls::lane::vectorised;
use crate::airls::matrix::Matrix;

/// The measure of fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Divergence {
    /// β = 1. Each template must sum to one, which makes every activation's denominator 1.
    KullbackLeibler,
    /// β = ½, which weighs the faint parts of a spectrum more.
    Half,
}

/// The two parts of the gradient in some frames. Only `new` allocates.
pub struct Gradient {
    divergence: Divergence,
    /// `X`, with a row for each frame. It is not kept for β = 1.
    pub model: Matrix,
    /// `V ⊙ X^(β−2)`.
    pub numerator: Matrix,
    /// `X^(β−1)`. It is not kept for β = 1.
    pub denominator: Matrix,
}

impl Gradient {
    /// With room for so many `frames`.
    pub fn new(divergence: Divergence, frames: usize, bands: usize) -> Self {
        let kept = if divergence == Divergence::KullbackLeibler { 0 } else { frames };
        let [model, numerator, denominator] = [kept, frames, kept].map(|rows| Matrix::zeros(rows, bands));
        Self { divergence, model, numerator, denominator }
    }

    /// Takes the gradient at `X = activations · templates + tiny`.
    pub fn evaluate(
        &mut self,
        observed: ArrayView2<f32>,
        activations: ArrayView2<f32>,
        templates: &Matrix,
        tiny: f32,
    ) {
        self.evaluate_over(observed, activations, templates, |sum| sum.fill_rows(0..observed.nrows(), tiny));
    }

    /// The same for `X = activations · templates + B`, where `base` writes `B`. That must be positive.
    pub fn evaluate_over(
        &mut self,
        observed: ArrayView2<f32>,
        activations: ArrayView2<f32>,
        templates: &Matrix,
        base: impl FnOnce(&mut Matrix),
    ) {
        let Self { divergence, model, numerator, denominator } = self;
        let sum = if *divergence == Divergence::KullbackLeibler { &mut *numerator } else { &mut *model };
        base(sum);
        sum.add_product(activations, templates);
        vectorised!(|_simd| for frame in 0..observed.nrows() {
            let (values, up) = (observed.row(frame).to_slice().unwrap_or_default(), numerator.row_mut(frame));
            match divergence {
                Divergence::KullbackLeibler => up.iter_mut().zip(values).for_each(|(x, v)| *x = v / *x),
                Divergence::Half => {
                    let (down, values) = (denominator.row_mut(frame), values.iter().zip(model.row(frame)));
                    for ((up, down), (v, x)) in up.iter_mut().zip(down).zip(values) {
                        *down = 1.0 / x.sqrt();
                        *up = *down * (v * *down * *down);
                    }
                }
            }
        });
    }

    /// For β = ½, the numerator and denominator of each activation that is not zero: the two parts times `Wᵀ`.
    pub fn of_activations(
        &self,
        activations: ArrayView2<f32>,
        templates: &Matrix,
        parts: [ArrayViewMut2<f32>; 2],
    ) {
        templates.dots(activations, [&self.numerator, &self.denominator], parts);
    }

    /// Adds `Hᵀ` times the two parts to the `sums` for the templates. For β = 1 give only the first.
    pub fn add_to_templates(&self, activations: ArrayView2<f32>, sums: &mut [Matrix]) {
        for (sum, part) in sums.iter_mut().zip([&self.numerator, &self.denominator]) {
            sum.add_product(activations.t(), part);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn the_two_parts_differ_by_the_slope_of_the_divergence() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut values = |shape| Array2::from_shape_simple_fn(shape, || 0.1 + random.f32());
        let (v, h, mut w) = (values((5, 37)), values((5, 3)), values((3, 37)));
        w.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
        type Cost = fn(f64, f64) -> f64;
        let costs: [(Divergence, Cost); 2] = [
            (Divergence::KullbackLeibler, |v, x| x - v * x.ln()),
            (Divergence::Half, |v, x| 2.0 * x.sqrt() + 2.0 * v / x.sqrt()),
        ];
        for (divergence, cost) in costs {
            let (mut gradient, templates) = (Gradient::new(divergence, 5, 37), Matrix::of(w.view()));
            let [mut up, mut down] = [h.clone(), h.clone()];
            gradient.evaluate(v.view(), h.view(), &templates, 0.0);
            down.fill(1.0);
            match divergence {
                Divergence::KullbackLeibler => {
                    templates.dots(h.view(), [&gradient.numerator], [up.view_mut()])
                }
                Divergence::Half => {
                    gradient.of_activations(h.view(), &templates, [up.view_mut(), down.view_mut()])
                }
            }
            for (at, _) in h.indexed_iter() {
                let moved = |by: f64| {
                    let mut h = h.mapv(f64::from);
                    h[at] += by;
                    v.iter().zip(h.dot(&w.mapv(f64::from))).map(|(&v, x)| cost(v.into(), x)).sum::<f64>()
                };
                let slope = (moved(1e-6) - moved(-1e-6)) / 2e-6;
                assert!((f64::from(down[at] - up[at]) / slope - 1.0).abs() < 1e-3, "{divergence:?}");
            }
        }
    }
}

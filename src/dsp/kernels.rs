//! The inner loops over one frame's bands, on the vector instructions found at run time.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use ndarray::{Array2, ArrayView2};
use pulp::Simd;

use crate::airls::lane::{Lane, WIDTH, vectorised};

/// A run of this many sums fills enough registers to hide the adder's latency.
const SUMS: usize = 32;
/// Smaller shares become zero before their products become denormal.
const LEAST_SHARE: f32 = 1e-12;

/// Raises each value, which must not be negative, to `exponent`, to about one part in 10⁴.
pub fn raise(values: &mut [f32], exponent: f32) {
    vectorised!(|simd| {
        for value in values {
            // A mask of bits, since with a branch the compiler may give up on vectors.
            let kept = u32::from(*value >= f32::MIN_POSITIVE).wrapping_neg();
            *value = f32::from_bits(exp2(simd, exponent * log2(simd, *value)).to_bits() & kept);
        }
    });
}

/// A copy with each value raised to `exponent`.
pub fn raised(values: ArrayView2<f32>, exponent: f32) -> Array2<f32> {
    let mut copy = values.as_standard_layout().into_owned();
    raise(copy.as_slice_mut().unwrap_or_default(), exponent);
    copy
}

/// The exponent's bits, plus three terms of the series of atanh for the mantissa.
#[inline(always)]
fn log2<S: Simd>(simd: S, value: f32) -> f32 {
    let bits = value.to_bits() as i32;
    let octave = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((bits - (octave << 23)) as u32);
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial(simd, z * z, [2.0 * LOG2_E, 2.0 * LOG2_E / 3.0, 2.0 * LOG2_E / 5.0]);
    polynomial(simd, z, [octave as f32, series])
}

/// A whole power of two, times Taylor's series for the rest. It stays clear of denormals.
#[inline(always)]
fn exp2<S: Simd>(simd: S, octaves: f32) -> f32 {
    /// Adding this leaves the nearest integer in a float's low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let octaves = octaves.clamp(-100.0, 100.0);
    let rounded = octaves + ROUNDER;
    let x = (octaves - (rounded - ROUNDER)) * LN_2;
    let rest = polynomial(simd, x, [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0]);
    f32::from_bits(rest.to_bits().wrapping_add(rounded.to_bits() << 23))
}

/// By Horner's rule, from the constant term up. Every set of vector instructions can fuse its steps.
#[inline(always)]
fn polynomial<S: Simd, const TERMS: usize>(_: S, x: f32, terms: [f32; TERMS]) -> f32 {
    let mut sum = terms[TERMS - 1];
    for index in (0..TERMS - 1).rev() {
        sum = if S::F32_LANES > 1 { sum.mul_add(x, terms[index]) } else { sum * x + terms[index] };
    }
    sum
}

/// Adds `gain · template` to `sum`.
pub fn add_scaled(sum: &mut [f32], gain: f32, template: &[f32]) {
    vectorised!(|_simd| {
        for (sum, value) in sum.iter_mut().zip(template) {
            *sum += gain * value;
        }
    });
}

/// [`add_scaled`] for a caller that has chosen the vector instructions, and has many short runs to add.
#[inline(always)]
pub fn add_scaled_on<S: Simd>(simd: S, sum: &mut [f32], gain: f32, template: &[f32]) {
    let ((sums, last_sums), (values, last_values)) = (S::as_mut_simd_f32s(sum), S::as_simd_f32s(template));
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum = simd.mul_add_e_f32s(simd.splat_f32s(gain), value, *sum);
    }
    for (sum, value) in last_sums.iter_mut().zip(last_values) {
        *sum += gain * value;
    }
}

/// Adds `a · b`, value by value, to `sum`.
pub fn add_product(sum: &mut [f32], a: &[f32], b: &[f32]) {
    vectorised!(|_simd| {
        for ((sum, a), b) in sum.iter_mut().zip(a).zip(b) {
            *sum += a * b;
        }
    });
}

/// Multiplies each value by its factor.
pub fn multiply(values: &mut [f32], factors: &[f32]) {
    vectorised!(|_simd| {
        for (value, factor) in values.iter_mut().zip(factors) {
            *value *= factor;
        }
    });
}

/// [`multiply`] for shares: products that are too small to matter become zero.
pub fn multiply_flushing(values: &mut [f32], factors: &[f32]) {
    vectorised!(|_simd| {
        for (value, factor) in values.iter_mut().zip(factors) {
            *value = if *value * factor >= LEAST_SHARE { *value * factor } else { 0.0 };
        }
    });
}

/// Sets `sum` to the rows of `templates`, each times its gain. A run of sums stays in registers
/// while every row passes.
pub fn combine(sum: &mut [f32], gains: &[f32], templates: &Array2<f32>) {
    let rows = templates.as_slice().unwrap_or_default().chunks_exact(sum.len().max(1)).zip(gains);
    let (runs, rest) = sum.as_chunks_mut::<SUMS>();
    vectorised!(|_simd| {
        for (index, run) in runs.iter_mut().enumerate() {
            let mut sums = [0.0; SUMS];
            for (row, gain) in rows.clone() {
                let values = &row.as_chunks::<SUMS>().0[index];
                for lane in 0..SUMS {
                    sums[lane] += gain * values[lane];
                }
            }
            *run = sums;
        }
        rest.fill(0.0);
        for (row, gain) in rows {
            rest.iter_mut().zip(row.as_chunks::<SUMS>().1).for_each(|(sum, value)| *sum += gain * value);
        }
    });
}

/// Replaces the `explained` values by the ratio of the `observed` ones to them.
pub fn into_ratios(explained: &mut [f32], observed: &[f32], tiny: f32) {
    vectorised!(|_simd| {
        for (value, observed) in explained.iter_mut().zip(observed) {
            *value = observed / (*value + tiny);
        }
    });
}

/// The sum of the squares.
pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    dot_pair(a, [b, b])[0]
}

/// The dot products of `values` with two `others`, reading `values` once.
pub fn dot_pair(values: &[f32], others: [&[f32]; 2]) -> [f32; 2] {
    vectorised!(|simd| dot_pair_on(simd, values, others))
}

/// [`dot_pair`] for a caller that has chosen the vector instructions.
#[inline(always)]
pub fn dot_pair_on<S: Simd>(simd: S, values: &[f32], [a, b]: [&[f32]; 2]) -> [f32; 2] {
    let (mut lanes, whole) = ([Lane::ZERO; 2], values.len() / WIDTH * WIDTH);
    let runs =
        values.as_chunks::<WIDTH>().0.iter().zip(a.as_chunks::<WIDTH>().0).zip(b.as_chunks::<WIDTH>().0);
    for ((values, a), b) in runs {
        lanes[0].add_product(simd, &Lane(*values), &Lane(*a));
        lanes[1].add_product(simd, &Lane(*values), &Lane(*b));
    }
    let mut sums = [lanes[0].sum(simd), lanes[1].sum(simd)];
    for ((value, a), b) in values[whole..].iter().zip(&a[whole..]).zip(&b[whole..]) {
        sums = [sums[0] + value * a, sums[1] + value * b];
    }
    sums
}

/// Scales each row to sum to one.
pub fn normalise(rows: &mut Array2<f32>) {
    for mut row in rows.rows_mut() {
        let scale = 1.0 / row.sum().max(f32::MIN_POSITIVE);
        let scaled = |value: f32| if value * scale >= LEAST_SHARE { value * scale } else { 0.0 };
        match row.as_slice_mut() {
            Some(row) => vectorised!(|_simd| for value in row {
                *value = scaled(*value);
            }),
            None => row.mapv_inplace(scaled),
        }
    }
}

/// One row of a matrix that is laid out row by row.
pub fn row(matrix: &Array2<f32>, index: usize) -> &[f32] {
    matrix.row(index).to_slice().unwrap_or_default()
}

/// As [`row`], to write to.
pub fn row_mut(matrix: &mut Array2<f32>, index: usize) -> &mut [f32] {
    matrix.row_mut(index).into_slice().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn raise_matches_powf() {
        let values: Vec<f32> = (-600..600).map(|step| 1.02_f32.powi(step)).chain([0.0]).collect();
        for exponent in [0.25, 0.35, 1.0, 2.3, 4.0] {
            let mut fast = values.clone();
            raise(&mut fast, exponent);
            for (fast, plain) in fast.iter().zip(values.iter().map(|value| value.powf(exponent))) {
                assert!((fast - plain).abs() <= 1e-4 * plain, "{fast} for {plain}");
            }
        }
    }

    #[test]
    fn combine_matches_the_plain_product_at_any_length() {
        for length in [1, 31, 32, 100] {
            let templates = Array2::from_shape_fn((3, length), |(row, band)| ((row + band) % 5) as f32);
            let (gains, mut sum) = ([2.0, 0.5, 3.0], vec![9.0; length]);
            combine(&mut sum, &gains, &templates);
            assert_eq!(sum, ndarray::aview1(&gains).dot(&templates).to_vec());
        }
    }

    #[test]
    fn dot_matches_the_plain_sum_at_any_length() {
        for length in [0, 1, 31, 32, 100] {
            let (a, b): (Vec<f32>, Vec<f32>) = (0..length).map(|n| (n as f32, (n % 7) as f32)).unzip();
            assert_eq!(dot_pair(&a, [&b, &vec![1.0; length]]), [dot(&a, &b), a.iter().sum()]);
            assert_eq!(dot(&a, &b), a.iter().zip(&b).map(|(a, b)| a * b).sum::<f32>());
        }
    }
}

//! What all of the paper's experiments share.

use ndarray::Array2;

pub const STARTING_RANK: usize = 100;

pub fn gaussian(random: &mut fastrand::Rng) -> f32 {
    (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos()
}

pub fn norm(matrix: &Array2<f32>) -> f32 {
    matrix.mapv(f64::from).pow2().sum().sqrt() as f32
}

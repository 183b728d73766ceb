//! Eigenvectors of a small symmetric matrix: Householder reduction, then shifted QR steps.
//!
//! The method is that of Golub and Van Loan, "Matrix Computations", section 8.3.

use super::square::Square;

/// Shifted QR needs two or three steps an eigenvalue. This only bounds the loop.
const MOST_STEPS_EACH: usize = 30;

/// The eigenvalues, largest first, each with its unit vector.
pub fn eigenpairs(matrix: &Square) -> Vec<(f32, Vec<f32>)> {
    let size = matrix.size();
    let mut rows: Vec<Vec<f64>> =
        (0..size).map(|i| matrix.row(i).iter().map(|&x| f64::from(x)).collect()).collect();
    let mut vectors: Vec<Vec<f32>> =
        (0..size).map(|i| (0..size).map(|j| f32::from(i == j)).collect()).collect();
    for column in 0..size.saturating_sub(2) {
        reflect(&mut rows, &mut vectors, column);
    }
    let mut diagonal: Vec<f64> = (0..size).map(|i| rows[i][i]).collect();
    let mut beside: Vec<f64> = (1..size).map(|i| rows[i - 1][i]).collect();
    for last in (1..size).rev() {
        for _ in 0..MOST_STEPS_EACH {
            let coupled = |i: &usize| beside[*i].abs() > 1e-9 * (diagonal[*i].abs() + diagonal[i + 1].abs());
            let Some(first) = (0..last).rev().take_while(coupled).last() else { break };
            qr_step(&mut diagonal[first..=last], &mut beside[first..last], &mut vectors[first..=last]);
        }
    }
    let mut pairs: Vec<_> = diagonal.iter().map(|&value| value as f32).zip(vectors).collect();
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
}

/// Zeroes row and column `index` beyond the entry beside the diagonal.
fn reflect(rows: &mut [Vec<f64>], vectors: &mut [Vec<f32>], index: usize) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let next = index + 1;
    let mut normal = rows[index][next..].to_vec();
    let length = dot(&normal, &normal).sqrt().copysign(normal[0]);
    if length == 0.0 {
        return;
    }
    rows[index][next] = -length;
    normal[0] += length;
    let scale = (length * normal[0]).sqrt().recip();
    normal.iter_mut().for_each(|entry| *entry *= scale);

    // With H = I − n nᵀ, H A H = A − n wᵀ − w nᵀ, where w = A n − ½ (nᵀA n) n.
    let mut image = vec![0.0; normal.len()];
    for (row, weight) in rows[next..].iter().zip(&normal) {
        image.iter_mut().zip(&row[next..]).for_each(|(sum, entry)| *sum += weight * entry);
    }
    let along = 0.5 * dot(&image, &normal);
    image.iter_mut().zip(&normal).for_each(|(entry, normal)| *entry -= along * normal);
    for ((row, row_normal), row_image) in rows[next..].iter_mut().zip(&normal).zip(&image) {
        for ((entry, normal), image) in row[next..].iter_mut().zip(&normal).zip(&image) {
            *entry -= row_normal * image + row_image * normal;
        }
    }

    let mut shadow = vec![0.0; vectors.len()];
    for (vector, &weight) in vectors[next..].iter().zip(&normal) {
        shadow.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += weight as f32 * entry);
    }
    for (vector, &weight) in vectors[next..].iter_mut().zip(&normal) {
        vector.iter_mut().zip(&shadow).for_each(|(entry, shadow)| *entry -= weight as f32 * shadow);
    }
}

/// One implicit QR step with Wilkinson's shift: a rotation makes a bulge, and more chase it off the end.
fn qr_step(diagonal: &mut [f64], beside: &mut [f64], vectors: &mut [Vec<f32>]) {
    let last = beside.len();
    let (half_gap, coupling) = (0.5 * (diagonal[last - 1] - diagonal[last]), beside[last - 1]);
    let shift =
        diagonal[last] - coupling * coupling / (half_gap + half_gap.hypot(coupling).copysign(half_gap));
    let (mut kept, mut bulge) = (diagonal[0] - shift, beside[0]);
    for i in 0..last {
        let length = (kept * kept + bulge * bulge).sqrt();
        let (cos, sin) = if length > 0.0 { (kept / length, bulge / length) } else { (1.0, 0.0) };
        if i > 0 {
            beside[i - 1] = length;
        }
        let turned = sin * (diagonal[i + 1] - diagonal[i]) + 2.0 * cos * beside[i];
        diagonal[i] += sin * turned;
        diagonal[i + 1] -= sin * turned;
        beside[i] = cos * turned - beside[i];
        if i + 1 < last {
            (kept, bulge) = (beside[i], sin * beside[i + 1]);
            beside[i + 1] *= cos;
        }
        let ((upper, lower), cos, sin) = (vectors.split_at_mut(i + 1), cos as f32, sin as f32);
        for (a, b) in upper[i].iter_mut().zip(&mut lower[0]) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eigenpairs_rebuild_the_matrix() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [1, 2, 3, 30] {
            let mut matrix = Square::zeros(size);
            matrix.resized(size).fill_with(|| random.f32() - 0.5);
            matrix.mirror_lower_triangle();
            let pairs = eigenpairs(&matrix);
            for (i, j) in (0..size * size).map(|n| (n / size, n % size)) {
                let rebuilt: f32 = pairs.iter().map(|(value, vector)| value * vector[i] * vector[j]).sum();
                assert!((rebuilt - matrix.row(i)[j]).abs() < 1e-5);
            }
        }
    }
}

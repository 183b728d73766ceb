//! Where the iteration starts. Zero is always a local minimum, so a start must already explain `Y`.

use ndarray::ArrayView2;

use super::Error;
use super::data::Data;
use super::lane::Lane;
use super::panels::Panels;

/// NNDSVD (Boutsidis and Gallopoulos): of each pair of singular vectors, keeps the positive parts or
/// the negative parts, whichever explain more.
pub fn keep_larger_signs(factors: &mut [Panels; 2]) {
    let signed = |factor: &Panels, column: usize, sign: f32| {
        let mut squares = Lane::ZERO;
        for panel in factor.panels() {
            let part = (panel[column] * sign).at_least(0.0);
            squares += part.zip(part, |a, b| a * b);
        }
        squares.0.iter().sum::<f32>()
    };
    let size = |column, sign| signed(&factors[0], column, sign) * signed(&factors[1], column, sign);
    let signs: Vec<(usize, f32)> = (0..factors[0].columns())
        .map(|column| (column, if size(column, 1.0) >= size(column, -1.0) { 1.0 } else { -1.0 }))
        .collect();
    for factor in factors {
        factor.keep_columns(&signs);
        drop_negatives(factor);
    }
}

pub fn drop_negatives(factor: &mut Panels) {
    factor.lanes_mut().iter_mut().for_each(|lane| *lane = lane.at_least(0.0));
}

/// The caller's `U` and `V`, with each pair balanced and brought to the scale of the normalised matrix.
pub fn warm([u, v]: [ArrayView2<f32>; 2], data: &Data) -> Result<[Panels; 2], Error> {
    /// No component starts larger than this many times ‖Y‖, so that no product overflows.
    const LARGEST: f64 = 1e3;
    if u.nrows() != data.y.rows || v.nrows() != data.transposed.rows || u.ncols() != v.ncols() {
        return Err(Error::Shape("the warm start"));
    }
    let norms = [u, v].map(|factor| {
        let squares = factor.fold_axis(ndarray::Axis(0), 0.0, |sum, &entry| sum + f64::from(entry).powi(2));
        squares.mapv(f64::sqrt)
    });
    if !norms.iter().flatten().all(|norm| norm.is_finite()) {
        return Err(Error::NotFinite("the warm start"));
    }
    let wanted = (&norms[0] * &norms[1] / data.norm).mapv(|size| size.min(LARGEST).sqrt());
    Ok([(u, &norms[0]), (v, &norms[1])].map(|(factor, norms)| {
        let scales = &wanted / &norms.mapv(|norm| norm.max(f64::MIN_POSITIVE));
        Panels::from_fn(factor.nrows(), factor.ncols(), |row, column| {
            (f64::from(factor[[row, column]]) * scales[column]) as f32
        })
    }))
}

//! A matrix kept in 16 bits a value, with next to nothing for its zeros.
//!
//! Each value is stored as the fourth root of its share of its row's largest, which spends the precision where it is heard:
//! the error is 0.006% at the top, and under 1% at a hundred-millionth of that.

use ndarray::Array2;

use super::kernels::row_mut;
use crate::airls::lane::vectorised;

const TOP: f32 = i16::MAX as f32;

pub struct Packed {
    columns: usize,
    /// The largest magnitude in each row.
    scales: Vec<f32>,
    /// Row after row. A zero is followed by the number of zeros that it stands for.
    codes: Vec<i16>,
}

impl Packed {
    pub fn of(matrix: &Array2<f32>) -> Self {
        let (mut scales, mut codes, mut roots) = (Vec::new(), Vec::new(), vec![0; matrix.ncols()]);
        for row in matrix.as_standard_layout().rows() {
            let row = row.to_slice().unwrap_or_default();
            // Positive floats are ordered as their bits are.
            let largest = row.iter().map(|value| value.abs().to_bits()).max().map_or(0.0, f32::from_bits);
            let scale = largest.max(f32::MIN_POSITIVE);
            vectorised!(|_simd| for (root, value) in roots.iter_mut().zip(row) {
                *root = (TOP * (value.abs() / scale).sqrt().sqrt() + 0.5).copysign(*value) as i16;
            });
            for run in
                roots.chunks(i16::MAX as usize).flat_map(|part| part.chunk_by(|a, b| (*a == 0) == (*b == 0)))
            {
                if run[0] == 0 { codes.extend([0, run.len() as i16]) } else { codes.extend(run) }
            }
            scales.push(scale);
        }
        codes.shrink_to_fit();
        Self { columns: matrix.ncols(), scales, codes }
    }

    pub fn unpacked(&self) -> Array2<f32> {
        let (mut matrix, mut codes) = (Array2::zeros((self.scales.len(), self.columns)), &self.codes[..]);
        for (index, scale) in self.scales.iter().enumerate() {
            let mut rest = row_mut(&mut matrix, index);
            while !rest.is_empty() {
                let (run, zeros) =
                    (codes.iter().take(rest.len()).take_while(|&&code| code != 0).count(), codes[0] == 0);
                for (value, &code) in rest.iter_mut().zip(&codes[..run]) {
                    *value = (scale * (f32::from(code) / TOP).powi(4)).copysign(code.into());
                }
                let (written, read) = if zeros { (codes[1] as usize, 2) } else { (run, run) };
                (rest, codes) = (&mut rest[written..], &codes[read..]);
            }
        }
        matrix
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.scales[..]) + size_of_val(&self.codes[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_closely_over_eight_decades_and_zeros_take_no_room() {
        let mut random = fastrand::Rng::with_seed(1);
        let matrix = Array2::from_shape_fn((4, 70_000), |(row, column)| {
            let value = 10.0_f32.powf(10.0 * row as f32 - 8.0 * random.f32());
            f32::from(row > 0 && column % 35_000 < 100) * if random.bool() { value } else { -value }
        });
        let packed = Packed::of(&matrix);
        assert!(
            packed
                .unpacked()
                .iter()
                .zip(&matrix)
                .all(|(back, value)| (back - value).abs() <= 0.01 * value.abs())
        );
        assert!(packed.bytes() < 1400, "{}", packed.bytes());
    }
}

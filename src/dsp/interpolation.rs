//! A signal between its samples, by Lagrange's polynomial through six of them. At 44.1 kHz its error is about −60 dB at 5 kHz.

/// So many samples after a position are read.
pub const SAMPLES_AHEAD: i64 = 3;

/// The signal whose samples `at` gives, at any `position`. A whole one is exact.
#[inline]
pub fn interpolated(position: f64, at: impl Fn(i64) -> f32) -> f32 {
    let (whole, x) = (position.floor() as i64, (position - position.floor()) as f32);
    if x == 0.0 {
        return at(whole);
    }
    let [a, b, c, d, e, f] = [x + 2.0, x + 1.0, x, x - 1.0, x - 2.0, x - 3.0];
    let weights = [
        -b * c * d * e * f / 120.0,
        a * c * d * e * f / 24.0,
        -a * b * d * e * f / 12.0,
        a * b * c * e * f / 12.0,
        -a * b * c * d * f / 24.0,
        a * b * c * d * e / 120.0,
    ];
    weights.iter().zip(whole - 2..).map(|(weight, sample)| weight * at(sample)).sum()
}

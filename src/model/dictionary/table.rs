//! The table of measured piano spectra, `keys.bin`, which `cargo xtask keys` makes.
//!
//! It has a byte for each measured key, each age and each frequency, in that order.

/// Every third key is measured, from A0 to C8, and the others are transposed from these.
pub const KEY_STEP: usize = 3;
pub const MEASURED_KEYS: usize = 30;
/// The Hann window that the spectra are taken with.
pub const WINDOW_SECONDS: f32 = 8192.0 / 44_100.0;
/// The times from the onset to the window's centre, in quarters of the window.
pub const AGES: [f32; 10] = [-1.5, -1.0, -0.5, 0.0, 1.0, 2.0, 4.0, 7.0, 14.0, 32.0];
/// The age at which the window is centred on the onset.
pub const ONSET_AGE: usize = 3;
/// The first age at which the whole window lies after the onset.
pub const WHOLE_AGE: usize = 5;
/// The frequencies reach 16 kHz.
pub const POINTS: usize = EVEN_POINTS + 1030;
/// So many of the lowest frequencies lie [`LEAST_STEP_HZ`] apart. Each after them is a twentieth of a semitone higher.
const EVEN_POINTS: usize = 320;
const LEAST_STEP_HZ: f32 = 2.0;
/// A byte counts down from the table's highest power in steps of this.
pub const STEP_DB: f32 = 0.5;

/// The frequency of a point.
pub fn point_hz(point: usize) -> f32 {
    let beyond = point.saturating_sub(EVEN_POINTS) as f32;
    LEAST_STEP_HZ * point.min(EVEN_POINTS) as f32 * (beyond / EVEN_POINTS as f32).exp()
}

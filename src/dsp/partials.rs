//! Moves the partials of one note in the spectra of a run of frames.
//!
//! The spectrum is cut into a band for each partial, and each band slides by `Δ = (ratio − 1) f`, where `f` is its
//! centre of gravity in that frame. With its phase turned by `∫ Δ dt`, that is single-sideband modulation of the
//! partial, which keeps its envelope (Laroche and Dolson, 1999). Their bands follow the spectrum's peaks, and an attack
//! has none. Here the note is known, so the bands are fixed. All channels get the same phase. Under the first band lies
//! the key's attack, which is not moved.

use std::f32::consts::TAU;

use super::Complex;
use super::kernels::add_scaled;

/// The first bin of each partial's band, halfway from the partial below, and then the end of the last.
pub fn partial_edges(partials_hz: &[f32], bin_hz: f32, bins: usize) -> Vec<usize> {
    let below = std::iter::once(&0.0).chain(partials_hz);
    let first_bin = |(below, hz): (&f32, &f32)| ((0.5 * (below + hz) / bin_hz) as usize).min(bins - 1);
    below.zip(partials_hz).map(first_bin).chain([bins - 1]).collect()
}

/// What one note carries from frame to frame. Only `new` allocates.
pub struct PartialShift {
    partials: Vec<Partial>,
    centre: f32,
    hop: f32,
}

/// `Δ` in bins, and its integral in turns.
#[derive(Clone, Copy, Default)]
struct Partial {
    shift: f32,
    turns: f32,
}

impl PartialShift {
    /// For up to so many `partials`. The `centre` of the synthesis window and the `hop` are shares of a frame's length.
    pub fn new(partials: usize, centre: f32, hop: f32) -> Self {
        Self { partials: vec![Partial::default(); partials], centre, hop }
    }

    /// Resets the phases, so that the next frame starts in phase with the note as it was played.
    pub fn reset(&mut self) {
        self.partials.fill(Partial::default());
    }

    /// Takes the next frame: `spectra` of so many `bins`, one channel after another.
    pub fn follow(&mut self, edges: &[usize], spectra: &[Complex], bins: usize, semitones: f32) {
        let stretch = (semitones / 12.0).exp2() - 1.0;
        // The square of the power, so that another note's leak counts for little.
        let weight = |bin: usize| {
            f64::from(spectra[bin..].iter().step_by(bins).map(Complex::norm_sqr).sum::<f32>()).powi(2)
        };
        for (partial, &[first, end]) in self.partials.iter_mut().zip(edges.array_windows()) {
            let (moment, mass) = (first..end)
                .map(|bin| (bin, weight(bin)))
                .fold((0.0, f64::MIN_POSITIVE), |(moment, mass), (bin, weight)| {
                    (moment + bin as f64 * weight, mass + weight)
                });
            let shift = stretch * (moment / mass) as f32;
            partial.turns = (partial.turns + 0.5 * (partial.shift + shift) * self.hop).fract();
            partial.shift = shift;
        }
    }

    /// Adds one channel's `spectrum` of that frame to `shifted`, at a `gain`.
    ///
    /// A slide by a fraction of a bin is a blend of four by whole bins, each in phase at the window's centre. The
    /// weights are Lagrange's, which are exact there and fail only at the frame's ends, where the window is shut.
    pub fn add(&self, edges: &[usize], spectrum: &[Complex], gain: f32, shifted: &mut [Complex]) {
        let attack = &spectrum[..edges.first().copied().unwrap_or(0)];
        add_scaled(bytemuck::cast_slice_mut(shifted), gain, bytemuck::cast_slice(attack));
        let (top, next_tap) = (shifted.len() as isize - 1, Complex::cis(-TAU * self.centre));
        for (Partial { shift, turns }, &[first, end]) in self.partials.iter().zip(edges.array_windows()) {
            let lowest = shift.floor() - 1.0;
            let mut turn = gain * Complex::cis(TAU * (turns - (lowest * self.centre).fract()));
            for (slide, weight) in (lowest as isize..).zip(lagrange(shift - shift.floor())) {
                let [from, until] = [first, end].map(|bin| (bin as isize + slide).clamp(1, top));
                if from < until {
                    let (tap, moved) = (weight * turn, &spectrum[(from - slide) as usize..]);
                    let sums = shifted[from as usize..until as usize].iter_mut();
                    sums.zip(moved).for_each(|(sum, bin)| *sum += tap * bin);
                }
                turn *= next_tap;
            }
        }
    }
}

/// The weights of the points −1, 0, 1 and 2 in the cubic through them, at `x`.
fn lagrange(x: f32) -> [f32; 4] {
    let [a, b, c, d] = [x + 1.0, x, x - 1.0, x - 2.0];
    [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0]
}

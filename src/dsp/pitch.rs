//! Pitches, the partials of a piano string, and the peaks of a spectrum.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use super::Complex;

/// The 88 keys, as MIDI numbers.
pub const KEYS: RangeInclusive<u8> = 21..=108;

/// The frequency of a MIDI number, which may be fractional, with A4 at 440 Hz.
pub fn pitch_hz(pitch: f32) -> f32 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// Where partial `number` of a note may lie. Stiff strings ring sharp of the harmonic series, by an
/// amount that grows towards the treble and differs between pianos.
pub fn partial_hz(pitch: f32, number: usize) -> RangeInclusive<f32> {
    /// The inharmonicity coefficient is near this at middle C, and doubles every 8.5 semitones.
    const MIDDLE_C_STIFFNESS: f32 = 3.2e-4;
    /// Wound bass strings level off here.
    const LEAST_STIFFNESS: f32 = 1e-4;
    /// Long concert grands and short uprights, as multiples of the typical stiffness.
    const SPREAD: [f32; 2] = [0.4, 1.8];

    let typical = (MIDDLE_C_STIFFNESS * ((pitch - 60.0) / 8.5).exp2()).max(LEAST_STIFFNESS);
    let (number, fundamental_hz) = (number as f32, pitch_hz(pitch));
    let [low, high] = SPREAD.map(|multiple| {
        let stiffness = multiple * typical;
        number * fundamental_hz * ((1.0 + stiffness * number * number) / (1.0 + stiffness)).sqrt()
    });
    low..=high
}

/// Whether the note `midi` has the pitch of one of the partials 2 to 8 of `parent`.
pub fn is_partial(midi: u8, parent: u8) -> bool {
    matches!(midi.checked_sub(parent), Some(12 | 19 | 24 | 28 | 31 | 34 | 36))
}

/// A narrow maximum of a spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub hz: f32,
    /// How far it stands above the spectrum just outside a steady sine's main lobe.
    pub height: f32,
}

/// The peaks of `spectrum`, from low to high. `centres_hz` has the frequency of each value.
pub fn peaks(spectrum: &[f32], centres_hz: &[f32]) -> Vec<Peak> {
    let around = spectrum.array_windows::<7>().zip(centres_hz.array_windows::<7>());
    around
        .filter(|([_, _, below, top, above, ..], _)| top >= below && top > above)
        .map(|(&[left3, left2, below, top, above, right2, right3], hz)| {
            let offset = 0.5 * (below - above) / (below - 2.0 * top + above);
            let floor = 0.5 * (left3.min(left2) + right2.min(right3));
            Peak { hz: hz[3] + offset * 0.5 * (hz[4] - hz[2]), height: top - floor }
        })
        .filter(|peak| peak.height > 0.0)
        .collect()
}

/// How many semitones the peaks lie above the keys of a piano at 440 Hz, or `None` if they keep to
/// no scale of semitones. The answer repeats every semitone, so the one nearest to `expected` is given.
pub fn tuning(peaks: impl IntoIterator<Item = Peak>, expected: f32) -> Option<f32> {
    /// Lower peaks are placed too coarsely, and higher ones are mostly sharp partials.
    const TELLING_HZ: RangeInclusive<f32> = 150.0..=1300.0;
    /// With 1 for perfect agreement, a piano's peaks reach 0.55 to 0.95, and speech's under 0.3.
    const LEAST_AGREEMENT: f32 = 0.4;

    let (mut sum, mut weights) = (Complex::ZERO, 0.0);
    for peak in peaks.into_iter().filter(|peak| TELLING_HZ.contains(&peak.hz)) {
        let (weight, semitones) = (peak.height * peak.height, 12.0 * (peak.hz / 440.0).log2() - expected);
        sum += Complex::from_polar(weight, TAU * semitones);
        weights += weight;
    }
    (sum.norm() >= LEAST_AGREEMENT * weights).then(|| expected + sum.arg() / TAU)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peak_is_placed_between_bins() {
        let centres_hz: Vec<f32> = (0..40).map(|bin| 10.0 * bin as f32).collect();
        let spectrum: Vec<f32> =
            centres_hz.iter().map(|hz| (1.0 - ((hz - 203.0) / 20.0).powi(2)).max(0.0)).collect();
        let [peak] = peaks(&spectrum, &centres_hz)[..] else { panic!("there is one peak") };
        assert!((peak.hz - 203.0).abs() < 0.01);
    }

    #[test]
    fn tuning_near_a_quarter_tone_stays_on_the_expected_side() {
        let sharp = [60.55, 64.55, 67.55].map(|pitch| Peak { hz: pitch_hz(pitch), height: 1.0 });
        assert!((tuning(sharp, 0.0).unwrap() + 0.45).abs() < 1e-3);
        assert!((tuning(sharp, 0.48).unwrap() - 0.55).abs() < 1e-3);
    }

    #[test]
    fn peaks_of_a_gliding_voice_have_no_tuning() {
        assert_eq!(
            tuning((0..20).map(|step| Peak { hz: pitch_hz(55.0 + 0.23 * step as f32), height: 1.0 }), 0.0),
            None
        );
    }
}

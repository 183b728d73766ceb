//! Pitches, and the peaks of a spectrum.

use std::ops::RangeInclusive;

use super::envelope::vertex;

/// The 88 keys, as MIDI numbers.
pub const KEYS: RangeInclusive<u8> = 21..=108;
pub const KEY_COUNT: usize = 88;
/// The frequencies of the world's grids, at which hum lies.
pub const MAINS_HZ: [f64; 2] = [50.0, 60.0];

/// A MIDI number's place among the keys, counted from A0.
pub fn key_index(midi: u8) -> Option<usize> {
    KEYS.contains(&midi).then(|| usize::from(midi - KEYS.start()))
}

/// The inverse of [`key_index`].
pub fn key_midi(index: usize) -> u8 {
    KEYS.start() + index as u8
}

/// The frequency of a MIDI number, which may be fractional, with A4 at 440 Hz.
pub fn pitch_hz(pitch: f32) -> f32 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// How far a frequency lies above 440 Hz.
pub fn semitones(hz: f32) -> f32 {
    12.0 * (hz / 440.0).log2()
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
    let is_top = |[_, _, below, top, above, ..]: &[f32; 7]| (top >= below) & (top > above);
    let around = &spectrum[..centres_hz.len().min(spectrum.len())];
    // Local maxima come too irregularly for a branch to be predicted. So every index is written, and the count advances
    // only at a maximum.
    let (mut tops, mut count) = (vec![0; around.len()], 0);
    for (first, values) in around.array_windows().enumerate() {
        tops[count] = first;
        count += usize::from(is_top(values));
    }
    let peak = |&first: &usize| {
        let (&[left3, left2, below, top, above, right2, right3], hz) =
            (around[first..].first_chunk()?, &centres_hz[first..]);
        let floor = 0.5 * (left3.min(left2) + right2.min(right3));
        let hz = hz[3] + vertex([below, top, above]) * 0.5 * (hz[4] - hz[2]);
        (top > floor).then_some(Peak { hz, height: top - floor })
    };
    let mut peaks = Vec::with_capacity(count);
    peaks.extend(tops[..count].iter().filter_map(peak));
    peaks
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
}

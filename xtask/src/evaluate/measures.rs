//! How near an estimate is to the truth.

/// A note is right if it begins within this of a true one.
const ONSET_SECONDS: f32 = 0.05;

/// A key, and when it is struck.
pub type Onset = (u8, f32);

/// The signal-to-distortion ratio, in dB.
pub fn sdr_db(truth: &[f32], estimate: &[f32]) -> f64 {
    let energy = |samples: &mut dyn Iterator<Item = f32>| {
        samples.map(|sample| f64::from(sample).powi(2)).sum::<f64>().max(1e-30)
    };
    let error = energy(&mut truth.iter().zip(estimate).map(|(truth, estimate)| truth - estimate));
    10.0 * (energy(&mut truth.iter().copied()) / error).log10()
}

/// The harmonic mean of precision and recall. Each found note matches at most one that was played. Both lists are
/// sorted by time.
pub fn onset_f1(played: &[Onset], found: &[Onset]) -> f64 {
    let mut unmatched = found.to_vec();
    for &(key, seconds) in played {
        let first =
            unmatched.iter().position(|other| other.0 == key && (other.1 - seconds).abs() <= ONSET_SECONDS);
        first.map(|index| unmatched.remove(index));
    }
    2.0 * (found.len() - unmatched.len()) as f64 / (played.len() + found.len()).max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_of_a_tenth_is_twenty_decibels_and_silence_is_none() {
        assert!((sdr_db(&[1.0, -2.0], &[0.9, -2.2]) - 20.0).abs() < 1e-4);
        assert_eq!(sdr_db(&[1.0, -2.0], &[0.0, 0.0]), 0.0);
    }

    #[test]
    fn a_note_counts_once_and_only_on_its_key_and_in_time() {
        let played = [(60, 1.0), (60, 1.06), (64, 2.0), (67, 3.0)];
        assert_eq!(onset_f1(&played, &[(60, 1.03), (65, 2.0), (67, 3.06), (70, 4.0)]), 0.25);
    }
}

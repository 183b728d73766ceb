//! Finds where a drum is hit or the pedal thumps, from its stem's envelope alone.

use ndarray::{Array1, aview1};

use crate::dsp::envelope::{frames_in, highest, local_maxima};

/// A hit's power is taken over this many hops, which is half an analysis window.
const HIT_HOPS: usize = 2;
/// A hit's power is at least this far over the mean power just before it.
const LEAST_RISE_DB: f32 = 4.5;
/// Bumps this far under a stem's loudest hit are other sounds leaking in.
const STEM_RANGE_DB: f32 = 16.0;
/// A hit ends when the envelope has fallen this far under its peak.
const RELEASE_DB: f32 = 24.0;

/// One hit, and the sound that it leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    pub start_seconds: f32,
    pub end_seconds: f32,
    /// The envelope's peak.
    pub power: f32,
}

/// The hits in an envelope of power, in order and not overlapping. None is under `least_power`, and
/// each is the largest rise within `apart_seconds`.
pub fn find_hits(envelope: &[f32], hop_seconds: f32, apart_seconds: f32, least_power: f32) -> Vec<Hit> {
    let (least_power, apart) = (
        least_power.max(highest(envelope) / power_ratio(STEM_RANGE_DB)),
        frames_in(apart_seconds, hop_seconds),
    );
    let after = |hop: usize| &envelope[hop..envelope.len().min(hop + HIT_HOPS)];
    let means = |hop: usize| {
        [
            aview1(&envelope[hop.saturating_sub(apart)..hop]).sum() / apart as f32,
            aview1(after(hop)).sum() / HIT_HOPS as f32,
        ]
    };
    let rises = Array1::from_shape_fn(envelope.len(), |hop| means(hop)[1].sqrt() - means(hop)[0].sqrt());
    let mut onsets = local_maxima(rises.view(), apart, 0.0);
    onsets.retain(|&hop| {
        means(hop)[1] > means(hop)[0] * power_ratio(LEAST_RISE_DB) && highest(after(hop)) >= least_power
    });
    onsets.dedup_by(|later, earlier| *later - *earlier <= apart);
    let hit = |(&onset, limit): (&usize, usize)| {
        let power = highest(after(onset));
        let end =
            (onset + 1..limit).find(|&hop| envelope[hop] * power_ratio(RELEASE_DB) < power).unwrap_or(limit);
        Hit { start_seconds: onset as f32 * hop_seconds, end_seconds: end as f32 * hop_seconds, power }
    };
    onsets.iter().zip(onsets.iter().skip(1).copied().chain([envelope.len()])).map(hit).collect()
}

/// A number of decibels as a ratio of powers.
pub fn power_ratio(db: f32) -> f32 {
    10.0_f32.powf(db / 10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOP_SECONDS: f32 = 0.02;

    /// Four seconds of hits, each a time and a power, that decay by 20 dB a second.
    fn struck(hits: &[(f32, f32)]) -> Vec<f32> {
        let sound = |age: f32| (0.5 + age / 0.05).clamp(0.0, 1.0) * power_ratio(-20.0 * age.max(0.0));
        let at = |hop| hits.iter().map(|(time, power)| power * sound(hop as f32 * HOP_SECONDS - time)).sum();
        (0..200).map(at).collect()
    }

    fn starts(envelope: &[f32]) -> Vec<f32> {
        find_hits(envelope, HOP_SECONDS, 0.07, 0.0)
            .iter()
            .map(|hit| (hit.start_seconds * 10.0).round() / 10.0)
            .collect()
    }

    #[test]
    fn a_drum_hit_again_while_it_sounds_is_a_new_hit() {
        assert_eq!(starts(&struck(&[(0.0, 1.0), (0.4, 1.0), (0.9, 0.8), (3.0, 0.1)])), [0.0, 0.4, 0.9, 3.0]);
    }

    #[test]
    fn a_hit_ends_when_it_has_faded_or_the_next_begins() {
        let hits = find_hits(&struck(&[(0.2, 1.0), (0.7, 1.0)]), HOP_SECONDS, 0.07, 0.0);
        assert_eq!(hits[0].end_seconds, hits[1].start_seconds);
        assert!((hits[1].end_seconds - 1.92).abs() < 0.05, "{hits:?}");
    }

    #[test]
    fn wavering_faint_leaks_and_silence_make_no_hits() {
        let mut envelope = struck(&[(0.5, 1.0), (3.0, 0.003)]);
        for (hop, power) in envelope.iter_mut().enumerate() {
            *power *= power_ratio(3.0 * (hop as f32 * 0.25).cos());
        }
        assert_eq!(starts(&envelope), [0.5]);
        assert!(starts(&[0.0; 50]).is_empty() && starts(&[]).is_empty());
    }
}

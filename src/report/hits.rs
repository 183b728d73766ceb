//! Finds where a drum is hit or the pedal thumps, from its stem's envelope alone.

use crate::dsp::envelope::highest;

/// A hit reaches its peak within this many hops, which is one analysis window.
const ATTACK_HOPS: usize = 4;
/// One that comes while the last still sounds jumps by at least this.
const LEAST_RISE_DB: f32 = 6.0;
/// Bumps this far under a stem's loudest hit are other sounds leaking in.
const STEM_RANGE_DB: f32 = 20.0;
/// A hit has ended when it is this far under its own peak.
const RELEASE_DB: f32 = 24.0;

/// One hit, and the sound that it leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    pub start_seconds: f32,
    pub end_seconds: f32,
    /// The envelope's peak.
    pub power: f32,
}

/// The hits in an envelope of power, in order and not overlapping. None is under `least_power`.
pub fn find_hits(envelope: &[f32], hop_seconds: f32, least_power: f32) -> Vec<Hit> {
    let least_power = least_power.max(highest(envelope) / ratio(STEM_RANGE_DB));
    let climbs: Vec<_> = climbs(envelope)
        .filter(|climb| envelope[climb.peak] >= least_power && climb.is_hit(envelope))
        .collect();
    let limits = climbs.iter().skip(1).map(|next| next.onset).chain([envelope.len()]);
    // A step lies halfway between the two values that it joins.
    let seconds = |step: usize| (step as f32 - 0.5) * hop_seconds;
    let hit = |(climb, limit): (&Climb, usize)| {
        let power = envelope[climb.peak];
        let end = (climb.peak..limit).find(|&hop| envelope[hop] * ratio(RELEASE_DB) < power).unwrap_or(limit);
        Hit { start_seconds: seconds(climb.onset), end_seconds: seconds(end), power }
    };
    climbs.iter().zip(limits).map(hit).collect()
}

/// A stretch over which an envelope only rises, as indices into it.
struct Climb {
    valley: usize,
    /// The steepest step, which comes as the window's centre passes a strike.
    onset: usize,
    peak: usize,
}

fn climbs(envelope: &[f32]) -> impl Iterator<Item = Climb> {
    let step = |hop: usize| envelope[hop] - hop.checked_sub(1).map_or(0.0, |before| envelope[before]);
    envelope.chunk_by(|earlier, later| earlier < later).scan(0, move |next, climb| {
        let (valley, peak) = (*next, *next + climb.len() - 1);
        let onset = (valley..=peak).max_by(|&a, &b| step(a).total_cmp(&step(b)))?;
        *next = peak + 1;
        Some(Climb { valley, onset, peak })
    })
}

impl Climb {
    fn is_hit(&self, envelope: &[f32]) -> bool {
        let top = (self.onset + ATTACK_HOPS / 2).min(self.peak);
        let foot = top.saturating_sub(ATTACK_HOPS).max(self.valley);
        // Silence comes before the recording.
        foot == 0 || envelope[top] > envelope[foot] * ratio(LEAST_RISE_DB)
    }
}

/// A number of decibels as a ratio of powers.
pub fn ratio(db: f32) -> f32 {
    10.0_f32.powf(db / 10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOP_SECONDS: f32 = 0.02;

    /// Four seconds of strikes, each a time and a power, that decay by 20 dB a second.
    fn struck(strikes: &[(f32, f32)]) -> Vec<f32> {
        let sound = |age: f32| (0.5 + age / 0.05).clamp(0.0, 1.0) * ratio(-20.0 * age.max(0.0));
        let at =
            |hop| strikes.iter().map(|(time, power)| power * sound(hop as f32 * HOP_SECONDS - time)).sum();
        (0..200).map(at).collect()
    }

    fn starts(envelope: &[f32]) -> Vec<f32> {
        find_hits(envelope, HOP_SECONDS, 0.0)
            .iter()
            .map(|hit| (hit.start_seconds * 10.0).round() / 10.0)
            .collect()
    }

    #[test]
    fn a_drum_hit_again_while_it_sounds_is_a_new_hit() {
        assert_eq!(starts(&struck(&[(0.0, 1.0), (0.3, 1.0), (0.7, 0.8), (3.0, 0.1)])), [0.0, 0.3, 0.7, 3.0]);
    }

    #[test]
    fn a_hit_ends_when_it_has_faded_or_the_next_begins() {
        let hits = find_hits(&struck(&[(0.2, 1.0), (0.7, 1.0)]), HOP_SECONDS, 0.0);
        assert_eq!(hits[0].end_seconds, hits[1].start_seconds);
        assert!((hits[1].end_seconds - 1.92).abs() < 0.05, "{hits:?}");
    }

    #[test]
    fn wavering_faint_leaks_and_silence_make_no_hits() {
        let mut envelope = struck(&[(0.5, 1.0), (3.0, 0.003)]);
        for (hop, power) in envelope.iter_mut().enumerate() {
            *power *= ratio(3.0 * (hop as f32 * 0.25).cos());
        }
        assert_eq!(starts(&envelope), [0.5]);
        assert!(starts(&[0.0; 50]).is_empty() && starts(&[]).is_empty());
    }
}

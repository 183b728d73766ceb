//! Finds where a stem's notes begin and end, from its envelope alone.

use crate::dsp::envelope::highest;

/// A strike reaches its peak within about one analysis window; strings that beat swell more slowly.
const ATTACK_SECONDS: f32 = 0.1;
/// A key struck again while it still sounds jumps by at least this.
const LEAST_RISE_DB: f32 = 3.0;
/// Bumps this far under a stem's loudest strike are other notes' attacks leaking in.
const STEM_RANGE_DB: f32 = 20.0;
/// No string falls this far within an attack's time; another note's attack leaking in does.
const BLIP_DB: f32 = 12.0;
/// A note has ended when it is this far under its own peak.
const RELEASE_DB: f32 = 24.0;

/// One strike of a key or a drum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub start_seconds: f32,
    pub end_seconds: f32,
    /// The envelope's peak.
    pub power: f32,
}

/// How a stem's sound goes on after a strike.
#[derive(Clone, Copy, PartialEq)]
pub enum Decay {
    /// A string, which lets blips and dips be told from strikes.
    Ringing,
    /// A drum.
    Short,
}

/// The notes in an envelope of power, in order and not overlapping. None is under `least_power`.
pub fn find_notes(envelope: &[f32], hop_seconds: f32, decay: Decay, least_power: f32) -> Vec<Note> {
    let attack_hops = (ATTACK_SECONDS / hop_seconds).round().max(1.0) as usize;
    let least_power = least_power.max(highest(envelope) / ratio(STEM_RANGE_DB));
    let strikes: Vec<_> = climbs(envelope)
        .filter(|climb| envelope[climb.peak] >= least_power && climb.is_strike(envelope, attack_hops, decay))
        .collect();
    let limits = strikes.iter().skip(1).map(|next| next.onset).chain([envelope.len()]);
    let note = |(strike, limit): (&Climb, usize)| {
        let power = envelope[strike.peak];
        let end =
            (strike.peak..limit).find(|&hop| envelope[hop] * ratio(RELEASE_DB) < power).unwrap_or(limit);
        Note {
            start_seconds: strike.onset as f32 * hop_seconds,
            end_seconds: end as f32 * hop_seconds,
            power,
        }
    };
    strikes.iter().zip(limits).map(note).collect()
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
    fn is_strike(&self, envelope: &[f32], attack_hops: usize, decay: Decay) -> bool {
        let top = (self.onset + attack_hops / 2).min(self.peak);
        let foot = top.saturating_sub(attack_hops).max(self.valley);
        let before = match decay {
            // Silence comes before the recording.
            _ if foot == 0 => 0.0,
            Decay::Short => envelope[foot],
            // Another note's attack borrows from a ringing one, and the way back up is no strike.
            Decay::Ringing => highest(&envelope[foot.saturating_sub(attack_hops / 2)..=foot]),
        };
        let is_blip = |after: &f32| decay == Decay::Ringing && after * ratio(BLIP_DB) < envelope[top];
        envelope[top] > before * ratio(LEAST_RISE_DB) && !envelope.get(top + attack_hops).is_some_and(is_blip)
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
        find_notes(envelope, HOP_SECONDS, Decay::Ringing, 0.0)
            .iter()
            .map(|note| (note.start_seconds * 10.0).round() / 10.0)
            .collect()
    }

    #[test]
    fn a_key_struck_again_while_it_sounds_is_a_new_note() {
        assert_eq!(starts(&struck(&[(0.0, 1.0), (0.3, 1.0), (0.7, 0.8), (3.0, 0.1)])), [0.0, 0.3, 0.7, 3.0]);
    }

    #[test]
    fn a_note_ends_when_it_has_faded_or_the_next_begins() {
        let notes = find_notes(&struck(&[(0.2, 1.0), (0.7, 1.0)]), HOP_SECONDS, Decay::Ringing, 0.0);
        assert_eq!(notes[0].end_seconds, notes[1].start_seconds);
        assert!((notes[1].end_seconds - 1.92).abs() < 0.05, "{notes:?}");
    }

    #[test]
    fn beating_strings_blips_faint_leaks_and_silence_make_no_notes() {
        let mut envelope = struck(&[(0.5, 1.0), (3.0, 0.003)]);
        for (hop, power) in envelope.iter_mut().enumerate() {
            *power *= ratio(3.0 * (hop as f32 * 0.25).cos());
        }
        envelope[120] = 0.2;
        assert_eq!(starts(&envelope), [0.5]);
        assert!(starts(&[0.0; 50]).is_empty() && starts(&[]).is_empty());
    }
}

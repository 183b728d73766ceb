//! Tells a bounce from playback, since hosts do not reliably say which it is.

use std::time::{Duration, Instant};

/// A host must run this many times faster than real time to gain any lead.
const LEAST_SPEED: f32 = 2.0;
/// More than a host that plays in real time renders in advance.
const BOUNCE_LEAD_SECONDS: f32 = 0.4;
/// The lead is capped, so that playback after a bounce is soon taken for what it is.
const MOST_LEAD_SECONDS: f32 = 1.5;
/// The longest that a bounce waits for one job: many times what a refit takes.
const BOUNCE_PATIENCE: Duration = Duration::from_secs(2);

/// Who calls the engine, and so whether it may wait for its worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// A plugin host. The engine waits only while the host is running far ahead of the clock.
    Host,
    /// A plugin host that says that it renders offline. That may be stale, so it is believed only
    /// when the very first block asks for another window.
    HostClaimingOffline,
    /// A job on a file. The engine always waits, so the output never depends on timing.
    Offline,
}

/// Measures how far the audio has run ahead of the wall clock.
pub struct Pacer {
    pace: Pace,
    lead_seconds: f32,
    last: Option<Instant>,
}

impl Pacer {
    pub fn new(pace: Pace) -> Self {
        Self { pace, lead_seconds: 0.0, last: None }
    }

    /// Notes that some more audio has been processed by `now`.
    pub fn advance(&mut self, audio_seconds: f32, now: Instant) {
        let wall_seconds = self.last.replace(now).map_or(0.0, |last| (now - last).as_secs_f32());
        self.lead_seconds =
            (self.lead_seconds + audio_seconds - LEAST_SPEED * wall_seconds).clamp(0.0, MOST_LEAD_SECONDS);
    }

    /// How long the engine can afford to wait for a job that is due.
    pub fn patience(&self) -> Duration {
        match self.pace {
            Pace::Offline => Duration::MAX,
            _ if self.lead_seconds > BOUNCE_LEAD_SECONDS => BOUNCE_PATIENCE,
            _ => Duration::ZERO,
        }
    }

    /// How long the engine can afford to wait before its first sample, when there is no lead to go by.
    pub fn patience_at_start(&self) -> Duration {
        if self.pace == Pace::HostClaimingOffline { BOUNCE_PATIENCE } else { self.patience() }
    }

    /// Keeps time that the engine spent waiting from counting against the host.
    pub fn excuse_wait(&mut self) {
        self.last = None;
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.pace);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the engine would wait after each of a host's blocks, on a made-up clock.
    fn waits(pacer: &mut Pacer, now: &mut Instant, block_seconds: f32, speed: f32) -> Vec<bool> {
        let blocks = (0..(10.0 / block_seconds) as usize).map(|_| {
            *now += Duration::from_secs_f32(block_seconds / speed);
            (0..16).for_each(|_| pacer.advance(block_seconds / 16.0, *now));
            !pacer.patience().is_zero()
        });
        blocks.collect()
    }

    #[test]
    fn playback_never_waits_even_with_long_blocks_and_a_fast_sound_card() {
        for block_seconds in [0.001, 0.02, 0.37] {
            let waits = waits(&mut Pacer::new(Pace::Host), &mut Instant::now(), block_seconds, 1.01);
            assert!(!waits.contains(&true), "{block_seconds}");
        }
    }

    #[test]
    fn a_bounce_waits_before_the_first_refit_is_due_and_playback_after_it_does_not() {
        let (mut pacer, mut now) = (Pacer::new(Pace::Host), Instant::now());
        assert!(!waits(&mut pacer, &mut now, 0.01, 10.0)[60..].contains(&false));
        assert!(!waits(&mut pacer, &mut now, 0.01, 1.0)[120..].contains(&true));
    }
}

//! How long the audio thread may wait for another thread. A job on a file waits without limit, and a declared
//! render for up to 20 s. Some hosts render without saying so, so in real time the engine may spend part of
//! its *lead*: how far the audio has run ahead of the wall clock. Ordinary playback has none to spend.

use std::time::{Duration, Instant};

/// A host must run this many times faster than real time to gain any lead.
const LEAST_SPEED: f32 = 1.25;
/// Hosts that play in real time are taken to read ahead by less than this, so this much of a lead is never
/// spent.
const READ_AHEAD_SECONDS: f32 = 0.75;
/// The lead is capped, which bounds each wait.
const MOST_LEAD_SECONDS: f32 = 2.0;
/// The lead is cleared when the host has gained no time between this many pauses in a row, since that is
/// playback. A bounce pauses too, for the disk or the scheduler, but gains time in between.
const PLAYING_PAUSES: usize = 2;
/// The longest that a declared render waits for one job: a hundred times what a refit takes.
const RENDER_PATIENCE: Duration = Duration::from_secs(20);

/// The kind of caller, which decides whether the engine may wait for its worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// A host that says that it plays in real time. The engine waits only with its lead.
    RealTime,
    /// A host that says that it renders offline, at whatever speed.
    Render,
    /// A job on a file. The engine always waits, so the output never depends on timing.
    File,
}

/// Measures how far the audio has run ahead of the wall clock.
pub struct Pacer {
    pub pace: Pace,
    lead_seconds: f32,
    last: Option<Instant>,
    /// The lead gained since the host last paused, and the number of pauses in a row at which that was
    /// negative.
    gained_seconds: f32,
    losing_pauses: usize,
}

impl Pacer {
    pub fn new(pace: Pace) -> Self {
        Self { pace, lead_seconds: 0.0, last: None, gained_seconds: 0.0, losing_pauses: 0 }
    }

    /// Notes that some more audio has been processed by `now`.
    pub fn advance(&mut self, audio_seconds: f32, now: Instant) {
        let wall_seconds = self.last.replace(now).map_or(0.0, |last| (now - last).as_secs_f32());
        let gain = audio_seconds - LEAST_SPEED * wall_seconds;
        self.lead_seconds = (self.lead_seconds + gain).clamp(0.0, MOST_LEAD_SECONDS);
        self.gained_seconds += gain;
        if gain < 0.0 {
            self.losing_pauses =
                if std::mem::take(&mut self.gained_seconds) < 0.0 { self.losing_pauses + 1 } else { 0 };
            if self.losing_pauses >= PLAYING_PAUSES {
                self.lead_seconds = 0.0;
            }
        }
    }

    /// How long the engine can afford to wait for a job that is due.
    pub fn patience(&self) -> Duration {
        match self.pace {
            Pace::File => Duration::MAX,
            Pace::Render => RENDER_PATIENCE,
            Pace::RealTime => Duration::from_secs_f32((self.lead_seconds - READ_AHEAD_SECONDS).max(0.0)),
        }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.pace);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds that the engine would wait after each of a host's blocks, on a made-up clock.
    fn waits(pacer: &mut Pacer, now: &mut Instant, seconds: f32, block_seconds: f32, speed: f32) -> Vec<f32> {
        let blocks = (0..(seconds / block_seconds).round() as usize).map(|_| {
            *now += Duration::from_secs_f32(block_seconds / speed);
            (0..16).for_each(|_| pacer.advance(block_seconds / 16.0, *now));
            pacer.patience().as_secs_f32()
        });
        blocks.collect()
    }

    #[test]
    fn playback_that_reads_ahead_by_up_to_700_ms_never_waits_even_on_a_fast_sound_card() {
        for (ahead_seconds, block_seconds) in [(0.0, 0.001), (0.4, 0.02), (0.7, 0.02), (0.0, 0.7)] {
            let (mut pacer, mut now) = (Pacer::new(Pace::RealTime), Instant::now());
            let mut all = waits(&mut pacer, &mut now, ahead_seconds, 0.01, 1000.0);
            all.extend(waits(&mut pacer, &mut now, 60.0, block_seconds, 1.01));
            assert!(all.iter().all(|&wait| wait == 0.0), "{ahead_seconds} s ahead in {block_seconds} s");
        }
    }

    #[test]
    fn a_host_that_reads_far_ahead_never_waits_as_long_as_its_lead() {
        let waits = waits(&mut Pacer::new(Pace::RealTime), &mut Instant::now(), 3.0, 0.01, 1000.0);
        assert!(waits.iter().zip(1..).all(|(&wait, blocks)| wait < 0.01 * blocks as f32));
    }

    #[test]
    fn an_undeclared_bounce_waits_by_the_first_refit_and_playback_after_it_is_known_by_its_third_block() {
        for block_seconds in [0.001, 0.01, 0.1, 0.7] {
            let (mut pacer, mut now) = (Pacer::new(Pace::RealTime), Instant::now());
            assert!(waits(&mut pacer, &mut now, 10.0, 0.01, 10.0)[125..].iter().all(|&wait| wait > 0.3));
            let playing = waits(&mut pacer, &mut now, 10.0, block_seconds, 1.0);
            assert!(playing[2..].iter().all(|&wait| wait == 0.0), "in blocks of {block_seconds} s");
        }
    }

    #[test]
    fn an_undeclared_bounce_that_is_held_up_now_and_then_goes_on_waiting() {
        let (mut pacer, mut now) = (Pacer::new(Pace::RealTime), Instant::now());
        waits(&mut pacer, &mut now, 3.0, 0.01, 100.0);
        for _ in 0..50 {
            now += Duration::from_millis(100);
            assert!(waits(&mut pacer, &mut now, 0.2, 0.01, 100.0).iter().all(|&wait| wait > 1.0));
        }
    }

    #[test]
    fn a_declared_render_waits_however_slowly_it_runs() {
        let waits = waits(&mut Pacer::new(Pace::Render), &mut Instant::now(), 1.0, 0.01, 0.5);
        assert!(waits.iter().all(|&wait| wait > 10.0));
    }
}

//! The tempo map of `notes.mid`. With a score it puts each beat where it was played, and the file still keeps the recording's time.

use crate::score::{Beat, Metre};

pub const TICKS_PER_QUARTER: u16 = 480;
/// Where no tempo is known, a quarter note lasts this long: 120 a minute.
const USUAL_MICROSECONDS: u32 = 500_000;
/// The shortest and the longest quarter note. Sequencers play from about 5 to 999 of them a minute.
const QUARTER_SECONDS: [f64; 2] = [0.06, 12.0];
/// A pause before or between the beats is filled with extra bars. Each entry is the shortest pause, in seconds, that
/// gets this metre.
const PAUSE_METRES: [(f64, Metre); 3] = [
    (1.0, Metre { beats: 4, unit: 4 }),
    (0.2, Metre { beats: 1, unit: 4 }),
    (0.01, Metre { beats: 1, unit: 32 }),
];

#[derive(Default)]
pub struct TempoMap {
    /// Sorted by time. The first is at tick 0.
    pub tempos: Vec<Tempo>,
    /// The changes of time signature, each with its tick.
    pub metres: Vec<(u32, Metre)>,
    /// The tick and the time in seconds at which the last beat ends.
    end: (u32, f64),
}

#[derive(Clone, Copy)]
pub struct Tempo {
    pub tick: u32,
    seconds: f64,
    /// The length of a quarter note.
    pub microseconds: u32,
}

impl TempoMap {
    /// For the `beats` that were played, if any are known.
    pub fn of(beats: &[Beat]) -> Self {
        let mut map = Self::default();
        let next_starts = beats.iter().skip(1).map(|next| next.seconds.start).chain([f32::INFINITY]);
        let beats =
            Vec::from_iter(beats.iter().zip(next_starts).filter(|(beat, _)| beat.seconds.start > -0.03));
        for bar in beats.chunk_by(|a, b| a.0.bar == b.0.bar) {
            map.pause_until(bar[0].0.seconds.start.into());
            let first = map.end.0;
            for (beat, next_start) in bar {
                let quarters = f64::from(beat.quarters);
                let seconds = f64::from(beat.seconds.end.min(*next_start)) - map.end.1;
                // A rest that the player cut short would need too fast a tempo, so its beats are left out.
                if seconds >= quarters * QUARTER_SECONDS[0] {
                    map.advance(quarters, seconds);
                }
            }
            map.set_metre(first, metre_of(map.end.0 - first, bar[0].0.unit));
        }
        if map.tempos.is_empty() {
            map.tempos.push(Tempo { tick: 0, seconds: 0.0, microseconds: USUAL_MICROSECONDS });
        }
        map
    }

    /// The tick that comes at some time of the recording.
    pub fn tick(&self, seconds: f32) -> u32 {
        let tempo =
            self.tempos[self.tempos.partition_point(|tempo| tempo.seconds <= seconds.into()).max(1) - 1];
        let quarters = (f64::from(seconds) - tempo.seconds) * 1e6 / f64::from(tempo.microseconds);
        tempo.tick + (quarters * f64::from(TICKS_PER_QUARTER)).round() as u32
    }

    fn pause_until(&mut self, seconds: f64) {
        let (pause, first) = (seconds - self.end.1, self.end.0);
        if let Some(&(_, metre)) = PAUSE_METRES.iter().find(|&&(shortest, _)| pause >= shortest) {
            let bar_quarters = f64::from(metre.quarters());
            let bars = if metre.beats > 1 {
                (pause * 1e6 / f64::from(USUAL_MICROSECONDS) / bar_quarters).round()
            } else {
                1.0
            };
            self.advance(bars.max(1.0) * bar_quarters, pause);
            self.set_metre(first, Some(metre));
        }
    }

    /// Appends some `quarters` at the tempo that makes them last `seconds`, or at the slowest tempo allowed.
    fn advance(&mut self, quarters: f64, seconds: f64) {
        let microseconds = (1e6 * (seconds / quarters).min(QUARTER_SECONDS[1])).round() as u32;
        let (tick, now) = self.end;
        if self.tempos.last().is_none_or(|last| last.microseconds != microseconds) {
            self.tempos.push(Tempo { tick, seconds: now, microseconds });
        }
        self.end = (
            tick + (quarters * f64::from(TICKS_PER_QUARTER)).round() as u32,
            now + 1e-6 * quarters * f64::from(microseconds),
        );
    }

    fn set_metre(&mut self, tick: u32, metre: Option<Metre>) {
        let is_new = |metre: &Metre| self.metres.last().is_none_or(|last| last.1 != *metre);
        self.metres.extend(metre.filter(is_new).map(|metre| (tick, metre)));
    }
}

/// The metre of a bar that is `ticks` long: in its written `unit` if that divides it, and otherwise in a shorter one.
fn metre_of(ticks: u32, unit: u8) -> Option<Metre> {
    let mut units = std::iter::successors(Some(unit), |unit| unit.checked_mul(2)).chain([4]);
    units.find_map(|unit| {
        let beat_ticks = 4 * u32::from(TICKS_PER_QUARTER) / u32::from(unit);
        Metre::new(u8::try_from(ticks / beat_ticks).ok().filter(|_| ticks.is_multiple_of(beat_ticks))?, unit)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Bars of 6/8 from some times at which the beats begin. The first bar has `upbeat` beats.
    fn beats(times: &[f32], upbeat: usize, first_bar: usize) -> Vec<Beat> {
        let beat = |(index, &[start, end]): (usize, &[f32; 2])| Beat {
            seconds: start..end,
            quarters: 0.5,
            unit: 8,
            bar: first_bar + (index + 6 - upbeat) / 6,
        };
        times.array_windows().enumerate().map(beat).collect()
    }

    #[test]
    fn beats_fall_on_their_ticks_after_a_lead_in_an_upbeat_and_a_restart() {
        let times = |start: f32, count: usize| {
            Vec::from_iter((0..=count).map(|beat| start + 0.3 * beat as f32 + 0.01 * (beat * beat) as f32))
        };
        let played = [beats(&times(2.3, 8), 2, 0), beats(&times(6.0, 6), 6, 2)].concat();
        let map = TempoMap::of(&played);
        let metres = Vec::from_iter(map.metres.iter().map(|(tick, metre)| (*tick, metre.beats, metre.unit)));
        assert_eq!(metres, [(0, 4, 4), (1920, 2, 8), (2400, 6, 8), (3840, 1, 4), (4320, 6, 8)]);
        let expected = (0..8).map(|beat| 1920 + 240 * beat).chain((0..6).map(|beat| 4320 + 240 * beat));
        assert!(played.iter().map(|beat| map.tick(beat.seconds.start)).eq(expected));
    }
}

//! Finds a buffer that was played again in place of the next.
//!
//! A hash table of fingerprints gives the position at which the last few samples occurred before. A steady tone
//! matches its past too, but that match does not start at a discontinuity, or last a whole number of times the
//! distance.

use super::suspect::Suspect;
use crate::restore::repair::damage::Damage;
use crate::restore::scales::{MOST_HELD_SHARE, TINY};

/// The shortest buffer, in samples.
const SHORTEST: usize = 64;
/// The longest buffer: just over 2048 samples at 44.1 kHz.
const LONGEST_SECONDS: f32 = 0.047;
/// The most times that a buffer is repeated.
const MOST_TIMES: usize = 4;
/// A fingerprint hashes the samples that lie this far back.
const TAPS: [usize; 5] = [0, 3, 8, 15, 24];
/// The low bits of each sample that the fingerprint leaves out, since dither would change them.
const DROPPED_BITS: u32 = 17;
/// Two samples match if they differ by less than this share of the RMS level.
const TOLERANCE: f32 = 0.01;
/// The time constant of that RMS level.
const LEVEL_SECONDS: f32 = 0.02;
/// More than this many samples must match, since fewer may by chance.
const LEAST_MATCHED: usize = 24;
/// A match is traced back this many samples for its start.
const TRACED: usize = 128;
/// This many samples at the ends of a repeat may match by chance.
const CHANCE_SAMPLES: usize = 8;
/// A repeat starts at a discontinuity: just before it, the mismatch is over this many tolerances.
const SEAM_TOLERANCES: f32 = 5.0;
/// The continuity that a repeat needs. A deliberate stutter, or a drum roll from one sample, seldom ends in phase
/// with its start.
const LEAST_CONTINUITY: f32 = 0.3;

/// A stretch that is a copy of the sound `distance` samples before it.
#[derive(Clone, Copy)]
struct Match {
    distance: usize,
    tolerance: f32,
    /// The position at which the copy began. None if it did not begin at a discontinuity.
    start: Option<usize>,
}

pub struct RepeatScanner {
    longest: usize,
    /// A ring of the latest samples.
    recent: Vec<f32>,
    position: usize,
    power: f32,
    smoothing: f32,
    /// The last position that had each fingerprint.
    table: Vec<usize>,
    following: Option<Match>,
}

impl RepeatScanner {
    pub fn new(rate: u32) -> Self {
        let longest = SHORTEST.max((LONGEST_SECONDS * rate as f32) as usize);
        Self {
            longest,
            recent: vec![0.0; (longest + TRACED + CHANCE_SAMPLES + 1).next_power_of_two()],
            position: 0,
            power: 0.0,
            smoothing: (LEVEL_SECONDS * rate as f32).recip().min(1.0),
            table: vec![usize::MAX; longest.next_power_of_two()],
            following: None,
        }
    }

    pub fn reset(&mut self) {
        self.recent.fill(0.0);
        self.table.fill(usize::MAX);
        (self.position, self.power, self.following) = (0, 0.0, None);
    }

    #[inline]
    pub fn push(&mut self, sample: f32) -> Option<Suspect> {
        let (now, wrap) = (self.position, self.recent.len() - 1);
        self.recent[now & wrap] = sample;
        self.position += 1;
        self.power += self.smoothing * (sample * sample + TINY - self.power);
        let mix = |hash: u32, tap: usize| {
            (hash ^ self.at(now.wrapping_sub(tap)).to_bits() >> DROPPED_BITS).wrapping_mul(0x9e37_79b1)
        };
        let slot = (TAPS.into_iter().fold(0, mix) >> (u32::BITS - self.table.len().ilog2())) as usize;
        let distance = now.saturating_sub(std::mem::replace(&mut self.table[slot], now));
        match self.following {
            Some(following) if self.error(now, following.distance) > following.tolerance => {
                self.following = None;
                return following.verdict(now);
            }
            None if (SHORTEST..=self.longest).contains(&distance) => {
                self.following = self.trace(now, distance)
            }
            _ => {}
        }
        None
    }

    /// Whether the latest samples may prove to be a repeat.
    pub fn is_following(&self) -> bool {
        self.following.is_some_and(|following| following.start.is_some())
    }

    /// Checks the match that a fingerprint suggests, and traces it back to its start.
    #[inline]
    fn trace(&self, now: usize, distance: usize) -> Option<Match> {
        let tolerance = TOLERANCE * self.power.sqrt();
        let matched =
            (0..TRACED).take_while(|back| self.error(now.wrapping_sub(*back), distance) <= tolerance).count();
        // Sound that is too quiet for its bits has few patterns, and matches by chance.
        let is_held = |back: &usize| self.error(now.wrapping_sub(*back), 1) == 0.0;
        let is_coarse =
            || (0..LEAST_MATCHED).filter(is_held).count() as f32 >= MOST_HELD_SHARE * LEAST_MATCHED as f32;
        (matched > LEAST_MATCHED && !is_coarse()).then(|| {
            let start = (now + 1).checked_sub(matched).filter(|&start| {
                let mismatches =
                    |back| self.error(start.wrapping_sub(back), distance) > SEAM_TOLERANCES * tolerance;
                matched < TRACED && start >= distance && (1..=CHANCE_SAMPLES).any(mismatches)
            });
            Match { distance, tolerance, start }
        })
    }

    fn at(&self, position: usize) -> f32 {
        self.recent[position & (self.recent.len() - 1)]
    }

    fn error(&self, position: usize, distance: usize) -> f32 {
        (self.at(position) - self.at(position.wrapping_sub(distance))).abs()
    }
}

impl Match {
    /// The repeat, if a match that stopped at `end` lasted a whole number of buffers, give or take a few samples.
    fn verdict(self, end: usize) -> Option<Suspect> {
        let gap = self.start?..end;
        let is_whole = (1..=MOST_TIMES).contains(&(gap.len() / self.distance))
            && gap.len() % self.distance <= CHANCE_SAMPLES;
        is_whole.then_some(Suspect {
            gap,
            damage: Damage::Repeat,
            continuity: Some(LEAST_CONTINUITY..f32::MAX),
        })
    }
}

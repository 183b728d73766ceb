//! Finds dropouts that are no longer runs of equal samples: those that fade or dip, or that have been
//! through a codec, a resampler or dither.
//!
//! Nothing in a room falls silent within two milliseconds and returns as quickly, at the level it left.
//! An edit or a synthesiser can, so most level dips must also be shown to interrupt one and the same sound.

use std::ops::Range;

use super::suspect::Suspect;
use crate::restore::repair::damage::Damage;
use crate::restore::scales::{BLOCK_SECONDS, LIKE_POWER, MOST_HELD_SHARE, PACKET_SECONDS, blocks_in};

/// At low rates a block of [`BLOCK_SECONDS`] still has this many samples. The other times in this file count blocks.
const LEAST_BLOCK: usize = 4;
/// A level dip lasts while the power is under this share of that before it: −12 dB.
const DIP_POWER: f32 = 0.06;
/// The blocks over which the power before a dip is taken.
const LEAD: usize = 40;
/// The shortest dip. A deep bass note spends less time than this near zero.
const SHORTEST: usize = blocks_in(PACKET_SECONDS.start);
/// The blocks over which the sound on each side is judged.
const SIDE: usize = 20;
/// The blocks between a dip and each side, which leave room for a fade or a codec's ringing. They are filled too.
const FADE: usize = 3;
/// The blocks just inside each edge that must already be at full depth. A tremolo gets there slowly.
const EDGE: usize = 4;
/// At its edges and on average, a dip has under this share of the power of its sides: −17 dB.
const DEPTH: f32 = 0.02;
/// With no hard edge as evidence, its edges must have under this share: −20 dB.
const FADED_DEPTH: f32 = 0.01;
/// Bass and rumble rest near zero by chance, but only briefly. So a dip with no hard edge must last long enough for
/// the sound, at its usual slope, to move this many times its RMS level.
const LEAST_SWINGS: f32 = 8.0;
/// An edge is hard if it has a step of this many times the largest on its side. Deliberate silences have fades.
const HARD_STEP: f32 = 1.5;
/// A hard edge's step is also over this share of the RMS level of its side.
const HARD_SHARE: f32 = 0.3;
/// A dip of up to this length with a hard edge needs no continuity test.
const BRIEF: usize = blocks_in(PACKET_SECONDS.end);
/// A dip of over this length, 50 ms, with no hard edge is taken for a rest.
const LONGEST_FADED: usize = 100;
/// A dip is given up at this length, 0.5 s, which is the most that can be filled.
const LONGEST: usize = 1000;
/// The continuity that a dip needs rises through this range with its length.
const CONTINUITY: Range<f32> = 0.25..0.8;
/// The length, 150 ms, at which the needed continuity stops rising.
const SUREST: usize = 300;

/// What is measured of each block.
#[derive(Clone, Copy, Default)]
struct BlockStats {
    power: f32,
    /// The mean square of the steps between its samples.
    detail: f32,
    largest_step: f32,
    /// The share of its samples that repeat the one before.
    repeats: f32,
}

pub struct LevelDipScanner {
    /// The samples in a block.
    length: usize,
    /// The block that is being measured, with sums in place of means.
    open: BlockStats,
    filled: usize,
    previous: f32,
    /// A ring of the latest blocks.
    blocks: Vec<BlockStats>,
    /// How many blocks have been measured.
    count: usize,
    /// The first block of the level dip that is going on, and the power that ends it.
    dip: Option<(usize, f32)>,
    /// The blocks of a dip that has ended, kept until enough sound has followed it to judge it.
    waiting: Option<Range<usize>>,
}

impl LevelDipScanner {
    pub fn new(rate: u32) -> Self {
        Self {
            length: LEAST_BLOCK.max((BLOCK_SECONDS * rate as f32) as usize),
            open: BlockStats::default(),
            filled: 0,
            previous: 0.0,
            blocks: vec![BlockStats::default(); (LONGEST + 2 * (LEAD + FADE)).next_power_of_two()],
            count: 0,
            dip: None,
            waiting: None,
        }
    }

    pub fn reset(&mut self) {
        (self.open, self.filled, self.previous) = (BlockStats::default(), 0, 0.0);
        (self.count, self.dip, self.waiting) = (0, None, None);
    }

    #[inline]
    pub fn push(&mut self, sample: f32) -> Option<Suspect> {
        let step = (sample - std::mem::replace(&mut self.previous, sample)).abs();
        self.open.power += sample * sample;
        self.open.detail += step * step;
        self.open.largest_step = self.open.largest_step.max(step);
        self.open.repeats += f32::from(step == 0.0);
        self.filled += 1;
        if self.filled < self.length { None } else { self.end_block() }
    }

    /// The start of a level dip that has no verdict yet.
    pub fn undecided(&self) -> Option<usize> {
        let open = self.dip.map(|(start, _)| start).filter(|start| self.count - start >= SHORTEST);
        self.waiting.as_ref().map(|dip| dip.start).or(open).map(|start| (start - FADE) * self.length)
    }

    fn end_block(&mut self) -> Option<Suspect> {
        let (sums, now, slot) =
            (std::mem::take(&mut self.open), self.count, self.count & (self.blocks.len() - 1));
        let [power, detail, repeats] =
            [sums.power, sums.detail, sums.repeats].map(|sum| sum / self.length as f32);
        self.blocks[slot] = BlockStats { power, detail, repeats, ..sums };
        (self.filled, self.count) = (0, now + 1);
        self.dip = match self.dip {
            Some((start, limit)) if power >= limit => {
                if now - start >= SHORTEST && self.waiting.is_none() {
                    self.waiting = Some(start..now);
                }
                None
            }
            Some((start, _)) if now - start == LONGEST => None,
            Some((start, _)) if now - start == EDGE + 1 && !self.begins_sharply(start) => None,
            None if now >= LEAD + FADE => {
                Some((now, DIP_POWER * self.power(now - LEAD..now))).filter(|&(_, limit)| power < limit)
            }
            dip => dip,
        };
        let dip = self.waiting.take_if(|dip| self.count == dip.end + FADE + SIDE)?;
        self.judge(dip)
    }

    fn begins_sharply(&self, start: usize) -> bool {
        let before = self.power(start - FADE - SIDE..start - FADE);
        self.power(start + 1..start + 1 + EDGE) < DEPTH * before
    }

    fn judge(&self, dip: Range<usize>) -> Option<Suspect> {
        if !self.is_sudden(&dip) {
            return None;
        }
        let doubt = (dip.len() as f32 / SUREST as f32).min(1.0);
        let continuity = CONTINUITY.start + doubt * (CONTINUITY.end - CONTINUITY.start);
        let least_continuity = match self.has_hard_edge(&dip) {
            true => (dip.len() > BRIEF).then_some(continuity),
            false if dip.len() <= LONGEST_FADED && self.is_faded_dropout(&dip) => Some(continuity),
            false => return None,
        };
        let gap = (dip.start - FADE) * self.length..(dip.end + FADE) * self.length;
        Some(Suspect {
            gap,
            damage: Damage::Dropout,
            continuity: least_continuity.map(|least| least..f32::MAX),
        })
    }

    /// Whether a level dip that began sharply is deep, ends sharply, and lies between like sounds.
    fn is_sudden(&self, dip: &Range<usize>) -> bool {
        let ([before, after], &Range { start, end }) = (sides(dip).map(|side| self.power(side)), dip);
        let repeats = sides(dip).map(|side| self.mean(side, |block| block.repeats));
        self.power(end - 1 - EDGE..end - 1) < DEPTH * after
            && self.power(start + 1..end - 1) < DEPTH * before.min(after)
            && before.max(after) < LIKE_POWER * before.min(after)
            && repeats[0] + repeats[1] <= 2.0 * MOST_HELD_SHARE
    }

    fn has_hard_edge(&self, dip: &Range<usize>) -> bool {
        let largest_step = |blocks| self.each(blocks).map(|block| block.largest_step).fold(0.0, f32::max);
        let is_hard = |edge: usize, side: Range<usize>| {
            let least = (HARD_STEP * largest_step(side.clone())).max(HARD_SHARE * self.power(side).sqrt());
            largest_step(edge - 1..edge + 1) > least
        };
        let [before, after] = sides(dip);
        is_hard(dip.start, before.end - LEAD..before.end) || is_hard(dip.end, after)
    }

    /// Whether a level dip with no hard edge is too steep for a tremolo, and too long for chance.
    fn is_faded_dropout(&self, dip: &Range<usize>) -> bool {
        let (&Range { start, end }, detail) = (dip, |blocks| self.mean(blocks, |block| block.detail));
        let [power, side_detail] =
            [sides(dip).map(|side| self.power(side)), sides(dip).map(detail)].map(|[a, b]| a.min(b));
        self.power(start + 1..start + 1 + EDGE).max(self.power(end - 1 - EDGE..end - 1)) < FADED_DEPTH * power
            && (dip.len() * self.length) as f32 * side_detail.sqrt() > LEAST_SWINGS * power.sqrt()
    }

    fn each(&self, blocks: Range<usize>) -> impl Iterator<Item = &BlockStats> {
        blocks.map(|index| &self.blocks[index & (self.blocks.len() - 1)])
    }

    fn mean(&self, blocks: Range<usize>, measure: impl Fn(&BlockStats) -> f32) -> f32 {
        self.each(blocks.clone()).map(measure).sum::<f32>() / blocks.len() as f32
    }

    fn power(&self, blocks: Range<usize>) -> f32 {
        self.mean(blocks, |block| block.power)
    }
}

/// The blocks by which the sound before and after a level dip is judged.
fn sides(&Range { start, end }: &Range<usize>) -> [Range<usize>; 2] {
    [start - FADE - SIDE..start - FADE, end + FADE..end + FADE + SIDE]
}

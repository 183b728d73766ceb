//! Finds dropouts that are no longer runs of equal samples: those that fade or dip, or that have been
//! through a codec, a resampler or dither.
//!
//! Nothing in a room falls silent within two milliseconds and returns as quickly, at the level it left.
//! An edit or a synthesiser can, so most level dips must also be shown to interrupt one and the same sound.

use std::ops::Range;

use super::suspect::Suspect;
use crate::restore::repair::damage::Damage;

/// Levels are taken in blocks of this length, and other times are counted in those.
const BLOCK_SECONDS: f32 = 0.0005;
const LEAST_BLOCK: usize = 4;
/// A level dip lasts while the power is under this share of that in so many blocks before it.
const DIP_POWER: f32 = 0.06;
const LEAD: usize = 40;
/// A deep bass note spends less than this near zero.
const SHORTEST: usize = 8;
/// The sound on each side is judged over this time, and this far from the level dip, which leaves room for a fade
/// or a codec's ringing. That room is filled too.
const SIDE: usize = 20;
const FADE: usize = 3;
/// Just inside either edge, and throughout, the level dip is 17 dB down. A tremolo gets there slowly.
const EDGE: usize = 4;
const DEPTH: f32 = 0.02;
/// With no hard edge to show for it, it is 20 dB down there.
const FADED_DEPTH: f32 = 0.01;
/// Bass and rumble rest near zero by chance, but only briefly, and the detail that rides on them goes on.
/// So it also lasts long enough for the sound to move this many times its RMS level, and keeps no more
/// than this share of the detail.
const LEAST_SWINGS: f32 = 8.0;
const DETAIL_LEFT: f32 = 0.15;
/// The part of a side that is nearest has at least this share of its power.
const NEAREST: usize = 6;
const UNFADED_POWER: f32 = 0.2;
/// The powers of the two sides are within this ratio, and above −80 dBFS.
const LIKE_POWER: f32 = 16.0;
const LEAST_POWER: f32 = 1e-8;
/// Sound that repeats more of its samples than this is too quiet for its bits, and has level dips of its own.
const MOST_REPEATS: f32 = 0.25;
/// An edge is hard if it has this many times the largest step on its side, and this share of its RMS
/// level. What is meant has fades.
const HARD_STEP: f32 = 1.5;
const HARD_SHARE: f32 = 0.3;
/// Up to 30 ms, a hard edge is proof enough. With none, a level dip of over 50 ms is taken for a rest.
const BRIEF: usize = 60;
const LONGEST_FADED: usize = 100;
const LONGEST: usize = 1000;
/// The continuity that is asked for rises with the length, from the shortest level dip to one of 150 ms.
const CONTINUITY: Range<f32> = 0.25..0.8;
const SUREST: usize = 300;

#[derive(Clone, Copy, Default)]
struct Measures {
    power: f32,
    /// The mean square of the steps between its samples.
    detail: f32,
    largest_step: f32,
    /// The share of its samples that repeat the one before.
    repeats: f32,
}

pub struct LevelDipScanner {
    length: usize,
    /// The block that is being measured, with sums in place of means.
    open: Measures,
    filled: usize,
    previous: f32,
    /// A ring, and the number of blocks so far.
    blocks: Vec<Measures>,
    count: usize,
    /// The first block of the level dip that is going on, and the power that ends it.
    dip: Option<(usize, f32)>,
    /// One that has ended, until enough sound has followed it for a verdict.
    waiting: Option<Range<usize>>,
}

impl LevelDipScanner {
    pub fn new(rate: u32) -> Self {
        Self {
            length: LEAST_BLOCK.max((BLOCK_SECONDS * rate as f32) as usize),
            open: Measures::default(),
            filled: 0,
            previous: 0.0,
            blocks: vec![Measures::default(); (LONGEST + 2 * (LEAD + FADE)).next_power_of_two()],
            count: 0,
            dip: None,
            waiting: None,
        }
    }

    pub fn reset(&mut self) {
        (self.open, self.filled, self.previous) = (Measures::default(), 0, 0.0);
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
        self.blocks[slot] = Measures { power, detail, repeats, ..sums };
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
            && self.power(start - FADE - NEAREST..start - FADE)
                > UNFADED_POWER * self.power(start - FADE - LEAD..start - FADE)
    }

    fn judge(&self, dip: Range<usize>) -> Option<Suspect> {
        if !self.is_sudden(&dip) {
            return None;
        }
        let doubt = (dip.len() as f32 / SUREST as f32).min(1.0);
        let continuity = CONTINUITY.start + doubt * (CONTINUITY.end - CONTINUITY.start);
        let least_continuity = match self.has_hard_edge(&dip) {
            true => (dip.len() > BRIEF).then_some(continuity),
            false if dip.len() <= LONGEST_FADED && self.is_plain_without_one(&dip) => Some(continuity),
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
            && self.power(end + FADE..end + FADE + NEAREST) > UNFADED_POWER * after
            && self.power(start + 1..end - 1) < DEPTH * before.min(after)
            && (LEAST_POWER..LIKE_POWER * before.min(after)).contains(&before.max(after))
            && repeats[0] + repeats[1] <= 2.0 * MOST_REPEATS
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

    /// Whether a level dip with no hard edge is too steep for a tremolo, and too long and empty for chance.
    fn is_plain_without_one(&self, dip: &Range<usize>) -> bool {
        let (&Range { start, end }, detail) = (dip, |blocks| self.mean(blocks, |block| block.detail));
        let [power, side_detail] =
            [sides(dip).map(|side| self.power(side)), sides(dip).map(detail)].map(|[a, b]| a.min(b));
        self.power(start + 1..start + 1 + EDGE).max(self.power(end - 1 - EDGE..end - 1)) < FADED_DEPTH * power
            && (dip.len() * self.length) as f32 * side_detail.sqrt() > LEAST_SWINGS * power.sqrt()
            && detail(start + 1..end - 1) < DETAIL_LEFT * side_detail
    }

    fn each(&self, blocks: Range<usize>) -> impl Iterator<Item = &Measures> {
        blocks.map(|index| &self.blocks[index & (self.blocks.len() - 1)])
    }

    fn mean(&self, blocks: Range<usize>, measure: impl Fn(&Measures) -> f32) -> f32 {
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

//! Where a path may enter the score: at the few places that best fit the next notes.
//!
//! A long score has thousands of places for each key. A test of bits on the next five notes rules out most of them, and a
//! greedy walk along the next twelve ranks the rest. The number of paths that enter at a note therefore does not grow with
//! the score, though the time of this search does.

use std::collections::BinaryHeap;

use super::chords::{Keys, keys_of};
use super::readings::ScorePlace;

/// A place is a candidate if all but one of this many clear notes are written in it or in as many places after it.
const SEED_NOTES: usize = 5;
/// A walk follows this many clear notes.
pub const WALK_NOTES: usize = 12;
/// A walk looks for each note in this many next places.
const WALK_STEPS: usize = 3;
/// The most paths that enter at one note.
const MOST_ENTRIES: usize = 24;

/// An index of a score's places.
pub struct Entries {
    nodes: Vec<WalkNode>,
    /// For each key, the places that have it, each with the keys of the next few places.
    by_key: Vec<Vec<(usize, Keys)>>,
}

/// All that a walk reads at one place, stored together since walks start all over the score and miss the cache.
struct WalkNode {
    keys: Keys,
    free: Keys,
    /// The keys and the indices of the next places. Where there are too few, the keys are empty.
    next_keys: [Keys; WALK_STEPS],
    next: [u32; WALK_STEPS],
}

impl Entries {
    pub fn new(places: &[ScorePlace]) -> Self {
        let (mut nodes, mut by_key) = (Vec::new(), vec![Vec::new(); Keys::BITS as usize]);
        for (index, &ScorePlace { keys, free, ref steps, .. }) in places.iter().enumerate() {
            let ahead = steps.iter().take(SEED_NOTES).fold(keys, |keys, step| keys | places[step.to].keys);
            let lists = by_key.iter_mut().enumerate().filter(|(key, _)| keys >> key & 1 == 1);
            lists.for_each(|(_, list)| list.push((index, ahead)));
            let next_keys =
                std::array::from_fn(|step| steps.get(step).map_or(0, |step| places[step.to].keys));
            let next = std::array::from_fn(|step| steps.get(step).map_or(0, |step| step.to as u32));
            nodes.push(WalkNode { keys, free, next_keys, next });
        }
        Self { nodes, by_key }
    }

    /// The best places for a note on `key` that is followed by the keys `to_come`. The first note of a recording
    /// (`is_first`) may itself be up to a tone out, and one more note of its seed may be wrong.
    pub fn at(&self, key: u8, to_come: &[u8], is_first: bool) -> impl Iterator<Item = usize> + use<> {
        let (seed, reach) = (keys_of(to_come.iter().copied().take(SEED_NOTES - 1)), 2 * u8::from(is_first));
        let keys = key.saturating_sub(reach)..=key.saturating_add(reach);
        let (heard, to_come) = (keys_of([key]), Vec::from_iter(to_come.iter().map(|&key| keys_of([key]))));
        let most_absent = 1 + u32::from(is_first);
        // The best so far, as misses and place, with the worst on top. A walk stops once it cannot beat that one.
        let mut best = BinaryHeap::from(vec![(usize::MAX, usize::MAX); MOST_ENTRIES]);
        for listed in keys.filter_map(|key| self.by_key.get(usize::from(key))) {
            for &(place, _) in listed.iter().filter(|(_, ahead)| (seed & !ahead).count_ones() <= most_absent)
            {
                let Some(mut worst) = best.peek_mut() else { continue };
                let enough = worst.0.saturating_add(usize::from(place < worst.1));
                let misses = usize::from(self.nodes[place].keys & heard == 0)
                    + self.walk(place, heard, to_come.iter().copied(), enough);
                if misses < enough {
                    *worst = (misses, place);
                }
            }
        }
        best.into_sorted_vec().into_iter().map(|(_, place)| place).filter(|&place| place != usize::MAX)
    }

    /// How many of some `keys` are not found in turn, walking on from a `place` of which some keys have been `heard`.
    pub fn misses(&self, place: usize, heard: Keys, keys: &[u8]) -> usize {
        self.walk(place, heard, keys.iter().map(|&key| keys_of([key])), usize::MAX)
    }

    /// As [`Self::misses`], but it stops counting at `enough`.
    fn walk(&self, place: usize, heard: Keys, keys: impl Iterator<Item = Keys>, enough: usize) -> usize {
        let (mut node, mut misses) = (&self.nodes[place], 0);
        let mut unheard = node.keys & !heard;
        for key in keys {
            if key & (unheard | node.free) != 0 {
                unheard &= !key;
            } else if let Some(step) = node.next_keys.iter().position(|next| next & key != 0) {
                (unheard, node) = (node.next_keys[step] & !key, &self.nodes[node.next[step] as usize]);
            } else {
                misses += 1;
                if misses >= enough {
                    break;
                }
            }
        }
        misses
    }
}

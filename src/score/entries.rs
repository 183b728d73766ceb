//! Where a path may enter the score: at the few places that best fit the notes to come.
//!
//! A long score has thousands of places for each key. A test of bits on the next five notes passes over most of them, and a
//! greedy walk along the next twelve ranks the rest. So the paths that enter at a note do not grow with the score.

use super::chords::{Keys, keys_of};
use super::readings::Place;

/// A path enters where all but one of so many clear notes are among as many places.
const SEED_NOTES: usize = 5;
/// A walk follows so many clear notes, and leaves out fewer than `WALK_STEPS` places for each.
pub const WALK_NOTES: usize = 12;
const WALK_STEPS: usize = 3;
/// No more paths than this enter at one note.
const MOST_ENTRIES: usize = 24;

pub struct Entries<'a> {
    places: &'a [Place],
    /// For each key: the places that have it, each with the keys of the next few.
    by_key: Vec<Vec<(usize, Keys)>>,
}

impl<'a> Entries<'a> {
    pub fn new(places: &'a [Place]) -> Self {
        let mut by_key = vec![Vec::new(); Keys::BITS as usize];
        for (index, place) in places.iter().enumerate() {
            let ahead = place
                .steps
                .iter()
                .take(SEED_NOTES)
                .fold(place.keys, |keys, step| keys | places[step.to].keys);
            let lists = by_key.iter_mut().enumerate().filter(|(key, _)| place.keys >> key & 1 == 1);
            lists.for_each(|(_, list)| list.push((index, ahead)));
        }
        Self { places, by_key }
    }

    /// The places for a note on `key`, which the keys `to_come` follow. The first note of all may be wrong, as may one more.
    pub fn at(&self, key: u8, to_come: &[u8], is_first: bool) -> impl Iterator<Item = usize> + use<> {
        let (seed, reach) = (keys_of(to_come.iter().copied().take(SEED_NOTES - 1)), 2 * u8::from(is_first));
        let keys = key.saturating_sub(reach)..=key.saturating_add(reach);
        let listed = keys.filter_map(|key| self.by_key.get(usize::from(key))).flatten();
        let seeded = listed.filter(|(_, ahead)| (seed & !ahead).count_ones() <= 1 + u32::from(is_first));
        let misses = |place: usize| {
            usize::from(self.places[place].keys & keys_of([key]) == 0)
                + self.misses(place, keys_of([key]), to_come)
        };
        let mut ranked = Vec::from_iter(seeded.map(|&(place, _)| (misses(place), place)));
        if ranked.len() > MOST_ENTRIES {
            ranked.select_nth_unstable(MOST_ENTRIES);
        }
        ranked.into_iter().take(MOST_ENTRIES).map(|(_, place)| place)
    }

    /// How many of some `keys` are not written in turn, from a `place` of which some keys have been `heard`.
    pub fn misses(&self, place: usize, heard: Keys, keys: &[u8]) -> usize {
        let (mut place, mut misses) = (&self.places[place], 0);
        let mut open = place.keys & !heard;
        for key in keys.iter().map(|&key| keys_of([key])) {
            let mut ahead = place.steps.iter().take(WALK_STEPS).map(|step| &self.places[step.to]);
            if key & (open | place.free) != 0 {
                open &= !key;
            } else if let Some(next) = ahead.find(|next| next.keys & key != 0) {
                (open, place) = (next.keys & !key, next);
            } else {
                misses += 1;
            }
        }
        misses
    }
}

//! The ways in which a score may be played: whole, by one track alone, or by its keyboard alone.
//!
//! Each reading has only the chords in which its tracks have notes, so a left hand's semibreves follow each other however many
//! notes the right hand has over them.

use std::collections::BTreeMap;

use super::chords::{Chord, Keys, keys_of, onward};
use super::written::Score;
use crate::model::Player;

/// A path may skip chords, which the player or the detector left out, to reach any of about this many next places.
const MOST_STEPS: usize = 12;
/// The most chords of the whole score that a track may rest for.
pub const MOST_RESTED: usize = 1024;

/// A chord as one reading has it, which is a state of the follower. Each reading's places are contiguous, in written
/// order.
pub struct ScorePlace {
    /// The reading's number. The whole score is 0.
    pub reading: usize,
    pub chord: usize,
    pub keys: Keys,
    /// What ornaments allow from here until the next place.
    pub free: Keys,
    /// The transitions to later places, the nearest first.
    pub steps: Vec<Transition>,
}

/// A move from one place to a later one.
#[derive(Clone, Copy)]
pub struct Transition {
    pub to: usize,
    /// The time between the two, at the written tempo.
    pub seconds: f32,
    /// How many notes it leaves out.
    pub skipped: u32,
}

/// The places of every reading of a `score` that has these `chords`.
pub fn places(score: &Score, chords: &[Chord]) -> Vec<ScorePlace> {
    let mut places = Vec::<ScorePlace>::new();
    for (reading, tracks) in readings(score).iter().enumerate() {
        let (first, mut place_of) = (places.len(), vec![None; chords.len()]);
        for (index, chord) in chords.iter().enumerate() {
            let keys =
                keys_of(chord.notes.iter().filter(|note| tracks.contains(&note.track)).map(|note| note.key));
            if keys != 0 {
                place_of[index] = Some(places.len());
                places.push(ScorePlace { reading, chord: index, keys, free: chord.free, steps: Vec::new() });
            }
        }
        for place in &mut places[first..] {
            let mut elapsed = BTreeMap::new();
            for (last, chord, seconds) in
                onward(chords, place.chord, |chord| place_of[chord].is_none()).take(MOST_RESTED)
            {
                let seconds = seconds + elapsed.get(&last).copied().unwrap_or(0.0);
                match place_of[chord] {
                    Some(to) => place.steps.push(Transition { to, seconds, skipped: 0 }),
                    None => {
                        place.free |= chords[chord].free;
                        elapsed.insert(chord, seconds);
                    }
                }
            }
        }
        let steps = Vec::from_iter(places[first..].iter().map(|place| with_skips(&places, &place.steps)));
        places[first..].iter_mut().zip(steps).for_each(|(place, steps)| place.steps = steps);
    }
    places
}

/// The tracks of each reading.
fn readings(score: &Score) -> Vec<Vec<usize>> {
    if let Some(played) = &score.played {
        return vec![played.clone()];
    }
    let all = Vec::from_iter(0..score.tracks.len());
    let is_keyboard =
        |track: &usize| matches!(Player::named(&score.tracks[*track]), Player::Piano | Player::Hand);
    let parts =
        all.iter().map(|&track| vec![track]).chain([all.iter().copied().filter(is_keyboard).collect()]);
    parts.fold(vec![all.clone()], |mut readings, tracks| {
        readings.extend((!readings.contains(&tracks)).then_some(tracks));
        readings
    })
}

/// The `direct` transitions of a place, followed breadth first by those that skip places.
fn with_skips(places: &[ScorePlace], direct: &[Transition]) -> Vec<Transition> {
    let (mut steps, mut via) = (Vec::from_iter(direct.iter().copied().take(MOST_STEPS)), 0);
    while let Some(&last) = steps.get(via).filter(|_| steps.len() < MOST_STEPS) {
        let skipped = last.skipped + places[last.to].keys.count_ones();
        let further =
            |next: &Transition| Transition { to: next.to, seconds: last.seconds + next.seconds, skipped };
        steps.extend(places[last.to].steps.iter().take(MOST_STEPS).map(further));
        via += 1;
    }
    steps
}

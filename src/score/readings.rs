//! The ways in which a score may be played: whole, by one track alone, or by its keyboard alone.
//!
//! Each reading has only the chords in which its tracks have notes, so a left hand's semibreves follow each other however many
//! notes the right hand has over them.

use std::collections::BTreeMap;

use super::chords::{Chord, Keys, keys_of, onward};
use super::written::Score;
use crate::model::Player;

/// A player or the transcription may leave out the chords between one and any of the next so many.
const MOST_STEPS: usize = 12;
/// A track's next chord is looked for among so many of the score's.
pub const MOST_RESTED: usize = 1024;

/// A chord, as one reading has it. Those of a reading are together, in the written order.
pub struct Place {
    /// The reading's number. The whole score is 0.
    pub reading: usize,
    pub chord: usize,
    pub keys: Keys,
    /// What ornaments allow from here until the next place.
    pub free: Keys,
    /// The nearest first.
    pub steps: Vec<Step>,
}

/// A way from one place to a later one.
#[derive(Clone, Copy)]
pub struct Step {
    pub to: usize,
    /// At the written tempo.
    pub seconds: f32,
    /// How many notes it leaves out.
    pub skipped: u32,
}

/// Those of every reading of a `score` that has these `chords`.
pub fn places(score: &Score, chords: &[Chord]) -> Vec<Place> {
    let mut places = Vec::<Place>::new();
    for (reading, tracks) in readings(score).iter().enumerate() {
        let (first, mut place_of) = (places.len(), vec![None; chords.len()]);
        for (index, chord) in chords.iter().enumerate() {
            let keys =
                keys_of(chord.notes.iter().filter(|note| tracks.contains(&note.track)).map(|note| note.key));
            if keys != 0 {
                place_of[index] = Some(places.len());
                places.push(Place { reading, chord: index, keys, free: chord.free, steps: Vec::new() });
            }
        }
        for place in &mut places[first..] {
            let mut elapsed = BTreeMap::new();
            for (last, chord, seconds) in
                onward(chords, place.chord, |chord| place_of[chord].is_none()).take(MOST_RESTED)
            {
                let seconds = seconds + elapsed.get(&last).copied().unwrap_or(0.0);
                match place_of[chord] {
                    Some(to) => place.steps.push(Step { to, seconds, skipped: 0 }),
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

/// The tracks of each.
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

/// The `direct` steps of a place, and then in breadth those that leave out the places between.
fn with_skips(places: &[Place], direct: &[Step]) -> Vec<Step> {
    let (mut steps, mut via) = (Vec::from_iter(direct.iter().copied().take(MOST_STEPS)), 0);
    while let Some(&last) = steps.get(via).filter(|_| steps.len() < MOST_STEPS) {
        let skipped = last.skipped + places[last.to].keys.count_ones();
        let further = |next: &Step| Step { to: next.to, seconds: last.seconds + next.seconds, skipped };
        steps.extend(places[last.to].steps.iter().take(MOST_STEPS).map(further));
        via += 1;
    }
    steps
}

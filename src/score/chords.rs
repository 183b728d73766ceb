//! A score as a graph of chords: the notes that begin together, and where a player may go from each.

use std::collections::{BTreeSet, VecDeque};
use std::ops::RangeInclusive;

use super::{Score, Written};

/// Written notes that begin within this of each other are one chord.
const TOGETHER_SECONDS: f32 = 0.02;
/// A player or the transcription may leave out the chords between one and any of the next so many.
const MOST_STEPS: usize = 12;
/// A search for the next chord passes over no more empty bars than this, nor an ornament over more chords.
const MOST_PASSED: usize = 256;

/// A set of MIDI numbers.
pub type Keys = u128;

pub fn keys_of(keys: impl IntoIterator<Item = u8>) -> Keys {
    keys.into_iter().fold(0, |set, key| set | Keys::checked_shl(1, key.into()).unwrap_or(0))
}

pub struct Chord {
    pub bar: usize,
    /// At least one.
    pub notes: Vec<Written>,
    pub keys: Keys,
    /// What may be played from here until the next chord, with its track; and all those keys together.
    pub ornaments: Vec<(RangeInclusive<u8>, usize)>,
    pub free: Keys,
    /// The nearest first.
    pub steps: Vec<Step>,
}

/// A way from one chord to a later one.
#[derive(Clone, Copy)]
pub struct Step {
    pub to: usize,
    /// At the written tempo.
    pub seconds: f32,
    /// The step to the chord before that one, if any is left out; and how many notes are.
    pub via: Option<usize>,
    pub skipped: usize,
}

impl Chord {
    /// From the start of its bar.
    pub fn start_seconds(&self) -> f32 {
        self.notes[0].start_seconds
    }
}

/// In the order in which they are written.
pub fn chords(score: &Score) -> Vec<Chord> {
    let (mut chords, mut firsts, mut times, mut now) = (Vec::<Chord>::new(), vec![0], Vec::new(), 0.0);
    let mut ornaments = Vec::new();
    for (bar, own) in score.bars.iter().enumerate() {
        let mut notes = own.notes.clone();
        notes.sort_by(|a, b| a.start_seconds.total_cmp(&b.start_seconds));
        let mut rest = &notes[..];
        while let Some(first) = rest.first() {
            let count =
                rest.partition_point(|note| note.start_seconds <= first.start_seconds + TOGETHER_SECONDS);
            let notes = rest.split_off(..count.max(1)).unwrap_or_default().to_vec();
            times.push(now + f64::from(first.start_seconds));
            let keys = keys_of(notes.iter().map(|note| note.key));
            chords.push(Chord { bar, notes, keys, ornaments: Vec::new(), free: 0, steps: Vec::new() });
        }
        ornaments
            .extend(own.ornaments.iter().map(|ornament| (now + f64::from(ornament.start_seconds), ornament)));
        firsts.push(chords.len());
        now += f64::from(own.seconds);
    }
    for (start, ornament) in ornaments {
        // It may be played before the beat.
        let before =
            |seconds: f64| times.partition_point(|&time| time < seconds - f64::from(TOGETHER_SECONDS));
        let (first, end) = (before(start).saturating_sub(1), before(start + f64::from(ornament.seconds)));
        for chord in chords.iter_mut().take(end.max(before(start) + 1)).skip(first).take(MOST_PASSED) {
            let keys = keys_of(ornament.keys.clone());
            chord
                .ornaments
                .extend((keys & !chord.free != 0).then(|| (ornament.keys.clone(), ornament.track)));
            chord.free |= keys;
        }
    }
    let edges = Vec::from_iter((0..chords.len()).map(|chord| edges(score, &chords, &firsts, chord)));
    for chord in 0..chords.len() {
        chords[chord].steps = steps(&chords, &edges, chord);
    }
    chords
}

/// The chords that may come straight after one, each with the seconds until then. `firsts` has each bar's first.
fn edges(score: &Score, chords: &[Chord], firsts: &[usize], chord: usize) -> Vec<(usize, f32)> {
    let (bar, start_seconds) = (chords[chord].bar, chords[chord].start_seconds());
    if chord + 1 < firsts[bar + 1] {
        return vec![(chord + 1, chords[chord + 1].start_seconds() - start_seconds)];
    }
    let (mut edges, mut seen, mut ends) =
        (Vec::new(), BTreeSet::new(), VecDeque::from([(bar, -start_seconds)]));
    while let Some((bar, seconds)) = ends.pop_front().filter(|_| seen.len() < MOST_PASSED) {
        let (own, seconds) = (&score.bars[bar], (seconds + score.bars[bar].seconds).max(0.0));
        for next in [bar + 1].into_iter().chain(own.jumps.iter().copied()).take(MOST_STEPS) {
            match score.bars.get(next).filter(|_| seen.insert(next)) {
                Some(own) if own.notes.is_empty() => ends.push_back((next, seconds)),
                Some(_) => edges.push((firsts[next], seconds + chords[firsts[next]].start_seconds())),
                None => {}
            }
        }
    }
    edges
}

/// A search in breadth.
fn steps(chords: &[Chord], edges: &[Vec<(usize, f32)>], from: usize) -> Vec<Step> {
    let first = |&(to, seconds): &(usize, f32)| Step { to, seconds, via: None, skipped: 0 };
    let (mut steps, mut via) = (Vec::from_iter(edges[from].iter().take(MOST_STEPS).map(first)), 0);
    while let Some(&last) = steps.get(via).filter(|_| steps.len() < MOST_STEPS) {
        let skipped = last.skipped + chords[last.to].keys.count_ones() as usize;
        let further = |&(to, seconds): &(usize, f32)| Step {
            to,
            seconds: last.seconds + seconds,
            via: Some(via),
            skipped,
        };
        steps.extend(edges[last.to].iter().take(MOST_STEPS).map(further));
        via += 1;
    }
    steps
}

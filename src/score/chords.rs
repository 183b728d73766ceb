//! A score as a graph of chords: the notes that begin together, and where a player may go from each.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;

use super::{Score, Written};

/// Written notes that begin within this of each other are one chord.
const TOGETHER_SECONDS: f32 = 0.02;
/// The most bars that may follow any one bar.
const MOST_JUMPS: usize = 12;
/// Bounds the work on a hostile score: the most empty bars that a search passes, and the most chords that an ornament
/// spans.
const MOST_PASSED: usize = 256;

/// A set of MIDI numbers, with one bit for each.
pub type Keys = u128;

pub fn keys_of(keys: impl IntoIterator<Item = u8>) -> Keys {
    keys.into_iter().fold(0, |set, key| set | Keys::checked_shl(1, key.into()).unwrap_or(0))
}

pub struct Chord {
    pub bar: usize,
    /// The notes that begin together. There is at least one.
    pub notes: Vec<Written>,
    /// For each note, whether it is in its track's top line: no higher note of the track sounds with it.
    pub tops: Vec<bool>,
    /// The keys that ornaments allow from here until the next chord, each range with its track.
    pub ornaments: Vec<(RangeInclusive<u8>, usize)>,
    /// The union of those keys.
    pub free: Keys,
    /// The chords that may come straight after it, each with the seconds until then at the written tempo.
    pub next: Vec<(usize, f32)>,
}

impl Chord {
    /// When the chord begins, from the start of its bar.
    pub fn start_seconds(&self) -> f32 {
        self.notes[0].start_seconds
    }
}

/// The chords of a `score`, in the order in which they are written.
pub fn chords(score: &Score) -> Vec<Chord> {
    let (mut chords, mut firsts, mut times, mut now) = (Vec::<Chord>::new(), vec![0], Vec::new(), 0.0);
    let (mut ornaments, mut held) = (Vec::new(), BTreeMap::new());
    for (bar, written_bar) in score.bars.iter().enumerate() {
        let mut notes = written_bar.notes.clone();
        notes.sort_by(|a, b| a.start_seconds.total_cmp(&b.start_seconds));
        let mut rest = &notes[..];
        while let Some(first) = rest.first() {
            let count =
                rest.partition_point(|note| note.start_seconds <= first.start_seconds + TOGETHER_SECONDS);
            let notes = rest.split_off(..count.max(1)).unwrap_or_default().to_vec();
            times.push(now + f64::from(first.start_seconds));
            let tops = tops(&notes, now, &mut held);
            chords.push(Chord { bar, notes, tops, ornaments: Vec::new(), free: 0, next: Vec::new() });
        }
        ornaments.extend(
            written_bar.ornaments.iter().map(|ornament| (now + f64::from(ornament.start_seconds), ornament)),
        );
        firsts.push(chords.len());
        now += f64::from(written_bar.seconds);
    }
    for (start, ornament) in ornaments {
        // An ornament may be played before the beat, so the chord before it allows it too.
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
    for chord in 0..chords.len() {
        chords[chord].next = edges(score, &chords, &firsts, chord);
    }
    chords
}

/// Which of a chord's `notes` are in a top line. `held` has each track's last top-line note: its key, and when it ends.
fn tops(notes: &[Written], bar_seconds: f64, held: &mut BTreeMap<usize, (u8, f64)>) -> Vec<bool> {
    let (mut tops, mut order) = (vec![false; notes.len()], Vec::from_iter(0..notes.len()));
    order.sort_by_key(|&index| (notes[index].track, std::cmp::Reverse(notes[index].key)));
    order.dedup_by_key(|index| notes[*index].track);
    for index in order {
        let Written { key, track, start_seconds, seconds } = notes[index];
        let time = |share: f32| bar_seconds + f64::from(start_seconds + share * seconds);
        // A legato line overlaps, so the higher note must last through half of this one.
        tops[index] = held.get(&track).is_none_or(|&(above, end)| above <= key || end < time(0.5));
        held.extend(tops[index].then_some((track, (key, time(1.0)))));
    }
    tops
}

/// The chords that may directly follow a `chord`, each with the seconds until then. `firsts` has each bar's first
/// chord.
fn edges(score: &Score, chords: &[Chord], firsts: &[usize], chord: usize) -> Vec<(usize, f32)> {
    let (bar, start_seconds) = (chords[chord].bar, chords[chord].start_seconds());
    if chord + 1 < firsts[bar + 1] {
        return vec![(chord + 1, chords[chord + 1].start_seconds() - start_seconds)];
    }
    let (mut edges, mut seen, mut ends) =
        (Vec::new(), BTreeSet::new(), VecDeque::from([(bar, -start_seconds)]));
    while let Some((bar, seconds)) = ends.pop_front().filter(|_| seen.len() < MOST_PASSED) {
        let (ended, seconds) = (&score.bars[bar], (seconds + score.bars[bar].seconds).max(0.0));
        for next in [bar + 1].into_iter().chain(ended.jumps.iter().copied()).take(MOST_JUMPS) {
            match score.bars.get(next).filter(|_| seen.insert(next)) {
                Some(next_bar) if next_bar.notes.is_empty() => ends.push_back((next, seconds)),
                Some(_) => edges.push((firsts[next], seconds + chords[firsts[next]].start_seconds())),
                None => {}
            }
        }
    }
    edges
}

/// A breadth-first search `from` a chord. It yields each edge as the chord before, the chord reached, and the seconds
/// between them. It continues only past chords that `passes` accepts.
pub fn onward(
    chords: &[Chord],
    from: usize,
    passes: impl Fn(usize) -> bool,
) -> impl Iterator<Item = (usize, usize, f32)> {
    let after = |from: usize| chords[from].next.iter().map(move |&(to, seconds)| (from, to, seconds));
    let (mut seen, mut waiting) = (BTreeSet::new(), VecDeque::from_iter(after(from)));
    std::iter::from_fn(move || {
        let edge = std::iter::from_fn(|| waiting.pop_front()).find(|edge| seen.insert(edge.1))?;
        waiting.extend(after(edge.1).filter(|_| passes(edge.1)));
        Some(edge)
    })
}

/// The shortest route `from` one chord `to` another, if that is among the nearest `most`. It lists each chord after
/// `from`, with the seconds since the one before.
pub fn way(chords: &[Chord], from: usize, to: usize, most: usize) -> Option<Vec<(usize, f32)>> {
    let mut before = BTreeMap::new();
    onward(chords, from, |_| true).take(most).find(|&(last, chord, seconds)| {
        before.insert(chord, (last, seconds));
        chord == to
    })?;
    let backward =
        std::iter::successors(Some(to), |chord| Some(before[chord].0).filter(|&last| last != from));
    let mut way = Vec::from_iter(backward.map(|chord| (chord, before[&chord].1)));
    way.reverse();
    Some(way)
}

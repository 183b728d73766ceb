//! The path through a score that best explains the notes that were found, by Viterbi's algorithm with a beam.
//!
//! The state is the chord last played. Each note that was found is one more of that chord, the first of a later one,
//! an ornament, or none of them. A path's worth is its log likelihood against that of notes which follow no score:
//!
//! ```text
//! Σ matches  −  Σ notes left out  −  Σ notes unexplained  −  Σ log(1 + (e / σ)²)  −  Σ entries
//! ```
//!
//! `e` is the log of the time between two chords over what the path's own running tempo predicts, so no tempo need
//! be known, and the heavy tail allows rubato (after Nakamura, Yoshii and Katayose, 2017). A path may enter the
//! score anywhere and leave it at any time, as in a local alignment of sequences. That covers an excerpt, a false
//! start and a cut. The beam bounds the work on each note, but for a test of bits wherever its key is written.

use std::rc::Rc;

use super::chords::{Chord, Keys, Step, keys_of};
use crate::model::NoteEvent;

/// What a note is worth, in nats, that is written there: about one key in seven would be by chance.
const MATCH: f32 = 2.0;
/// What a note is worth that is allowed there, comes late from the chord before, or is a slip of a finger by a tone at
/// most.
const ALLOWED: f32 = 0.3;
/// What a note costs that nothing explains, and a written one that was not found.
const UNEXPLAINED: f32 = 1.0;
const LEFT_OUT: f32 = 0.5;
/// What it costs to enter the score: the log of the number of places where one could.
const ENTRY: f32 = 10.0;
/// σ: the usual error in the log of the time between chords.
const RUBATO: f32 = 0.35;
/// The usual spread of a chord's onsets, which is also as closely as any time is known.
const SPREAD_SECONDS: f32 = 0.05;
/// The running tempo moves by at least this share of each error.
const TEMPO_WEIGHT: f32 = 0.15;
/// A path enters where all but one of so many clear notes are among as many chords.
const SEED_NOTES: usize = 5;
/// No more paths are kept than this, nor any that is worth less than an entry by this much.
const BEAM: usize = 400;
const MARGIN: f32 = 4.0;

/// One note on the best path.
#[derive(Clone, Copy)]
pub struct Match {
    pub note: usize,
    pub chord: usize,
    pub way: Way,
}

/// How a path came to a [`Match`].
#[derive(Clone, Copy)]
pub enum Way {
    Entered,
    Stayed,
    /// By this one of the last chord's steps.
    Stepped(usize),
}

/// Paths share their past, and what none of them has any more is freed.
struct Past(Match, Option<Rc<Past>>);

impl Drop for Past {
    /// In a loop, since a path is too long for the stack.
    fn drop(&mut self) {
        while let Some(mut before) = self.1.take().and_then(Rc::into_inner) {
            self.1 = before.1.take();
        }
    }
}

#[derive(Clone, Copy, Default)]
struct State {
    worth: f32,
    chord: usize,
    /// When that chord began, which of its keys have been heard, and which of the last one's were not.
    seconds: f32,
    heard: Keys,
    owed: Keys,
    /// The log of played over written time, and the number of steps that it is from.
    tempo: f32,
    steps: u16,
}

#[derive(Clone, Default)]
struct Path {
    state: State,
    past: Option<Rc<Past>>,
}

/// The best path's matches, in order. The `notes` are in order too.
pub fn follow(chords: &[Chord], notes: &[NoteEvent]) -> Vec<Match> {
    let ahead = |chord: &Chord| {
        chord.steps.iter().take(SEED_NOTES).fold(chord.keys, |keys, step| keys | chords[step.to].keys)
    };
    let mut places = vec![Vec::new(); 1 << u8::BITS];
    for (index, chord) in chords.iter().enumerate() {
        chord.notes.iter().for_each(|note| places[usize::from(note.key)].push((index, ahead(chord))));
    }
    let (mut best, mut paths, mut next) =
        (Path::default(), Vec::<Path>::new(), Candidates::new(chords.len()));
    for (index, note) in notes.iter().enumerate() {
        next.least = best.state.worth - ENTRY - MARGIN;
        for (from, path) in paths.iter().enumerate() {
            path.state.go_on(chords, note, |state, way| next.offer(state, Some(from), way));
        }
        let clear = notes[index + 1..].iter().filter(|note| note.is_clear());
        let seed = keys_of(clear.take(SEED_NOTES - 1).map(|note| note.key));
        let fits = |&&(_, ahead): &&(usize, Keys)| {
            note.is_clear() && (seed & !ahead).count_ones() <= 1 + u32::from(best.past.is_none())
        };
        // Even the first note of all may be wrong.
        let reach = if best.past.is_none() { 2 } else { 0 };
        let keys = note.key.saturating_sub(reach)..=note.key.saturating_add(reach);
        for &(chord, _) in keys.flat_map(|key| &places[usize::from(key)]).filter(fits) {
            // Of two passages that are alike, the first is meant.
            let lateness = ALLOWED * chord as f32 / chords.len() as f32;
            let worth = best.state.worth - ENTRY - lateness + gain(note, chords[chord].keys).unwrap_or(0.0);
            let heard = keys_of([note.key]);
            next.offer(
                State { worth, chord, seconds: note.onset_seconds, heard, ..State::default() },
                None,
                Some(Way::Entered),
            );
        }
        let extend = |(state, from, way): Candidate| {
            let past = from.map_or(&best, |from| &paths[from]).past.clone();
            let Some(way) = way else { return Path { state, past } };
            Path { state, past: Some(Rc::new(Past(Match { note: index, chord: state.chord, way }, past))) }
        };
        paths = next.take().map(extend).collect();
        best = paths
            .iter()
            .fold(&best, |best, path| if path.state.worth > best.state.worth { path } else { best })
            .clone();
    }
    // The last notes may be wrong too, so a path that has only just fallen behind is followed to its end.
    let behind = paths.iter().filter(|path| path.state.worth > best.state.worth - MATCH);
    let best = behind.max_by(|a, b| a.state.worth.total_cmp(&b.state.worth)).unwrap_or(&best);
    let mut matches = Vec::from_iter(
        std::iter::successors(best.past.as_deref(), |past| past.1.as_deref()).map(|past| past.0),
    );
    matches.reverse();
    matches
}

impl State {
    /// Offers each state that `note` could lead to, with the way there if the note is a match.
    fn go_on(&self, chords: &[Chord], note: &NoteEvent, mut offer: impl FnMut(Self, Option<Way>)) {
        let (chord, key, chance) = (&chords[self.chord], keys_of([note.key]), note.chance());
        let (since, unheard) = (note.onset_seconds - self.seconds, chord.keys & !self.heard);
        let is_allowed = key & chord.free != 0 || key & self.owed != 0 && since < 4.0 * SPREAD_SECONDS;
        let worth = self.worth + chance * if is_allowed { ALLOWED } else { -UNEXPLAINED };
        offer(Self { worth, owed: self.owed & !key, ..*self }, None);
        if key & unheard != 0 {
            let worth = self.worth + chance * MATCH - 0.5 * surprise(since / SPREAD_SECONDS);
            offer(Self { worth, heard: self.heard | key, ..*self }, Some(Way::Stayed));
        }
        for (index, &Step { to, seconds, skipped, .. }) in chord.steps.iter().enumerate() {
            if let Some(gain) = gain(note, chords[to].keys) {
                let due = seconds * self.tempo.exp();
                let error = ((since + SPREAD_SECONDS) / (due + SPREAD_SECONDS)).ln();
                // The first step sets the tempo, and a pause is no change of it.
                let (timing, change) = match self.steps {
                    0 => (1.0, error),
                    steps => (
                        surprise(error / RUBATO),
                        error.clamp(-1.0, 1.0) * TEMPO_WEIGHT.max(1.0 / (f32::from(steps) + 1.0)),
                    ),
                };
                let state = Self {
                    worth: self.worth + gain
                        - timing
                        - LEFT_OUT * (skipped as f32 + unheard.count_ones() as f32),
                    chord: to,
                    seconds: note.onset_seconds,
                    heard: key,
                    owed: unheard,
                    tempo: self.tempo + change,
                    steps: self.steps.saturating_add(1),
                };
                offer(state, Some(Way::Stepped(index)));
            }
        }
    }
}

/// What `note` is worth as the first of a chord that has `keys`, if it can be that.
fn gain(note: &NoteEvent, keys: Keys) -> Option<f32> {
    let is_within =
        |reach: u8| keys & keys_of(note.key.saturating_sub(reach)..=note.key.saturating_add(reach)) != 0;
    if is_within(0) {
        Some(note.chance() * MATCH)
    } else {
        (note.is_clear() && is_within(2)).then_some(ALLOWED)
    }
}

/// The negative log of a Cauchy density, from its peak.
fn surprise(deviations: f32) -> f32 {
    (deviations * deviations).ln_1p()
}

/// A state, the path that it extends unless that is the best, and the way there.
type Candidate = (State, Option<usize>, Option<Way>);

/// The best candidate for each chord.
struct Candidates {
    listed: Vec<Candidate>,
    places: Vec<Option<usize>>,
    least: f32,
}

impl Candidates {
    fn new(chords: usize) -> Self {
        Self { listed: Vec::new(), places: vec![None; chords], least: 0.0 }
    }

    fn offer(&mut self, state: State, from: Option<usize>, way: Option<Way>) {
        match self.places[state.chord] {
            Some(place) if state.worth > self.listed[place].0.worth => {
                self.listed[place] = (state, from, way)
            }
            None if state.worth > self.least => {
                self.places[state.chord] = Some(self.listed.len());
                self.listed.push((state, from, way));
            }
            _ => {}
        }
    }

    /// The best, as many as the beam holds.
    fn take(&mut self) -> impl Iterator<Item = Candidate> {
        self.listed.iter().for_each(|candidate| self.places[candidate.0.chord] = None);
        if self.listed.len() > BEAM {
            self.listed.select_nth_unstable_by(BEAM, |a, b| {
                b.0.worth.total_cmp(&a.0.worth).then(a.0.chord.cmp(&b.0.chord))
            });
        }
        self.listed.drain(..).take(BEAM)
    }
}

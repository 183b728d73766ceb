//! The path through a score that best explains the notes that were found, by Viterbi's algorithm with a beam.
//!
//! The state is the chord last played, in one reading of the score. Each detected note is another note of that chord,
//! the first note of a later chord or of a restart, an ornament, or unexplained. A path is ranked by its log odds
//! against notes that follow no score:
//!
//! ```text
//! Σ matches  −  Σ notes left out  −  Σ notes unexplained  −  Σ log(1 + (e / σ)²)  −  Σ entries and restarts
//! ```
//!
//! `e` is the log of the time between two chords over what the path's own running tempo predicts, so no tempo need
//! be known, and the heavy tail allows rubato (after Nakamura, Yoshii and Katayose, 2017). A path may enter the
//! score anywhere and leave it at any time, as in a local alignment of sequences. That covers an excerpt, a cut and
//! a change of hands. After a pause it may also go back a little way, which costs less. The beam bounds the work on each note.

use std::rc::Rc;

use super::chords::{Keys, keys_of};
use super::entries::{Entries, WALK_NOTES};
use super::readings::{ScorePlace, Transition};
use crate::model::NoteEvent;

/// The log odds, in nats, that a written note adds: about one key in seven would match by chance.
const MATCH: f32 = 2.0;
/// What a note adds that is an ornament, comes late from the previous chord, or is within a tone of a written key.
const ALLOWED: f32 = 0.3;
/// What a path loses for a note that nothing explains, and for a written note that was not detected.
const UNEXPLAINED: f32 = 1.0;
const LEFT_OUT: f32 = 0.5;
/// What it costs to enter the score: the log of the number of places where one could.
const ENTRY: f32 = 10.0;
/// This many unexplained notes cost a path less than a new entry would.
const SAFE_MISSES: usize = (ENTRY / (MATCH + UNEXPLAINED)) as usize;
/// The extra cost of entering a reading that has only some of the tracks.
const PART_ALONE: f32 = 1.0;
/// The extra cost of entering with no pause before the note.
const MIDWAY: f32 = 2.5;
/// The cost of going back by up to `RESTART_CHORDS` after a pause of `PAUSE_SECONDS`. Going further back is an entry.
const RESTART: f32 = 3.0;
const RESTART_CHORDS: usize = 48;
const PAUSE_SECONDS: f32 = 0.6;
/// σ: the usual error in the log of the time between chords.
const RUBATO: f32 = 0.35;
/// σ for a path's first step, when only the written tempo is known.
const TEMPO_DOUBT: f32 = 0.5;
/// The usual spread of a chord's onsets, which is also the precision of any onset.
const SPREAD_SECONDS: f32 = 0.05;
/// A chord's last note comes within this of its first.
const ROLL_SECONDS: f32 = 4.0 * SPREAD_SECONDS;
/// The running tempo moves by at least this share of each timing error.
const TEMPO_WEIGHT: f32 = 0.15;
/// The most paths that are kept.
const BEAM: usize = 400;
/// A path is dropped once it is this far behind a new entry, in nats.
const MARGIN: f32 = 4.0;

/// One note on the best path.
#[derive(Clone, Copy)]
pub struct Match {
    pub note: usize,
    pub place: usize,
    pub arrival: Arrival,
}

/// How a path came to a [`Match`].
#[derive(Clone, Copy, PartialEq)]
pub enum Arrival {
    Entered,
    Restarted,
    Stayed,
    Stepped,
}

/// A path's matches as a linked list, the latest first. Paths share their common history, and the rest is freed.
struct History(Match, Option<Rc<History>>);

impl Drop for History {
    /// Frees the list in a loop, since recursion would overflow the stack on a long path.
    fn drop(&mut self) {
        while let Some(mut before) = self.1.take().and_then(Rc::into_inner) {
            self.1 = before.1.take();
        }
    }
}

#[derive(Clone, Copy, Default)]
struct State {
    log_odds: f32,
    place: usize,
    /// When the current chord began.
    seconds: f32,
    /// The keys of the current chord that have been heard.
    heard: Keys,
    /// The keys of the previous chord that were not, and may still come late.
    owed: Keys,
    /// The running tempo, as the log of played over written time.
    tempo: f32,
    /// How many steps that tempo is estimated from.
    steps: u16,
}

#[derive(Clone, Default)]
struct Path {
    state: State,
    history: Option<Rc<History>>,
}

/// The matches of the best path, in order. The `notes` are sorted by onset.
pub fn follow(places: &[ScorePlace], notes: &[NoteEvent]) -> Vec<Match> {
    let (entries, clear) = (Entries::new(places), notes.iter().filter(|note| note.is_clear()));
    let (clear_keys, mut clear_so_far, mut last_seconds) =
        (Vec::from_iter(clear.map(|note| note.key)), 0, f32::MIN);
    let (mut best, mut paths, mut next) =
        (Path::default(), Vec::<Path>::new(), Candidates::new(places.len()));
    let chords = places.iter().map(|place| place.chord + 1).max().unwrap_or(0) as f32;
    for (index, note) in notes.iter().enumerate() {
        (next.least, next.seconds) = (best.state.log_odds - ENTRY - MARGIN, note.onset_seconds);
        let detected = Detected::new(note);
        for (from, path) in paths.iter().enumerate() {
            path.state.advance(places, &detected, |state, arrival| next.offer(state, Some(from), arrival));
        }
        let keys = &clear_keys[clear_so_far..clear_keys.len().min(clear_so_far + 1 + WALK_NOTES)];
        clear_so_far += usize::from(note.is_clear());
        // No new entry can overtake a leading path that also explains the next notes, so none is then looked for.
        let is_safe = |Path { state, .. }: &Path| {
            state.log_odds > best.state.log_odds - MATCH
                && entries.misses(state.place, state.heard, keys) <= SAFE_MISSES
        };
        let midway = MIDWAY / (1.0 + ((note.onset_seconds - last_seconds) / (2.0 * PAUSE_SECONDS)).powi(2));
        last_seconds = if note.is_clear() { note.onset_seconds } else { last_seconds };
        let is_open = note.is_clear() && (best.history.is_none() || !paths.iter().any(is_safe));
        for place in
            is_open.then(|| entries.at(note.key, &keys[1..], best.history.is_none())).into_iter().flatten()
        {
            let ScorePlace { reading, chord, keys, .. } = places[place];
            // The small cost on the chord's index makes the first of two identical passages win.
            let cost = ENTRY + ALLOWED * chord as f32 / chords + PART_ALONE * f32::from(reading > 0) + midway;
            let log_odds = best.state.log_odds - cost + detected.gain(keys).unwrap_or(0.0);
            let heard = keys_of([note.key]);
            next.offer(
                State { log_odds, place, seconds: note.onset_seconds, heard, ..State::default() },
                None,
                Some(Arrival::Entered),
            );
        }
        let extend = |(state, from, arrival): Candidate| {
            let history = from.map_or(&best, |from| &paths[from]).history.clone();
            let Some(arrival) = arrival else { return Path { state, history } };
            Path {
                state,
                history: Some(Rc::new(History(Match { note: index, place: state.place, arrival }, history))),
            }
        };
        paths = next.take().map(extend).collect();
        best = paths
            .iter()
            .fold(&best, |best, path| if path.state.log_odds > best.state.log_odds { path } else { best })
            .clone();
    }
    // The last notes may be wrong too, so a path that has only just fallen behind is followed to its end.
    let behind = paths.iter().filter(|path| path.state.log_odds > best.state.log_odds - MATCH);
    let best = behind.max_by(|a, b| a.state.log_odds.total_cmp(&b.state.log_odds)).unwrap_or(&best);
    let mut matches = Vec::from_iter(
        std::iter::successors(best.history.as_deref(), |history| history.1.as_deref())
            .map(|history| history.0),
    );
    matches.reverse();
    matches
}

impl State {
    /// Offers each state that a note could lead to, with the way there if the note is a match.
    fn advance(
        &self,
        places: &[ScorePlace],
        detected: &Detected,
        mut offer: impl FnMut(Self, Option<Arrival>),
    ) {
        let (chord, &Detected { note, key, chance, .. }) = (&places[self.place], detected);
        let (since, unheard) = (note.onset_seconds - self.seconds, chord.keys & !self.heard);
        let is_allowed = key & chord.free != 0 || key & self.owed != 0 && since < ROLL_SECONDS;
        let log_odds = self.log_odds + chance * if is_allowed { ALLOWED } else { -UNEXPLAINED };
        offer(Self { log_odds, owed: self.owed & !key, ..*self }, None);
        if key & unheard != 0 {
            let log_odds = self.log_odds + chance * MATCH - 0.5 * surprise(since / SPREAD_SECONDS);
            offer(Self { log_odds, heard: self.heard | key, ..*self }, Some(Arrival::Stayed));
        }
        let slowness = self.tempo.exp();
        for &Transition { to, seconds, skipped } in &chord.steps {
            if let Some(gain) = detected.gain(places[to].keys) {
                let due = seconds * slowness;
                let error = ((since + SPREAD_SECONDS) / (due + SPREAD_SECONDS)).ln();
                // The first step sets the tempo. Later errors are clamped, so that a pause does not change it much.
                let (timing, change) = match self.steps {
                    0 => (0.5 + surprise(error / TEMPO_DOUBT), error),
                    steps => (
                        surprise(error / RUBATO),
                        error.clamp(-1.0, 1.0) * TEMPO_WEIGHT.max(1.0 / (f32::from(steps) + 1.0)),
                    ),
                };
                let state = Self {
                    log_odds: self.log_odds + gain
                        - timing
                        - LEFT_OUT * (skipped + unheard.count_ones()) as f32,
                    place: to,
                    seconds: note.onset_seconds,
                    heard: key,
                    owed: unheard,
                    tempo: self.tempo + change,
                    steps: self.steps.saturating_add(1),
                };
                offer(state, Some(Arrival::Stepped));
            }
        }
        if note.is_clear() && since > 0.5 * PAUSE_SECONDS {
            let haste = surprise((PAUSE_SECONDS / since).ln().max(0.0) / RUBATO);
            let behind = (0..=self.place).rev().take_while(|&place| places[place].reading == chord.reading);
            for (back, place) in
                behind.take(RESTART_CHORDS).enumerate().filter(|&(_, place)| places[place].keys & key != 0)
            {
                let log_odds = self.log_odds + chance * MATCH - RESTART - haste - 0.5 * (back as f32).ln_1p();
                let state =
                    Self { log_odds, place, seconds: note.onset_seconds, heard: key, owed: 0, ..*self };
                offer(state, Some(Arrival::Restarted));
            }
        }
    }
}

/// A detected note, with the values that every step of every path needs of it.
struct Detected<'a> {
    note: &'a NoteEvent,
    key: Keys,
    /// The keys that it could be a slip for: those within a tone, or none if the note is doubtful.
    near: Keys,
    /// The probability that it was really played.
    chance: f32,
}

impl<'a> Detected<'a> {
    fn new(note: &'a NoteEvent) -> Self {
        let near = keys_of(note.key.saturating_sub(2)..=note.key.saturating_add(2));
        Self {
            note,
            key: keys_of([note.key]),
            near: if note.is_clear() { near } else { 0 },
            chance: note.chance(),
        }
    }

    /// The log odds that it adds as the first note of a chord that has `keys`, if it can be that.
    fn gain(&self, keys: Keys) -> Option<f32> {
        if keys & self.key != 0 {
            Some(self.chance * MATCH)
        } else {
            (keys & self.near != 0).then_some(ALLOWED)
        }
    }
}

/// The negative log of a Cauchy density, relative to its peak.
fn surprise(deviations: f32) -> f32 {
    (deviations * deviations).ln_1p()
}

/// A new state; the index of the path that it extends, or `None` for an entry, which extends the best path; and the
/// arrival.
type Candidate = (State, Option<usize>, Option<Arrival>);

/// The best two candidates for each place: one whose chord has just begun, and one that has been there for longer. The
/// first may be behind, and still win once the rest of its chord is heard.
struct Candidates {
    listed: Vec<Candidate>,
    /// For each place, the indices of its two candidates in `listed`.
    slots: Vec<[Option<usize>; 2]>,
    /// The least log odds that a new candidate needs.
    least: f32,
    /// The onset of the current note.
    seconds: f32,
}

impl Candidates {
    fn new(places: usize) -> Self {
        Self { listed: Vec::new(), slots: vec![[None; 2]; places], least: 0.0, seconds: 0.0 }
    }

    fn offer(&mut self, state: State, from: Option<usize>, arrival: Option<Arrival>) {
        let slot = &mut self.slots[state.place][usize::from(self.seconds - state.seconds < ROLL_SECONDS)];
        match *slot {
            Some(slot) if state.log_odds > self.listed[slot].0.log_odds => {
                self.listed[slot] = (state, from, arrival)
            }
            None if state.log_odds > self.least => {
                *slot = Some(self.listed.len());
                self.listed.push((state, from, arrival));
            }
            _ => {}
        }
    }

    /// Removes all candidates, and returns as many of the best as the beam holds.
    fn take(&mut self) -> impl Iterator<Item = Candidate> {
        self.listed.iter().for_each(|candidate| self.slots[candidate.0.place] = [None; 2]);
        if self.listed.len() > BEAM {
            self.listed.select_nth_unstable_by(BEAM, |a, b| {
                b.0.log_odds.total_cmp(&a.0.log_odds).then(a.0.place.cmp(&b.0.place))
            });
        }
        self.listed.drain(..).take(BEAM)
    }
}

//! The path through a score that best explains the notes that were found, by Viterbi's algorithm with a beam.
//!
//! The state is the chord last played, in one reading of the score. Each note that was found is one more of that chord, the
//! first of a later one or of a restart, an ornament, or none of them. A path's worth is its log likelihood against that of notes which follow no score:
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
use super::readings::{Place, Step};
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
/// So many misses cost a path less than an entry does.
const SAFE_MISSES: usize = (ENTRY / (MATCH + UNEXPLAINED)) as usize;
/// What it costs more to enter with only some of the tracks, and with no pause before.
const PART_ALONE: f32 = 1.0;
const MIDWAY: f32 = 2.5;
/// What it costs to stop and go back by up to so many chords, after a pause of this long or more. From further back it is an entry.
const RESTART: f32 = 3.0;
const RESTART_CHORDS: usize = 48;
const PAUSE_SECONDS: f32 = 0.6;
/// σ: the usual error in the log of the time between chords.
const RUBATO: f32 = 0.35;
/// The same before a path has a tempo of its own, when it goes by the written one.
const TEMPO_DOUBT: f32 = 0.5;
/// The usual spread of a chord's onsets, which is also as closely as any time is known.
const SPREAD_SECONDS: f32 = 0.05;
/// A chord's last note comes within this of its first.
const ROLL_SECONDS: f32 = 4.0 * SPREAD_SECONDS;
/// The running tempo moves by at least this share of each error.
const TEMPO_WEIGHT: f32 = 0.15;
/// No more paths are kept than this, nor any that is worth less than an entry by this much.
const BEAM: usize = 400;
const MARGIN: f32 = 4.0;

/// One note on the best path.
#[derive(Clone, Copy)]
pub struct Match {
    pub note: usize,
    pub place: usize,
    pub way: Way,
}

/// How a path came to a [`Match`].
#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Entered,
    Restarted,
    Stayed,
    Stepped,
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
    place: usize,
    /// When its chord began, which of its keys have been heard, and which of the last one's were not.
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
pub fn follow(places: &[Place], notes: &[NoteEvent]) -> Vec<Match> {
    let (entries, clear) = (Entries::new(places), notes.iter().filter(|note| note.is_clear()));
    let (clear_keys, mut clear_so_far, mut last_seconds) =
        (Vec::from_iter(clear.map(|note| note.key)), 0, f32::MIN);
    let (mut best, mut paths, mut next) =
        (Path::default(), Vec::<Path>::new(), Candidates::new(places.len()));
    let chords = places.iter().map(|place| place.chord + 1).max().unwrap_or(0) as f32;
    for (index, note) in notes.iter().enumerate() {
        (next.least, next.seconds) = (best.state.worth - ENTRY - MARGIN, note.onset_seconds);
        for (from, path) in paths.iter().enumerate() {
            path.state.go_on(places, note, |state, way| next.offer(state, Some(from), way));
        }
        let keys = &clear_keys[clear_so_far..clear_keys.len().min(clear_so_far + 1 + WALK_NOTES)];
        clear_so_far += usize::from(note.is_clear());
        // No entry can catch up with a path that is the best, and goes on to explain the notes to come.
        let is_safe = |Path { state, .. }: &Path| {
            state.worth > best.state.worth - MATCH
                && entries.misses(state.place, state.heard, keys) <= SAFE_MISSES
        };
        let midway = MIDWAY / (1.0 + ((note.onset_seconds - last_seconds) / (2.0 * PAUSE_SECONDS)).powi(2));
        last_seconds = if note.is_clear() { note.onset_seconds } else { last_seconds };
        let is_open = note.is_clear() && (best.past.is_none() || !paths.iter().any(is_safe));
        for place in
            is_open.then(|| entries.at(note.key, &keys[1..], best.past.is_none())).into_iter().flatten()
        {
            let Place { reading, chord, keys, .. } = places[place];
            // Of two passages that are alike, the first is meant.
            let cost = ENTRY + ALLOWED * chord as f32 / chords + PART_ALONE * f32::from(reading > 0) + midway;
            let worth = best.state.worth - cost + gain(note, keys).unwrap_or(0.0);
            let heard = keys_of([note.key]);
            next.offer(
                State { worth, place, seconds: note.onset_seconds, heard, ..State::default() },
                None,
                Some(Way::Entered),
            );
        }
        let extend = |(state, from, way): Candidate| {
            let past = from.map_or(&best, |from| &paths[from]).past.clone();
            let Some(way) = way else { return Path { state, past } };
            Path { state, past: Some(Rc::new(Past(Match { note: index, place: state.place, way }, past))) }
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
    fn go_on(&self, places: &[Place], note: &NoteEvent, mut offer: impl FnMut(Self, Option<Way>)) {
        let (chord, key, chance) = (&places[self.place], keys_of([note.key]), note.chance());
        let (since, unheard) = (note.onset_seconds - self.seconds, chord.keys & !self.heard);
        let is_allowed = key & chord.free != 0 || key & self.owed != 0 && since < ROLL_SECONDS;
        let worth = self.worth + chance * if is_allowed { ALLOWED } else { -UNEXPLAINED };
        offer(Self { worth, owed: self.owed & !key, ..*self }, None);
        if key & unheard != 0 {
            let worth = self.worth + chance * MATCH - 0.5 * surprise(since / SPREAD_SECONDS);
            offer(Self { worth, heard: self.heard | key, ..*self }, Some(Way::Stayed));
        }
        for &Step { to, seconds, skipped } in &chord.steps {
            if let Some(gain) = gain(note, places[to].keys) {
                let due = seconds * self.tempo.exp();
                let error = ((since + SPREAD_SECONDS) / (due + SPREAD_SECONDS)).ln();
                // The first step sets the tempo, and a pause is no change of it.
                let (timing, change) = match self.steps {
                    0 => (0.5 + surprise(error / TEMPO_DOUBT), error),
                    steps => (
                        surprise(error / RUBATO),
                        error.clamp(-1.0, 1.0) * TEMPO_WEIGHT.max(1.0 / (f32::from(steps) + 1.0)),
                    ),
                };
                let state = Self {
                    worth: self.worth + gain - timing - LEFT_OUT * (skipped + unheard.count_ones()) as f32,
                    place: to,
                    seconds: note.onset_seconds,
                    heard: key,
                    owed: unheard,
                    tempo: self.tempo + change,
                    steps: self.steps.saturating_add(1),
                };
                offer(state, Some(Way::Stepped));
            }
        }
        if note.is_clear() && since > 0.5 * PAUSE_SECONDS {
            let haste = surprise((PAUSE_SECONDS / since).ln().max(0.0) / RUBATO);
            let behind = (0..=self.place).rev().take_while(|&place| places[place].reading == chord.reading);
            for (back, place) in
                behind.take(RESTART_CHORDS).enumerate().filter(|own| places[own.1].keys & key != 0)
            {
                let worth = self.worth + chance * MATCH - RESTART - haste - 0.5 * (back as f32).ln_1p();
                let state = Self { worth, place, seconds: note.onset_seconds, heard: key, owed: 0, ..*self };
                offer(state, Some(Way::Restarted));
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

/// The best two candidates for each place: one whose chord has just begun, and one that has been there for longer. The first
/// may be behind now, and yet gain by the rest of its chord.
struct Candidates {
    listed: Vec<Candidate>,
    /// Where each is in that list.
    slots: Vec<[Option<usize>; 2]>,
    /// The least worth that is kept, and the onset of the note in hand.
    least: f32,
    seconds: f32,
}

impl Candidates {
    fn new(places: usize) -> Self {
        Self { listed: Vec::new(), slots: vec![[None; 2]; places], least: 0.0, seconds: 0.0 }
    }

    fn offer(&mut self, state: State, from: Option<usize>, way: Option<Way>) {
        let slot = &mut self.slots[state.place][usize::from(self.seconds - state.seconds < ROLL_SECONDS)];
        match *slot {
            Some(slot) if state.worth > self.listed[slot].0.worth => self.listed[slot] = (state, from, way),
            None if state.worth > self.least => {
                *slot = Some(self.listed.len());
                self.listed.push((state, from, way));
            }
            _ => {}
        }
    }

    /// The best, as many as the beam holds.
    fn take(&mut self) -> impl Iterator<Item = Candidate> {
        self.listed.iter().for_each(|candidate| self.slots[candidate.0.place] = [None; 2]);
        if self.listed.len() > BEAM {
            self.listed.select_nth_unstable_by(BEAM, |a, b| {
                b.0.worth.total_cmp(&a.0.worth).then(a.0.place.cmp(&b.0.place))
            });
        }
        self.listed.drain(..).take(BEAM)
    }
}

//! Note by note, how a recording differs from its score.
//!
//! Each written note is paired with one that was found. A note that is left over is a slip if its evidence is enough:
//!
//! ```text
//! evidence = salience · √min(1, length / 0.3 s) / (1 + usual leak / 0.01)^0.4 / (1 + (lag / 0.03 s)²)^0.25
//! ```
//!
//! The attack of a written note leaks into the neighbouring key, briefly, every time that it is played. The usual leak
//! is that key's mean salience on the other occasions. A finger that catches two keys strikes them together, so a lag
//! from the neighbouring key's onset counts against a slip. The threshold depends on how likely a slip is: it is lowest
//! beside a written key, where a finger lands by mistake, and highest where the note could be a partial of a written
//! note, or a swell of its own key.
//!
//! A written note is missing only if it would have been detected. That is judged from similar notes: those near it in
//! time and pitch, in the same line of the same track. Their geometric mean salience must be 28 times its own, and more
//! if other notes could hide it.
//!
//! Learning from the score before comparing follows Ewert, Wang, Müller and Sandler, "Score-informed identification of
//! missing and extra notes in piano recordings", 2016.

use std::collections::BTreeMap;
use std::ops::Range;

use super::aligned::AlignedScore;
use super::review::{Due, Fault, Mistake, NEAR_SECONDS, Review, TOGETHER_SECONDS};
use super::written::Track;
use crate::dsp::pitch::KEYS;
use crate::model::{CLEAR_SALIENCE, DOUBTFUL_SALIENCE, NoteEvent, PARTIALS, Player, Sought};

/// A note that lasts this long gets full evidence. A leak from a neighbouring key is much shorter.
const RINGING_SECONDS: f32 = 0.3;
/// The salience at which a usual leak starts to lower the evidence, and the exponent with which it does.
const FAINT_LEAK: f32 = 0.01;
const LEAK_EXPONENT: f32 = 0.4;
/// A brushed key sounds within about this of the one beside it.
const BRUSH_SECONDS: f32 = 0.03;
/// The evidence that an unwritten note needs if it is a semitone from a written one, or replaces one.
const SLIP_EVIDENCE: f32 = 0.044;
/// That threshold is multiplied by this factor at a tone from a written note, twice further away, and once more for
/// each rival explanation.
const RIVAL_FACTOR: f32 = 2.3;
/// The salience given to a note that was not detected at all: half of the least that the detector reports.
const UNHEARD_SALIENCE: f32 = 0.01;
/// A note is missing if similar notes are this many times as salient as it is.
const MISSING_RATIO: f32 = 28.0;
/// That ratio is multiplied by this if the note is a partial of another, and by its square if its key is still ringing.
const HIDING_FACTOR: f32 = 1.5;
/// A written note that is this far away in time, or in pitch, has half the weight as a similar note.
const LIKE_SECONDS: f32 = 1.0;
const LIKE_SEMITONES: f32 = 3.0;
/// The weight of a note in another track, and again of one that differs in being in the top line.
const OTHER_LINE_SHARE: f32 = 0.3;
/// With more than `CROWD` wrong or missing notes within `CROWD_SECONDS`, the passage differs as a whole, as in another
/// edition or a lapse of memory, and they are not slips. An extra note counts as half.
const CROWD: usize = 3;
const CROWD_SECONDS: f32 = 1.5;

impl AlignedScore {
    /// The notes to look for in the recording: the written ones, and the keys on either side of each.
    pub fn sought(&self) -> Vec<Sought> {
        let about = |due: &Due| {
            let seconds = due.seconds.start - TOGETHER_SECONDS..due.seconds.start + TOGETHER_SECONDS;
            (due.key - 1..=due.key + 1).map(move |key| Sought { key, seconds: seconds.clone() })
        };
        self.review.written.iter().flat_map(about).filter(|sought| KEYS.contains(&sought.key)).collect()
    }

    /// Returns what each track played, and the mistakes. `found` is sorted by onset, and comes from an analysis that
    /// looked for the [`Self::sought`] notes.
    pub fn compare(&self, found: &[NoteEvent]) -> (Vec<Track>, Review) {
        let (mut played, left_over) = self.pair(found);
        // Each unwritten note comes with the track that the score gives it, if any.
        let (mut unwritten, mut faults) = (Vec::<(NoteEvent, Option<usize>)>::new(), Vec::new());
        for (&note, evidence) in left_over.iter().zip(self.evidence(&left_over, &played)) {
            let meant = self.meant(&note, &played);
            if let Some(allowed) = self.allowing(&note) {
                unwritten.extend(note.is_clear().then_some((note, Some(allowed.track))));
            } else if !self.is_followed(note.onset_seconds) {
                unwritten.extend(note.is_clear().then_some((note, None)));
            } else if evidence >= self.least_evidence(&note, meant.is_some(), &played) {
                meant.into_iter().for_each(|due| played[due] = Played::Replaced);
                let fault = meant.map_or(Fault::Extra, |due| Fault::Wrong(self.review.written[due].key));
                let track = meant.map(|due| self.review.written[due].tracks[0]);
                let note = NoteEvent { salience: 1.0, track: track.unwrap_or(note.track), ..note };
                unwritten.push((note, track));
                faults.push((fault, note));
            }
        }
        let mut tracks = Vec::from_iter(
            self.review.tracks.iter().map(|name| Track { name: name.clone(), notes: Vec::new() }),
        );
        let holds = |track: usize| {
            let pairs =
                self.review.written.iter().zip(&played).filter(|(due, _)| due.tracks.contains(&track));
            Player::named(&self.review.tracks[track])
                .chance_of_holding(pairs.filter_map(|(_, played)| played.note()))
        };
        let (held, mut written) = (Vec::from_iter((0..tracks.len()).map(holds)), Vec::new());
        for (index, (due, outcome)) in self.review.written.iter().zip(&played).enumerate() {
            let as_played = |track: usize| due.as_played(outcome, found, track, held[track]);
            let note = as_played(due.tracks[0]);
            match outcome {
                Played::Replaced => {}
                _ if self.is_missing(index, &note, &played, &unwritten) => {
                    let (onset_seconds, end_seconds) = (due.seconds.start, due.seconds.end);
                    faults.push((Fault::Missing, NoteEvent { onset_seconds, end_seconds, ..note }))
                }
                _ => {
                    written.push(note);
                    due.tracks.iter().for_each(|&track| tracks[track].notes.push(as_played(track)));
                }
            }
        }
        written.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        for (note, track) in unwritten {
            let track = track.unwrap_or_else(|| note.nearest_track(&written));
            tracks[track].notes.push(NoteEvent { track, held: held[track], ..note });
        }
        let mut review = Review {
            mistakes: self.mistakes(faults, &played),
            departures: self.departures(found),
            ..self.review.clone()
        };
        for (due, played) in review.written.iter_mut().zip(&played) {
            due.is_heard = played.note().is_some_and(NoteEvent::is_clear);
        }
        (tracks, review)
    }

    /// The stretches in which very clear notes are played while the score is not being followed.
    fn departures(&self, found: &[NoteEvent]) -> Vec<Range<f32>> {
        let sure = found
            .iter()
            .filter(|note| note.salience >= RIVAL_FACTOR * CLEAR_SALIENCE && self.allowing(note).is_none());
        let onsets = Vec::from_iter(
            sure.map(|note| note.onset_seconds.max(0.0)).filter(|&onset| !self.is_followed(onset)),
        );
        let runs = onsets.chunk_by(|&a, &b| self.runs_before(a) == self.runs_before(b));
        runs.map(|run| run[0]..run[run.len() - 1]).collect()
    }

    /// Pairs written notes with `found` ones greedily, the nearest and clearest first. Returns what became of each
    /// written note, and the found notes that are left over.
    fn pair(&self, found: &[NoteEvent]) -> (Vec<Played>, Vec<NoteEvent>) {
        let mut pairs = Vec::new();
        for (index, Due { key, seconds, .. }) in self.review.written.iter().enumerate() {
            let [first, end] = [-NEAR_SECONDS, NEAR_SECONDS]
                .map(|reach| found.partition_point(|note| note.onset_seconds < seconds.start + reach));
            pairs.extend((first..end).filter(|&note| found[note].key == *key).map(|note| {
                let distance = (found[note].onset_seconds - seconds.start).abs() / TOGETHER_SECONDS;
                (distance - (found[note].salience / CLEAR_SALIENCE).ln(), index, note)
            }));
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut played, mut left) = (
            vec![Played::Unheard; self.review.written.len()],
            Vec::from_iter(found.iter().copied().map(Some)),
        );
        for (_, due, note) in pairs {
            if let Some(note) = left[note].take_if(|_| matches!(played[due], Played::Unheard)) {
                played[due] = Played::As(note);
            }
        }
        (played, left.into_iter().flatten().collect())
    }

    /// The indices of the written notes that are due from `before` seconds before a `note` until just after its onset.
    fn about(&self, note: &NoteEvent, before: f32) -> Range<usize> {
        let place = |reach: f32| {
            self.review.written.partition_point(|due| due.seconds.start < note.onset_seconds + reach)
        };
        place(-before)..place(TOGETHER_SECONDS)
    }

    /// The nearest other key that is written together with a note.
    fn beside(&self, note: &NoteEvent) -> Option<u8> {
        let keys = self.review.written[self.about(note, TOGETHER_SECONDS)].iter().map(|due| due.key);
        keys.filter(|&key| key != note.key).min_by_key(|key| key.abs_diff(note.key))
    }

    /// The evidence that each `left_over` note was really played, by the equation at the top of this file.
    fn evidence(&self, left_over: &[NoteEvent], played: &[Played]) -> Vec<f32> {
        let (mut leaks, mut counts) = (BTreeMap::<_, f32>::new(), [0.0_f32; 1 << u8::BITS]);
        left_over
            .iter()
            .for_each(|note| *leaks.entry((note.key, self.beside(note))).or_default() += note.salience);
        self.review.written.iter().for_each(|due| counts[usize::from(due.key)] += 1.0);
        let evidence = |note: &NoteEvent| {
            let leak = |key: u8| (leaks[&(note.key, Some(key))] - note.salience) / counts[usize::from(key)];
            let length = ((note.end_seconds - note.onset_seconds) / RINGING_SECONDS).clamp(0.0, 1.0);
            let company = played[self.about(note, TOGETHER_SECONDS)].iter().filter_map(Played::note);
            let beside = company.filter(|other| other.is_clear() && Some(other.key) == self.beside(note));
            let lag = beside.map(|other| (other.onset_seconds - note.onset_seconds).abs()).reduce(f32::min);
            note.salience * length.sqrt()
                / (1.0 + self.beside(note).map_or(0.0, leak) / FAINT_LEAK).powf(LEAK_EXPONENT)
                / (1.0 + (lag.unwrap_or(0.0) / BRUSH_SECONDS).powi(2)).powf(0.25)
        };
        left_over.iter().map(evidence).collect()
    }

    /// The evidence that an unwritten `note` needs to count as a mistake. `replaces` says that it stands in for a
    /// written one.
    fn least_evidence(&self, note: &NoteEvent, replaces: bool, played: &[Played]) -> f32 {
        let distance =
            if replaces { 1 } else { self.beside(note).map_or(3, |key| key.abs_diff(note.key).min(3)) };
        // A semitone from a written note, partials are part of that note's leak, which the evidence already allows for.
        let rivals =
            [distance > 1 && self.is_partial(note, played), self.is_ringing(note, played)].map(i32::from);
        SLIP_EVIDENCE * RIVAL_FACTOR.powi(i32::from(distance) - 1 + rivals.iter().sum::<i32>())
    }

    /// The written note that `note` was played in place of: one within a tone that was not detected, or only far more
    /// softly.
    fn meant(&self, note: &NoteEvent, played: &[Played]) -> Option<usize> {
        let is_absent = |due: usize| match played[due] {
            Played::As(detected) => !detected.is_clear() && RIVAL_FACTOR * detected.velocity < note.velocity,
            Played::Unheard => true,
            Played::Replaced => false,
        };
        let distance = |due: &usize| self.review.written[*due].key.abs_diff(note.key);
        self.about(note, 2.0 * TOGETHER_SECONDS)
            .filter(|due| (1..=2).contains(&distance(due)) && is_absent(*due))
            .min_by_key(distance)
    }

    /// Whether the written note at `index` was left out. `note` is how it was played, if it was. The `unwritten` notes
    /// are sorted by onset.
    fn is_missing(
        &self,
        index: usize,
        note: &NoteEvent,
        played: &[Played],
        unwritten: &[(NoteEvent, Option<usize>)],
    ) -> bool {
        let (due, salience) = (&self.review.written[index], |played: &Played| {
            played.note().map_or(UNHEARD_SALIENCE, |note| note.salience)
        });
        // An ornament or an ossia may stand in for it, and a player who stops may do so within a chord.
        let is_replaced = || {
            let [first, end] =
                [due.seconds.start - 0.5 * TOGETHER_SECONDS, due.seconds.end - TOGETHER_SECONDS]
                    .map(|time| unwritten.partition_point(|(other, _)| other.onset_seconds < time));
            unwritten[first..end.max(first)].iter().any(|(other, track)| {
                track.is_some_and(|track| due.tracks.contains(&track)) && self.allowing(other).is_some()
            })
        };
        if salience(&played[index]) >= DOUBTFUL_SALIENCE
            || is_replaced()
            || self.is_at_break(due.seconds.start)
        {
            return false;
        }
        let (mut sum, mut weights) = (0.0, f32::MIN_POSITIVE);
        let later = NoteEvent { onset_seconds: due.seconds.start + 8.0 * LIKE_SECONDS, ..*note };
        for other in self.about(&later, 16.0 * LIKE_SECONDS).filter(|&other| other != index) {
            let Due { key, tracks, top_of, seconds, .. } = &self.review.written[other];
            let share = |is_same: bool| if is_same { 1.0 } else { OTHER_LINE_SHARE };
            let weight = share(*tracks == due.tracks) * share(top_of.is_empty() == due.top_of.is_empty())
                / (1.0 + ((seconds.start - due.seconds.start) / LIKE_SECONDS).powi(2))
                / (1.0 + (f32::from(key.abs_diff(due.key)) / LIKE_SEMITONES).powi(2));
            (sum, weights) = (sum + weight * salience(&played[other]).ln(), weights + weight);
        }
        let hiding = i32::from(self.is_partial(note, played)) + 2 * i32::from(self.is_ringing(note, played));
        (sum / weights).exp() > MISSING_RATIO * HIDING_FACTOR.powi(hiding) * salience(&played[index])
    }

    /// Whether a `note` could be a partial of a written note that was played together with it.
    fn is_partial(&self, note: &NoteEvent, played: &[Played]) -> bool {
        let mut roots = played[self.about(note, TOGETHER_SECONDS)].iter().filter_map(Played::note);
        roots.any(|root| PARTIALS.contains(&note.key.saturating_sub(root.key)))
    }

    /// Whether the key of `note` was played just before it, and has not ended.
    fn is_ringing(&self, note: &NoteEvent, played: &[Played]) -> bool {
        let mut before = played[self.about(note, 4.0 * NEAR_SECONDS)].iter().filter_map(Played::note);
        before.any(|earlier| {
            earlier.key == note.key
                && earlier.onset_seconds != note.onset_seconds
                && earlier.end_seconds + TOGETHER_SECONDS > note.onset_seconds
        })
    }

    fn mistakes(&self, mut faults: Vec<(Fault, NoteEvent)>, played: &[Played]) -> Vec<Mistake> {
        faults.sort_by(|a, b| a.1.onset_seconds.total_cmp(&b.1.onset_seconds));
        let mistake = |&(fault, note): &(Fault, NoteEvent)| {
            let [first, end] = [-CROWD_SECONDS, CROWD_SECONDS].map(|reach| {
                faults.partition_point(|(_, other)| other.onset_seconds < note.onset_seconds + reach)
            });
            // A soft key beside a written one was brushed, whatever else differs there.
            let mut company = played[self.about(&note, TOGETHER_SECONDS)].iter().filter_map(Played::note);
            let is_brushed = fault == Fault::Extra
                && company.any(|written| {
                    written.key.abs_diff(note.key) == 1 && written.velocity > RIVAL_FACTOR * note.velocity
                });
            Mistake {
                fault,
                note,
                bar: self.review.bar_at(note.onset_seconds).into(),
                is_slip: is_brushed
                    || faults[first..end]
                        .iter()
                        .map(|&(fault, _)| 2 - usize::from(fault == Fault::Extra))
                        .sum::<usize>()
                        / 2
                        <= CROWD,
            }
        };
        faults.iter().map(mistake).collect()
    }
}

/// What became of a written note.
#[derive(Clone, Copy)]
enum Played {
    As(NoteEvent),
    Unheard,
    /// A wrong note was played in its place.
    Replaced,
}

impl Played {
    fn note(&self) -> Option<&NoteEvent> {
        if let Self::As(note) = self { Some(note) } else { None }
    }
}

impl Due {
    /// The note as one `track` played it. `held` is the chance that the track holds its notes.
    ///
    /// A struck note ends when it has died away, and a held one as it is written. A note that was not detected gets the
    /// velocity of the softest one near it.
    fn as_played(&self, played: &Played, found: &[NoteEvent], track: usize, held: f32) -> NoteEvent {
        let note = played.note().copied().unwrap_or_else(|| {
            let due = NoteEvent {
                key: self.key,
                onset_seconds: self.seconds.start,
                end_seconds: self.seconds.end,
                ..NoteEvent::default()
            };
            let company = due.neighbours(found, 4.0 * NEAR_SECONDS).iter().filter(|note| note.is_clear());
            NoteEvent { velocity: company.map(|note| note.velocity).reduce(f32::min).unwrap_or(0.0), ..due }
        });
        let written_end = self.seconds.end.max(note.onset_seconds + TOGETHER_SECONDS);
        let end_seconds = note.end_seconds + held * (written_end - note.end_seconds);
        NoteEvent { end_seconds, salience: 1.0, track, held, ..note }
    }
}

//! A score laid out in a recording's time, from the path that follows it.
//!
//! A chord is due at the median onset of its detected notes. The times of other chords are interpolated linearly.

use std::ops::{Range, RangeInclusive};

use super::beats::beats;
use super::chords::{Chord, chords, way};
use super::follow::{Arrival, Match, follow};
use super::playing::{NoteEvidence, is_played};
use super::readings::{MOST_RESTED, ScorePlace, places};
use super::review::{Due, NEAR_SECONDS, Review, TOGETHER_SECONDS};
use super::transposition::{transposed, transposition_advice};
use super::written::Score;
use crate::model::{NoteEvent, PARTIALS};

/// A path that switches to another reading within this many chords of where it left the last one is an unbroken run.
const HANDOVER_CHORDS: usize = 24;
/// The least share of a recording's clear notes that a score must account for. Another piece has under a fifth.
const FITTING_SHARE: f32 = 0.35;
/// A score that accounts for less than this share of the clear notes gets a warning.
const FITTING_WELL_SHARE: f32 = 0.6;
/// The intervals, in semitones, at which a score that does not fit is tried again in order to advise the user.
const TRANSPOSITIONS: [i8; 10] = [-1, 1, -2, 2, -3, 3, -7, -9, -12, 12];

/// Keys that may be played in some seconds without being mistakes, such as an ornament's, and the track that they
/// belong to.
pub struct Allowed {
    pub keys: RangeInclusive<u8>,
    pub track: usize,
    pub seconds: Range<f32>,
}

/// A score with a time in the recording for each note that was reached. Each list is sorted by time.
#[derive(Default)]
pub struct AlignedScore {
    /// Complete but for the mistakes and the departures, which [`Self::compare`] adds.
    pub(super) review: Review,
    allowed: Vec<Allowed>,
    /// The seconds in which the score is followed without a break.
    followed: Vec<Range<f32>>,
    /// The share of the clear detected notes that the score accounts for.
    explained_share: f32,
}

/// One playing of a chord.
struct Visit<'a> {
    chord: &'a Chord,
    /// The time from the start of the run, at the written tempo.
    written_seconds: f32,
    /// The detected notes that were matched to the chord, in order.
    found: Vec<&'a NoteEvent>,
}

impl AlignedScore {
    /// Follows `score` through the notes that were `found`. The error says why it does not fit them.
    pub fn of(score: &Score, found: &[NoteEvent]) -> Result<Self, String> {
        let chords = chords(score);
        let places = places(score, &chords);
        let aligned = Self::following(score, (&chords, &places), found);
        if aligned.explained_share >= FITTING_SHARE {
            return Ok(aligned);
        }
        // Transposing the detected notes the other way saves building the score's graph again.
        let fits = |semitones: i8| {
            let found = transposed(found, -semitones);
            Self::following(score, (&chords, &places), &found).explained_share >= FITTING_SHARE
        };
        let advice = match transposition_advice(&TRANSPOSITIONS, fits) {
            Some(advice) => advice,
            None if found.iter().any(NoteEvent::is_clear) => "it seems to be of another piece".into(),
            None => "the recording has no notes".into(),
        };
        Err(format!("it does not fit the recording: {}; {advice}", aligned.agreement()))
    }

    /// A warning, if the score fits only in part.
    pub fn warning(&self) -> Option<String> {
        (self.explained_share < FITTING_WELL_SHARE)
            .then(|| format!("it fits only in part: {}", self.agreement()))
    }

    /// The written notes, each from when it is due until it should end.
    pub fn notes(&self) -> Vec<NoteEvent> {
        self.review
            .written
            .iter()
            .map(|due| NoteEvent::heard(due.key, due.seconds.clone(), 0, true))
            .collect()
    }

    /// Whether the score is followed at some time.
    pub(super) fn is_followed(&self, seconds: f32) -> bool {
        self.followed[..self.runs_before(seconds)]
            .last()
            .is_some_and(|run| seconds < run.end + TOGETHER_SECONDS)
    }

    /// Whether a time is that of the last chord before a cut or a restart, or of the first chord after one.
    pub(super) fn is_at_break(&self, seconds: f32) -> bool {
        let (run, is_near) =
            (self.runs_before(seconds), |time: f32| (time - seconds).abs() < TOGETHER_SECONDS);
        let Some(stretch) = run.checked_sub(1).map(|run| &self.followed[run]) else { return false };
        run > 1 && is_near(stretch.start) || run < self.followed.len() && is_near(stretch.end)
    }

    /// How many of the unbroken runs have begun by some time.
    pub(super) fn runs_before(&self, seconds: f32) -> usize {
        self.followed.partition_point(|run| run.start - TOGETHER_SECONDS <= seconds)
    }

    fn agreement(&self) -> String {
        format!("it has {:.0}% of the notes that are heard", 100.0 * self.explained_share)
    }

    fn following(score: &Score, (chords, places): (&[Chord], &[ScorePlace]), found: &[NoteEvent]) -> Self {
        let review = Review { tracks: score.tracks.clone(), ..Review::default() };
        let (matches, mut aligned) = (follow(places, found), Self { review, ..Self::default() });
        runs(chords, places, &matches, found).iter().for_each(|visits| aligned.add(score, visits));
        aligned.review.written.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
        aligned.allowed.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
        let is_written = |note: &NoteEvent| {
            let together = note.onset_seconds - TOGETHER_SECONDS..note.onset_seconds + TOGETHER_SECONDS;
            aligned.review.due_in(together).iter().any(|due| due.key == note.key)
        };
        let are_written = Vec::from_iter(found.iter().map(is_written));
        let mut is_explained = Vec::from_iter(found.iter().map(|note| aligned.allowing(note).is_some()));
        for matched in &matches {
            is_explained[matched.note] |= places[matched.place].keys >> found[matched.note].key & 1 == 1;
        }
        aligned.leave_out_unplayed(score, found, &are_written);
        let clear = found.iter().zip(is_explained).filter(|(note, _)| note.is_clear());
        aligned.explained_share = clear.clone().filter(|&(_, is_explained)| is_explained).count() as f32
            / clear.count().max(1) as f32;
        aligned
    }

    /// Finds where each track is not being played, and moves its notes there from the written ones to the allowed ones.
    /// `are_written` says which of the `found` notes the score has.
    fn leave_out_unplayed(&mut self, score: &Score, found: &[NoteEvent], are_written: &[bool]) {
        let mut left_out = Vec::new();
        for track in 0..score.tracks.len() {
            let written = &self.review.written;
            let notes =
                Vec::from_iter((0..written.len()).filter(|&index| written[index].tracks.contains(&track)));
            let played = match &score.played {
                Some(played) => vec![played.contains(&track); notes.len()],
                None => is_played(&self.track_evidence(&notes, found, are_written)),
            };
            let pairs = Vec::from_iter(notes.into_iter().zip(played));
            for run in pairs.chunk_by(|a, b| a.1 == b.1).filter(|run| !run[0].1) {
                let [first, last] =
                    [run[0].0, run[run.len() - 1].0].map(|index| written[index].seconds.start);
                self.review.omissions.push((track, first..last));
                left_out.extend(run.iter().map(|&(index, _)| (index, track)));
            }
        }
        for (index, track) in left_out {
            let Due { key, tracks, seconds, .. } = &mut self.review.written[index];
            tracks.retain(|&other| other != track);
            let seconds = seconds.start - NEAR_SECONDS..seconds.start + NEAR_SECONDS;
            self.allowed.extend(tracks.is_empty().then_some(Allowed { keys: *key..=*key, track, seconds }));
        }
        self.review.written.retain(|due| !due.tracks.is_empty());
        self.review.omissions.sort_by(|a, b| a.1.start.total_cmp(&b.1.start));
        self.allowed.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
    }

    /// The evidence among the `found` notes that each of some written `notes` was played. A wrong note within a tone
    /// also shows that the hand is playing.
    fn track_evidence(
        &self,
        notes: &[usize],
        found: &[NoteEvent],
        are_written: &[bool],
    ) -> Vec<NoteEvidence> {
        let mut last_run = 0;
        let evidence = |&index: &usize| {
            let Due { key, tracks, seconds, .. } = &self.review.written[index];
            let together = seconds.start - TOGETHER_SECONDS..seconds.start + TOGETHER_SECONDS;
            let [first, end] = [together.start, together.end]
                .map(|time| found.partition_point(|note| note.onset_seconds < time));
            let could_be_the_note = |&note: &usize| {
                found[note].key == *key || found[note].key.abs_diff(*key) <= 2 && !are_written[note]
            };
            let mut others = self.review.due_in(together).iter().filter(|other| other.tracks != *tracks);
            let is_partial = others.any(|other| PARTIALS.contains(&key.saturating_sub(other.key)));
            let run = self.runs_before(seconds.start);
            NoteEvidence {
                heard: (first..end)
                    .filter(could_be_the_note)
                    .map(|note| found[note].chance())
                    .fold(0.0, f32::max),
                weight: if tracks.len() > 1 { 0.0 } else { 1.0 - 0.5 * f32::from(is_partial) },
                is_after_break: std::mem::replace(&mut last_run, run) != run,
            }
        };
        notes.iter().map(evidence).collect()
    }

    /// The allowance, such as an ornament, that covers a `note`.
    pub(super) fn allowing(&self, note: &NoteEvent) -> Option<&Allowed> {
        const NEIGHBOURS: usize = 64;
        let begun = &self.allowed
            [..self.allowed.partition_point(|allowed| allowed.seconds.start <= note.onset_seconds)];
        let mut near = begun.iter().rev().take(NEIGHBOURS);
        near.find(|allowed| allowed.keys.contains(&note.key) && allowed.seconds.contains(&note.onset_seconds))
    }

    /// Adds one unbroken run of chords.
    fn add(&mut self, score: &Score, visits: &[Visit]) {
        let anchor = |visit: &Visit| {
            Some([
                visit.written_seconds,
                visit.found.get(visit.found.len().checked_sub(1)? / 2)?.onset_seconds,
            ])
        };
        let anchors = Vec::from_iter(visits.iter().filter_map(anchor));
        let time = |written_seconds: f32| interpolate(&anchors, written_seconds);
        self.add_bars(score, visits, &anchors);
        for (index, Visit { chord, written_seconds, found }) in visits.iter().enumerate() {
            let (seconds, written) = (time(*written_seconds), &mut self.review.written);
            let first = written.len();
            for (note, &is_top) in chord.notes.iter().zip(&chord.tops) {
                let onset = found
                    .iter()
                    .find(|played| played.key == note.key)
                    .map_or(seconds, |played| played.onset_seconds);
                let end = time(written_seconds + note.seconds).max(onset + TOGETHER_SECONDS);
                let unison = written[first..].iter().position(|due| due.key == note.key);
                let place = unison.map_or(written.len(), |place| first + place);
                let (key, seconds) = (note.key, onset..end);
                written.extend(unison.is_none().then(|| Due {
                    key,
                    tracks: Vec::new(),
                    top_of: Vec::new(),
                    seconds,
                    is_heard: false,
                }));
                let due = &mut written[place];
                due.tracks.extend((!due.tracks.contains(&note.track)).then_some(note.track));
                due.top_of.extend(is_top.then_some(note.track));
                due.seconds.end = due.seconds.end.max(end);
            }
            let longest = chord.notes.iter().map(|note| note.seconds).fold(0.0, f32::max);
            let until =
                time(visits.get(index + 1).map_or(written_seconds + longest, |next| next.written_seconds));
            let allowed = |(keys, track): &(RangeInclusive<u8>, usize)| Allowed {
                keys: keys.clone(),
                track: *track,
                seconds: seconds - 2.0 * TOGETHER_SECONDS..until + TOGETHER_SECONDS,
            };
            self.allowed.extend(chord.ornaments.iter().map(allowed));
        }
        self.followed.extend(anchors.first().zip(anchors.last()).map(|(first, last)| first[1]..last[1]));
    }

    /// Adds the bars that a run goes through, and the beats of them that it plays. `anchors` are pairs of a written and
    /// a real time.
    fn add_bars(&mut self, score: &Score, visits: &[Visit], anchors: &[[f32; 2]]) {
        let Review { bars, beats: all_beats, resumptions, .. } = &mut self.review;
        resumptions.extend((!bars.is_empty()).then_some(bars.len()));
        let (start, first_seconds) = (self.followed.last().map_or(f32::MIN, |last| last.end), anchors[0][1]);
        while all_beats.pop_if(|beat| beat.seconds.start > start).is_some() {}
        let mut add = |bar: usize, written_seconds: f32| {
            let time = |seconds: f32| interpolate(anchors, written_seconds + seconds);
            let played = beats(&score.bars[bar], bars.len(), time);
            all_beats.extend(played.filter(|beat| beat.seconds.end > first_seconds + 0.1 * TOGETHER_SECONDS));
            // The new bar starts late enough that the previous run's notes stay in that run's last bar.
            let earliest = bars
                .last()
                .map_or(f32::MIN, |last| last.0)
                .max((start + TOGETHER_SECONDS).min(first_seconds));
            bars.push((time(0.0).max(earliest), score.bars[bar].number.clone()));
        };
        for (index, &Visit { chord, written_seconds, .. }) in visits.iter().enumerate() {
            let (before, begins) =
                (index.checked_sub(1).map(|before| &visits[before]), written_seconds - chord.start_seconds());
            if let Some(Visit { chord: last, written_seconds, .. }) = before {
                // A bar in which no note begins has no chord.
                let mut now = written_seconds - last.start_seconds() + score.bars[last.bar].seconds;
                for bar in (last.bar + 1..chord.bar).take_while(|&bar| score.bars[bar].notes.is_empty()) {
                    if now + 0.5 * score.bars[bar].seconds < begins {
                        add(bar, now);
                        now += score.bars[bar].seconds;
                    }
                }
            }
            if before.is_none_or(|last| {
                last.chord.bar != chord.bar || last.chord.start_seconds() >= chord.start_seconds()
            }) {
                add(chord.bar, begins);
            }
        }
    }
}

/// Splits `matches` into unbroken runs, and lists the chords of each, including the chords that it skips.
fn runs<'a>(
    chords: &'a [Chord],
    places: &[ScorePlace],
    matches: &[Match],
    notes: &'a [NoteEvent],
) -> Vec<Vec<Visit<'a>>> {
    let (mut runs, mut last) = (Vec::<Vec<Visit>>::new(), None::<&ScorePlace>);
    for &Match { note, place, arrival } in matches {
        let place = &places[place];
        let onward = last.replace(place).and_then(|last| match arrival {
            Arrival::Stayed => Some(Vec::new()),
            Arrival::Stepped => way(chords, last.chord, place.chord, 16 * MOST_RESTED),
            Arrival::Entered if last.reading != place.reading && last.chord == place.chord => {
                Some(Vec::new())
            }
            Arrival::Entered if last.reading != place.reading => {
                way(chords, last.chord, place.chord, HANDOVER_CHORDS)
            }
            Arrival::Entered | Arrival::Restarted => None,
        });
        runs.extend(onward.is_none().then(Vec::new));
        let Some(visits) = runs.last_mut() else { continue };
        for (chord, seconds) in onward.unwrap_or_else(|| vec![(place.chord, 0.0)]) {
            let written_seconds = seconds + visits.last().map_or(0.0, |last| last.written_seconds);
            visits.push(Visit { chord: &chords[chord], written_seconds, found: Vec::new() });
        }
        visits.last_mut().into_iter().for_each(|visit| visit.found.push(&notes[note]));
    }
    runs
}

/// Linear interpolation at `x` through some sorted `points`. Past either end it extrapolates with their mean slope.
fn interpolate(points: &[[f32; 2]], x: f32) -> f32 {
    let next = points.partition_point(|point| point[0] <= x);
    let slope = |from: [f32; 2], to: [f32; 2]| {
        if to[0] > from[0] { (to[1] - from[1]) / (to[0] - from[0]) } else { 1.0 }
    };
    let from = points[next.saturating_sub(1)];
    let slope = match points.get(next).filter(|_| next > 0) {
        Some(&to) => slope(from, to),
        None => slope(points[0], points[points.len() - 1]),
    };
    from[1] + slope * (x - from[0])
}

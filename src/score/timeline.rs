//! A score laid out in a recording's time, from the path that follows it.
//!
//! A chord is due at the median onset of its notes that were found. Between such chords, time runs evenly.

use std::ops::{Range, RangeInclusive};

use super::Score;
use super::chords::{Chord, chords};
use super::follow::{Match, Way, follow};
use crate::model::NoteEvent;

/// Notes that begin within this of each other are played together. A written one is looked for as far either way.
pub const TOGETHER_SECONDS: f32 = 0.1;
/// The least share of a recording's clear notes that a score must account for. Another piece has under a fifth.
const FITTING_SHARE: f32 = 0.35;
/// A score that accounts for less than this share of the clear notes gets a warning.
const FITTING_WELL_SHARE: f32 = 0.6;
/// A score that does not fit is tried at these many semitones from where it is.
const TRANSPOSITIONS: [i8; 10] = [-1, 1, -2, 2, -3, 3, -7, -9, -12, 12];

/// A written note, and when it is due.
#[derive(Clone, Debug)]
pub struct Due {
    pub key: u8,
    /// Several, in a unison.
    pub tracks: Vec<usize>,
    pub seconds: Range<f32>,
}

/// What may be played in some seconds, and by which track.
pub struct Allowed {
    pub keys: RangeInclusive<u8>,
    pub track: usize,
    pub seconds: Range<f32>,
}

/// Each list is in order.
#[derive(Default)]
pub struct Timeline {
    pub(super) tracks: Vec<String>,
    pub(super) due: Vec<Due>,
    allowed: Vec<Allowed>,
    /// When each bar begins, and its number. One that is repeated comes again.
    pub(super) bars: Vec<(f32, String)>,
    /// The seconds in which the score is followed.
    followed: Vec<Range<f32>>,
    /// The first of `bars` after each break in those.
    pub(super) resumptions: Vec<usize>,
    /// Of the clear notes that were found.
    explained_share: f32,
}

/// One playing of a chord.
struct Visit<'a> {
    chord: &'a Chord,
    /// Along the path, at the written tempo.
    written_seconds: f32,
    /// Those of its notes that were found, in order.
    found: Vec<&'a NoteEvent>,
}

impl Timeline {
    /// Follows `score` through the notes that were `found`, or says why it is not their piece.
    pub fn of(score: &Score, found: &[NoteEvent]) -> Result<Self, String> {
        let chords = chords(score);
        let timeline = Self::following(score, &chords, found);
        if timeline.explained_share >= FITTING_SHARE {
            return Ok(timeline);
        }
        let fits_moved = |&semitones: &i8| {
            let moved =
                |note: &NoteEvent| NoteEvent { key: note.key.saturating_add_signed(-semitones), ..*note };
            Self::following(score, &chords, &Vec::from_iter(found.iter().map(moved))).explained_share
                >= FITTING_SHARE
        };
        let advice = match TRANSPOSITIONS.into_iter().find(fits_moved) {
            Some(semitones) => {
                format!("it would if transposed by {semitones:+} semitones; do that, or set --tuning")
            }
            None if found.iter().any(NoteEvent::is_clear) => "it seems to be of another piece".into(),
            None => "the recording has no notes".into(),
        };
        Err(format!("it does not fit the recording: {}; {advice}", timeline.agreement()))
    }

    /// If it fits only in part.
    pub fn warning(&self) -> Option<String> {
        (self.explained_share < FITTING_WELL_SHARE)
            .then(|| format!("it fits only in part: {}", self.agreement()))
    }

    /// The written notes, each from when it is due until it should end.
    pub fn notes(&self) -> Vec<NoteEvent> {
        self.due.iter().map(|due| NoteEvent::heard(due.key, due.seconds.clone(), 0, true)).collect()
    }

    /// Whether the score is followed at some time.
    pub(super) fn is_followed(&self, seconds: f32) -> bool {
        self.followed[..self.runs_before(seconds)]
            .last()
            .is_some_and(|own| seconds < own.end + TOGETHER_SECONDS)
    }

    /// How many of the stretches in which it is followed have begun by some time.
    pub(super) fn runs_before(&self, seconds: f32) -> usize {
        self.followed.partition_point(|own| own.start - TOGETHER_SECONDS <= seconds)
    }

    fn agreement(&self) -> String {
        format!("it has {:.0}% of the notes that are heard", 100.0 * self.explained_share)
    }

    fn following(score: &Score, chords: &[Chord], found: &[NoteEvent]) -> Self {
        let (matches, mut timeline) =
            (follow(chords, found), Self { tracks: score.tracks.clone(), ..Self::default() });
        for run in matches.chunk_by(|_, next| !matches!(next.way, Way::Entered)) {
            timeline.add(score, &visits(chords, run, found));
        }
        timeline.due.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
        timeline.allowed.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
        let mut is_explained = Vec::from_iter(found.iter().map(|note| timeline.allowing(note).is_some()));
        for own in &matches {
            is_explained[own.note] |=
                chords[own.chord].notes.iter().any(|note| note.key == found[own.note].key);
        }
        let clear = found.iter().zip(is_explained).filter(|(note, _)| note.is_clear());
        timeline.explained_share =
            clear.clone().filter(|own| own.1).count() as f32 / clear.count().max(1) as f32;
        timeline
    }

    /// The ornament that `note` could be a part of.
    pub(super) fn allowing(&self, note: &NoteEvent) -> Option<&Allowed> {
        const NEIGHBOURS: usize = 32;
        let begun =
            &self.allowed[..self.allowed.partition_point(|own| own.seconds.start <= note.onset_seconds)];
        let mut near = begun.iter().rev().take(NEIGHBOURS);
        near.find(|own| own.keys.contains(&note.key) && own.seconds.contains(&note.onset_seconds))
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
        let time = |written_seconds: f32| between(&anchors, written_seconds);
        self.resumptions.extend((!self.bars.is_empty()).then_some(self.bars.len()));
        let start = self.followed.last().map_or(f32::MIN, |last| last.end);
        for (index, Visit { chord, written_seconds, found }) in visits.iter().enumerate() {
            let (seconds, first) = (time(*written_seconds), self.due.len());
            let before = index.checked_sub(1).map(|before| visits[before].chord);
            if before.is_none_or(|before| {
                before.bar != chord.bar || before.start_seconds() >= chord.start_seconds()
            }) {
                let begins = time(written_seconds - chord.start_seconds()).min(seconds);
                let earliest = self.bars.last().map_or(start, |last| last.0.max(start));
                self.bars.push((begins.max(earliest), score.bars[chord.bar].number.clone()));
            }
            for note in &chord.notes {
                let onset =
                    found.iter().find(|own| own.key == note.key).map_or(seconds, |own| own.onset_seconds);
                let end = time(written_seconds + note.seconds).max(onset + TOGETHER_SECONDS);
                match self.due[first..].iter_mut().find(|due| due.key == note.key) {
                    Some(unison) => {
                        unison.tracks.extend((!unison.tracks.contains(&note.track)).then_some(note.track));
                        unison.seconds.end = unison.seconds.end.max(end);
                    }
                    None => {
                        self.due.push(Due { key: note.key, tracks: vec![note.track], seconds: onset..end })
                    }
                }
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
}

/// The chords of a `run` of matches, with those that it steps over.
fn visits<'a>(chords: &'a [Chord], run: &[Match], notes: &'a [NoteEvent]) -> Vec<Visit<'a>> {
    let mut visits = Vec::<Visit>::new();
    for own in run {
        match (own.way, visits.last()) {
            (Way::Stepped(step), Some(&Visit { chord, written_seconds, .. })) => {
                let way = std::iter::successors(Some(chord.steps[step]), |step| Some(chord.steps[step.via?]));
                visits.extend(Vec::from_iter(way).into_iter().rev().map(|step| Visit {
                    chord: &chords[step.to],
                    written_seconds: written_seconds + step.seconds,
                    found: Vec::new(),
                }));
            }
            (_, None) => {
                visits.push(Visit { chord: &chords[own.chord], written_seconds: 0.0, found: Vec::new() })
            }
            _ => {}
        }
        visits.last_mut().into_iter().for_each(|visit| visit.found.push(&notes[own.note]));
    }
    visits
}

/// The line through some `points`, which are in order, at `x`. Past either end it has their mean slope.
fn between(points: &[[f32; 2]], x: f32) -> f32 {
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

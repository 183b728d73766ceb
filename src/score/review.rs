//! The result of comparing a recording with its score: its bars and beats, its written notes, and the mistakes.

use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use super::beats::Beat;
use super::written::HANDS;
use crate::model::NoteEvent;

/// Notes that begin within this of each other count as played together. A written note is sought this far either side
/// of its time.
pub const TOGETHER_SECONDS: f32 = 0.1;
/// A detected note can be a written one if it has the same key, and begins within this of when that is due.
pub const NEAR_SECONDS: f32 = 0.25;

/// A recording compared with its score. Each list is sorted by time.
#[derive(Clone, Debug, Default)]
pub struct Review {
    /// The name of each staff or part.
    pub tracks: Vec<String>,
    /// When each bar begins, and its number. One that is repeated comes again.
    pub bars: Vec<(f32, String)>,
    pub beats: Vec<Beat>,
    /// The notes in the part of the score that was played.
    pub written: Vec<Due>,
    pub mistakes: Vec<Mistake>,
    /// The indices of those `bars` that are reached by a cut or a restart, and not as the score says.
    pub resumptions: Vec<usize>,
    /// The seconds in which notes are played that follow no part of the score.
    pub departures: Vec<Range<f32>>,
    /// Each track that is left out somewhere, with the seconds from its first omitted note to its last.
    pub omissions: Vec<(usize, Range<f32>)>,
}

/// A written note, and when it is due.
#[derive(Clone, Debug)]
pub struct Due {
    pub key: u8,
    /// The tracks that have the note. There are several in a unison.
    pub tracks: Vec<usize>,
    /// Those of the `tracks` that have it in their top line.
    pub top_of: Vec<usize>,
    pub seconds: Range<f32>,
    /// Whether a clear note was found for it.
    pub is_heard: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A wrong note, played in place of the key with this MIDI number.
    Wrong(u8),
    Extra,
    Missing,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mistake {
    pub fault: Fault,
    /// As it was played, or if it is missing, as it was due.
    pub note: NoteEvent,
    pub bar: String,
    /// Whether it is an isolated slip, and not part of a passage that differs from the score.
    pub is_slip: bool,
}

impl Mistake {
    /// Whether the edit that mends it is safe to make without listening first.
    pub fn can_be_mended(&self) -> bool {
        self.is_slip && self.fault != Fault::Missing
    }
}

/// A bar's number, with any letters after it in lower case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BarNumber(pub u32, pub String);

impl FromStr for BarNumber {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let text = text.trim();
        let (figures, letters) =
            text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        let number = figures
            .parse()
            .ok()
            .filter(|_| letters.len() <= 2 && letters.chars().all(|c| c.is_ascii_alphabetic()));
        number.map(|number| Self(number, letters.to_lowercase())).ok_or(())
    }
}

impl Review {
    /// The same, later by `seconds`.
    pub fn delayed(mut self, seconds: f32) -> Self {
        let stretches = (self.beats.iter_mut().map(|beat| &mut beat.seconds))
            .chain(self.written.iter_mut().map(|due| &mut due.seconds))
            .chain(&mut self.departures)
            .chain(self.omissions.iter_mut().map(|(_, stretch)| stretch));
        stretches.for_each(|stretch| *stretch = stretch.start + seconds..stretch.end + seconds);
        self.bars.iter_mut().for_each(|(start, _)| *start += seconds);
        self.mistakes.iter_mut().for_each(|mistake| mistake.note = mistake.note.delayed(seconds));
        self
    }

    /// The number of the bar in which a note with this onset is.
    pub fn bar_at(&self, onset_seconds: f32) -> &str {
        let begun = self.bars.partition_point(|bar| bar.0 - 0.5 * TOGETHER_SECONDS <= onset_seconds);
        self.bars.get(begun.saturating_sub(1)).map_or("", |bar| &bar.1)
    }

    /// The seconds in which the notes of some bars begin, each time that those are played. Bar 3 includes 3a and 3b.
    pub fn seconds_of(&self, numbers: &RangeInclusive<BarNumber>) -> Vec<Range<f32>> {
        let last = numbers.end();
        let is_named = |bar: &(f32, String)| {
            bar.1.parse().is_ok_and(|number: BarNumber| {
                numbers.contains(&number)
                    || last.1.is_empty() && number.0 == last.0 && number >= *numbers.start()
            })
        };
        let start =
            |bar: usize| self.bars.get(bar).map_or(f32::INFINITY, |bar| bar.0 - 0.5 * TOGETHER_SECONDS);
        let (mut stretches, named) =
            (Vec::<Range<f32>>::new(), self.bars.iter().enumerate().filter(|(_, bar)| is_named(bar)));
        for (bar, _) in named {
            let first =
                stretches.pop_if(|before| before.end == start(bar)).map_or(start(bar), |before| before.start);
            stretches.push(first..start(bar + 1));
        }
        stretches
    }

    /// The written notes that are due in some `seconds`.
    pub fn due_in(&self, seconds: Range<f32>) -> &[Due] {
        let before = |seconds: f32| self.written.partition_point(|due| due.seconds.start < seconds);
        &self.written[before(seconds.start)..before(seconds.end.max(seconds.start))]
    }

    /// The written note on a `key` that is due about some time.
    pub fn due_about(&self, key: u8, seconds: f32) -> Option<&Due> {
        let near =
            self.due_in(seconds - NEAR_SECONDS..seconds + NEAR_SECONDS).iter().filter(|due| due.key == key);
        near.min_by(|a, b| (a.seconds.start - seconds).abs().total_cmp(&(b.seconds.start - seconds).abs()))
    }

    /// The track whose top line is the melody: the first that is played, but a left hand only if it is alone.
    pub fn melody_track(&self) -> Option<usize> {
        let played =
            (0..self.tracks.len()).filter(|track| self.written.iter().any(|due| due.tracks.contains(track)));
        played.min_by_key(|&track| self.tracks[track] == HANDS[1])
    }

    /// Whether a `note` is in the top line of its track. An ornament or a wrong note goes with the written one nearest to it.
    pub fn is_top_line(&self, note: &NoteEvent) -> bool {
        const LONGEST_TRILL_SECONDS: f32 = 10.0;
        let distance = |due: &&Due| {
            let Range { start, end } = due.seconds;
            let seconds = (start - note.onset_seconds).max(note.onset_seconds - end).max(0.0);
            // If two written notes both span the onset, prefer the one that begins there.
            let lateness = (note.onset_seconds - start).abs().min(TOGETHER_SECONDS);
            f32::from(due.key.abs_diff(note.key)) + (seconds + 0.5 * lateness) / TOGETHER_SECONDS
        };
        let near =
            self.due_in(note.onset_seconds - LONGEST_TRILL_SECONDS..note.onset_seconds + 2.0 * NEAR_SECONDS);
        let nearest = near.iter().filter(|due| due.tracks.contains(&note.track));
        nearest
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .is_some_and(|due| due.top_of.contains(&note.track))
    }
}

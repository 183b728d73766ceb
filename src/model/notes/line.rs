//! The soloist's line: its pitch in each frame in which it sounds.

use std::ops::Range;

use super::event::NoteEvent;
use crate::model::dictionary::soloist::Soloist;
use crate::model::scales::{ONSET_SECONDS, PHRASE_SECONDS, STEP_SECONDS, VIBRATO_SECONDS};

/// A pitch that is within so many semitones of another is on the same note.
pub const ON_KEY_SEMITONES: f32 = 0.7;
/// In a phrase that is sung, over this share of the points are steady.
const STEADY_SHARE: f32 = 0.45;

/// The soloist in one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub seconds: f32,
    /// A MIDI number with a fraction. A whole one is in tune with the piano's key.
    pub pitch: f32,
    /// The tracker's gain at this point: its comb's share of the loudness.
    pub salience: f32,
}

impl Point {
    /// Its frame, among some that are `frame_seconds` apart.
    pub fn frame(&self, frame_seconds: f32) -> usize {
        (self.seconds / frame_seconds).round() as usize
    }
}

/// Points in the order of their times. A rest has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Line(pub Vec<Point>);

impl Line {
    pub fn during(&self, seconds: Range<f32>) -> &[Point] {
        let before = |seconds: f32| self.0.partition_point(|point| point.seconds < seconds);
        &self.0[before(seconds.start)..before(seconds.end.max(seconds.start))]
    }

    /// The line without its speech. A point is steady if the pitch holds still, or returns within a cycle of vibrato,
    /// and a phrase with few steady points is speech.
    pub fn sung(&self) -> Self {
        let stays = |point: &Point, seconds: f32, semitones: f32| {
            let later = self.during(
                point.seconds + seconds - 0.5 * STEP_SECONDS..point.seconds + seconds + ONSET_SECONDS,
            );
            later.first().is_some_and(|later| (later.pitch - point.pitch).abs() < semitones)
        };
        let is_steady = |point: &Point| {
            stays(point, ONSET_SECONDS, 0.1) || stays(point, VIBRATO_SECONDS, ON_KEY_SEMITONES)
        };
        let steady = Self(self.0.iter().copied().filter(is_steady).collect());
        let is_sung = |point: &Point| {
            let [steady, all] = [&steady, self].map(|line| {
                line.during(point.seconds - 0.5 * PHRASE_SECONDS..point.seconds + 0.5 * PHRASE_SECONDS).len()
            });
            steady as f32 > STEADY_SHARE * all as f32
        };
        Self(self.0.iter().copied().filter(is_sung).collect())
    }

    /// The part of it in some `seconds`, later by `delay`.
    pub fn excerpt(&self, seconds: Range<f32>, delay: f32) -> Self {
        Self(
            self.during(seconds)
                .iter()
                .map(|&point| Point { seconds: point.seconds + delay, ..point })
                .collect(),
        )
    }
}

/// A soloist, and the line that it plays in a passage.
#[derive(Clone)]
pub struct Solo {
    pub soloist: Soloist,
    pub line: Line,
    /// The piano's notes on the key that the soloist is holding. Pruning would give those to the soloist, whose level is free.
    pub strikes: Vec<NoteEvent>,
    /// Whether other players hold notes too.
    pub is_among_held: bool,
}

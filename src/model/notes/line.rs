//! The soloist's line: its pitch in each frame in which it sounds.

use std::ops::Range;

use crate::model::dictionary::soloist::Soloist;

/// The soloist in one frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub seconds: f32,
    /// A MIDI number with a fraction. A whole one is in tune with the piano's key.
    pub pitch: f32,
    /// What its comb gained when the line was followed, as a share of the loudness.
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
    /// Whether other players hold notes too.
    pub is_among_held: bool,
}

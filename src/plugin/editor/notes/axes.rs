//! Where things lie in the roll: time from left to right, the keys from the bottom up, and the lanes of events under them.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use egui::{Pos2, Rangef, Rect};

use super::item::Item;
use crate::dsp::pitch::KEYS;
use crate::label::Label;
use crate::plugin::editor::theme::Cut;

/// The range of the zoom: from about five minutes in the default window, to a hundredth of a second in ten
/// points. The roll never shows more, so the cost of a frame does not grow with the take's length.
const POINTS_A_SECOND: RangeInclusive<f64> = 3.5..=1000.0;
const USUAL_POINTS_A_SECOND: f64 = 72.0;
/// The range of the height of a key's row, in points.
const ROW_POINTS: RangeInclusive<f32> = 3.0..=40.0;
/// Fit makes no row taller than this.
const TALLEST_FIT: f32 = 16.0;
/// Fit leaves this many keys above and below the notes.
const SPARE_KEYS: f32 = 2.0;
/// With no notes, Fit shows these keys.
const USUAL_KEYS: [u8; 2] = [36, 89];
/// The height of a lane, unless the lanes together would take over `LANES_SHARE` of the height.
const LANE_POINTS: f32 = 28.0;
const LANES_SHARE: f32 = 0.22;
/// A lane's height stands for this many dB under its loudest event.
pub const LANE_RANGE_DB: f32 = 36.0;
/// The least width of an item, so that it can be seen and clicked at any zoom.
const LEAST_POINTS: f32 = 3.0;
/// When the page turns to a time, this share of the width is left before it.
const LEAD_SHARE: f64 = 0.04;

pub struct Lane {
    pub label: Label,
    pub rect: Rect,
    pub loudest_db: f32,
}

pub struct Axes {
    /// The area of the keys' rows.
    pub roll: Rect,
    /// The area of the rows and the lanes together.
    pub whole: Rect,
    pub lanes: Vec<Lane>,
    /// The time at the left edge.
    start_seconds: f64,
    points_a_second: f64,
    /// The MIDI number half-way up.
    middle_pitch: f32,
    pub row_points: f32,
    /// The keys that are to fill the height, until the user scrolls or zooms them.
    pub fitted: Option<[u8; 2]>,
}

impl Default for Axes {
    fn default() -> Self {
        Self {
            roll: Rect::ZERO,
            whole: Rect::ZERO,
            lanes: Vec::new(),
            start_seconds: 0.0,
            points_a_second: USUAL_POINTS_A_SECOND,
            middle_pitch: 60.0,
            row_points: *ROW_POINTS.start(),
            fitted: Some(USUAL_KEYS),
        }
    }
}

impl Axes {
    /// Shares a `rect` between the keys and some `lanes`, each with its loudest level.
    pub fn lay_out(&mut self, rect: Rect, lanes: &BTreeMap<Label, f32>) {
        (self.whole, self.roll) = (rect, rect);
        let height = LANE_POINTS.min(LANES_SHARE * rect.height() / lanes.len() as f32).floor();
        let mut under = self.roll.cut_bottom(height * lanes.len() as f32);
        let lane =
            |(&label, &loudest_db): (&Label, &f32)| Lane { label, rect: under.cut_top(height), loudest_db };
        self.lanes = lanes.iter().map(lane).collect();
        if let Some([low, high]) = self.fitted.map(|keys| keys.map(f32::from)) {
            let rows = high - low + 1.0 + 2.0 * SPARE_KEYS;
            self.row_points = (self.roll.height() / rows).clamp(*ROW_POINTS.start(), TALLEST_FIT);
            self.middle_pitch = low.midpoint(high);
        }
        let [lowest, highest] = [KEYS.start(), KEYS.end()].map(|&key| f32::from(key));
        let spare = (0.5 * (highest - lowest + 1.0 - self.roll.height() / self.row_points)).max(0.0);
        let middle = lowest.midpoint(highest);
        self.middle_pitch = self.middle_pitch.clamp(middle - spare, middle + spare);
    }

    pub fn x(&self, seconds: f64) -> f32 {
        // Clamped, since far outside the window an `f32` is too coarse to keep a shape.
        self.whole.left() + ((seconds - self.start_seconds) * self.points_a_second).clamp(-1e5, 1e5) as f32
    }

    pub fn time(&self, x: f32) -> f64 {
        self.start_seconds + self.seconds_in(x - self.whole.left())
    }

    pub fn seconds_in(&self, points: f32) -> f64 {
        f64::from(points) / self.points_a_second
    }

    /// The times that are in view.
    pub fn seconds(&self) -> Range<f64> {
        self.start_seconds..self.time(self.whole.right())
    }

    /// The middle of the row of a MIDI number.
    pub fn y(&self, pitch: f32) -> f32 {
        self.roll.center().y - (pitch - self.middle_pitch) * self.row_points
    }

    pub fn row(&self, pitch: f32) -> Rangef {
        Rangef::point(self.y(pitch)).expand(0.5 * self.row_points)
    }

    pub fn key_at(&self, y: f32) -> u8 {
        let pitch = self.middle_pitch + (self.roll.center().y - y) / self.row_points;
        (pitch.round() as u8).clamp(*KEYS.start(), *KEYS.end())
    }

    /// The keys that are in view.
    pub fn keys(&self) -> RangeInclusive<u8> {
        self.key_at(self.roll.bottom())..=self.key_at(self.roll.top())
    }

    pub fn lane(&self, label: Label) -> Option<&Lane> {
        self.lanes.iter().find(|lane| lane.label == label)
    }

    /// The key or the lane at a `point`.
    pub fn label_at(&self, point: Pos2) -> Label {
        let lane = self.lanes.iter().find(|lane| lane.rect.y_range().contains(point.y));
        lane.map_or(Label::Note(self.key_at(point.y)), |lane| lane.label)
    }

    /// The rectangle of an `item` as it sounds after its edits.
    pub fn place(&self, item: &Item) -> Rect {
        self.place_of(
            item.seconds(),
            item.pitch().map_or_else(|| self.lane_row(item.id.label), |pitch| self.row(pitch)),
        )
    }

    /// The rectangle of an `item` as it was played.
    pub fn played_place(&self, item: &Item) -> Rect {
        let row =
            item.id.label.midi().map_or_else(|| self.lane_row(item.id.label), |key| self.row(key.into()));
        self.place_of(item.played.clone(), row)
    }

    /// The area to which an `item` is clipped.
    pub fn room_of(&self, item: &Item) -> Rect {
        if item.id.label.midi().is_some() { self.roll } else { self.whole }
    }

    pub fn place_of(&self, seconds: Range<f64>, row: Rangef) -> Rect {
        let left = self.x(seconds.start);
        Rect::from_x_y_ranges(left..=(self.x(seconds.end) - 1.0).max(left + LEAST_POINTS), row)
    }

    fn lane_row(&self, label: Label) -> Rangef {
        self.lane(label).map_or(Rangef::point(f32::MAX), |lane| lane.rect.y_range().shrink(2.0))
    }

    /// Scrolls a time to `x`, or as near as it can without showing much before zero.
    pub fn put(&mut self, seconds: f64, x: f32) {
        self.start_seconds = (seconds - self.seconds_in(x - self.whole.left())).max(-self.seconds_in(8.0));
    }

    pub fn centre_on(&mut self, seconds: f64) {
        self.put(seconds, self.whole.center().x);
    }

    /// Turns to a page that begins with a time, unless that is in view.
    pub fn turn_to(&mut self, seconds: f64) {
        let Range { start, end } = self.seconds();
        if !(start..end - 0.5 * LEAD_SHARE * (end - start)).contains(&seconds) {
            self.put(seconds - LEAD_SHARE * (end - start), self.whole.left());
        }
    }

    /// Scrolls to an `item`, if it is not in view.
    pub fn reveal(&mut self, item: &Item) {
        if !self.roll.is_positive() {
            return;
        }
        if !self.whole.x_range().shrink(16.0).contains(self.x(item.seconds().start)) {
            self.centre_on(item.seconds().start);
        }
        if let Some(y) = item.pitch().map(|pitch| self.y(pitch)) {
            self.scroll_keys(
                self.roll.y_range().shrink(self.row_points.min(0.25 * self.roll.height())).clamp(y) - y,
            );
        }
    }

    /// Zooms the time axis about `x`.
    pub fn zoom_time(&mut self, factor: f64, x: f32) {
        let seconds = self.time(x);
        self.points_a_second =
            (factor * self.points_a_second).clamp(*POINTS_A_SECOND.start(), *POINTS_A_SECOND.end());
        self.put(seconds, x);
    }

    /// Moves the rows down by some `points`.
    pub fn scroll_keys(&mut self, points: f32) {
        if points != 0.0 {
            (self.middle_pitch, self.fitted) = (self.middle_pitch + points / self.row_points, None);
        }
    }

    /// Zooms the key axis about `y`.
    pub fn zoom_keys(&mut self, factor: f32, y: f32) {
        let (above, before) = (self.roll.center().y - y, self.row_points);
        self.row_points = (factor * before).clamp(*ROW_POINTS.start(), *ROW_POINTS.end());
        (self.middle_pitch, self.fitted) =
            (self.middle_pitch + above / before - above / self.row_points, None);
    }

    /// Goes back to the default zoom in time, and fits some `keys` to the height.
    pub fn fit(&mut self, keys: Option<[u8; 2]>) {
        self.zoom_time(USUAL_POINTS_A_SECOND / self.points_a_second, self.whole.center().x);
        self.fitted = keys.or(Some(USUAL_KEYS));
    }
}

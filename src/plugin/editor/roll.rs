//! The piano roll where there is no transport: each note rises out of its key.

use std::collections::VecDeque;

use egui::{Id, Painter, Rect, Response, Role, Sense, Stroke, Ui, WidgetInfo};

use super::keys;
use super::snapshot::Snapshot;
use super::theme::{self, LINE, WELL};
use crate::dsp::pitch::{KEY_COUNT, key_midi};
use crate::live::Column;
use crate::model::KeyState;

/// The roll moves this many points a column, whatever its height: 40 a second.
const POINTS_A_COLUMN: f32 = 0.8;
/// Enough for the tallest window.
const KEPT_COLUMNS: usize = 60 * Column::PER_SECOND;

/// One note, timed in columns.
struct Bar {
    key: usize,
    start: usize,
    end: Option<usize>,
    /// From 0 to 1.
    loudness: f32,
}

pub struct Roll {
    /// The oldest first.
    bars: VecDeque<Bar>,
    keys: [KeyState; KEY_COUNT],
    now: usize,
}

impl Default for Roll {
    fn default() -> Self {
        Self { bars: VecDeque::new(), keys: [KeyState::default(); KEY_COUNT], now: 0 }
    }
}

impl Roll {
    pub fn push(&mut self, column: &Column) {
        for key in (0..KEY_COUNT).filter(|&key| column.keys[key] != self.keys[key]) {
            if let Some(last) = self.bars.iter_mut().rfind(|bar| bar.key == key) {
                last.end.get_or_insert(self.now);
            }
            if column.keys[key].velocity > 0.0 {
                let loudness = theme::loudness(0.01 * column.keys[key].velocity.powi(2));
                self.bars.push_back(Bar { key, start: self.now, end: None, loudness });
            }
        }
        (self.keys, self.now) = (column.keys, self.now + 1);
        while self.bars.pop_front_if(|bar| bar.start + KEPT_COLUMNS < self.now).is_some() {}
    }

    /// Returns the pointer's doings on it, which are the keyboard's to act on.
    pub fn show(&self, ui: &Ui, snapshot: &Snapshot, rect: Rect) -> Response {
        let (painter, mixer) = (ui.painter_at(rect), snapshot.mixer());
        paint_lanes(&painter, rect);
        let y = |column: usize| rect.bottom() - POINTS_A_COLUMN * (self.now - column) as f32;
        for bar in self.bars.iter().filter(|bar| y(bar.end.unwrap_or(self.now)) > rect.top()) {
            let (label, bottom) =
                (keys::label(bar.key), bar.end.map_or(rect.bottom() + 2.0, |end| y(end) - 1.0));
            let strength = if mixer.route(label).gain > 0.0 {
                (0.15 + 1.2 * bar.loudness.powi(2)).min(1.0)
            } else {
                0.18
            };
            let place = Rect::from_x_y_ranges(
                keys::lane(rect.x_range(), bar.key).shrink(0.8),
                y(bar.start)..=bottom.max(y(bar.start) + 2.0),
            );
            painter.rect_filled(place, 2.0, WELL.lerp_to_gamma(theme::stem_colour(label), strength));
        }
        let response = ui.interact(rect, Id::unique("roll"), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Piano roll"));
        response
    }
}

/// The white keys' lanes are lighter, and a line marks each C.
pub fn paint_lanes(painter: &Painter, rect: Rect) {
    for key in 0..KEY_COUNT {
        let lane = keys::lane(rect.x_range(), key);
        if !keys::is_black(key) {
            painter.rect_filled(
                Rect::from_x_y_ranges(lane, rect.y_range()),
                0.0,
                WELL.lerp_to_gamma(LINE, 0.16),
            );
        }
        if key_midi(key).is_multiple_of(12) {
            painter.vline(lane.min, rect.y_range(), Stroke::new(1.0, LINE));
        }
    }
}

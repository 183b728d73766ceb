//! The timeline's time, which runs down towards the keys: its ruler, and the ways to scroll and zoom it.

use std::ops::{Range, RangeInclusive};

use egui::{Align2, Id, Painter, Rect, Response, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ACCENT, ALARM, COOL, Cut, DIM_TEXT, LINE, RAISED, SMALL};
use crate::plugin::editor::widgets::{self, Face};
use crate::time::format_time;

/// From an hour in the usual window, to a hundredth of a second in six points.
const POINTS_A_SECOND: RangeInclusive<f64> = 0.05..=600.0;
const USUAL_POINTS_A_SECOND: f64 = 50.0;
const BUTTON_ZOOM: f64 = 1.6;
/// The ruler takes the shortest of these that leaves so many points between its lines.
const RULED_SECONDS: [f64; 13] =
    [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0];
const RULED_POINTS: f64 = 40.0;
/// A playhead that moves after resting for this long has been started. Some hosts stop without saying so.
const REST_SECONDS: f64 = 0.4;
/// The scroll bar lies in the margin, clear of the highest key's lane.
const SCROLL_BAR_WIDTH: f32 = 7.0;

pub struct Axis {
    pub rect: Rect,
    /// The time at the keys. None until there is anything to show.
    latest: Option<f64>,
    points_a_second: f64,
    is_following: bool,
    /// Where the playhead was, and the time on the editor's clock when it came there.
    last_move: (Option<f64>, f64),
}

impl Default for Axis {
    fn default() -> Self {
        Self {
            rect: Rect::ZERO,
            latest: None,
            points_a_second: USUAL_POINTS_A_SECOND,
            is_following: true,
            last_move: (None, 0.0),
        }
    }
}

impl Axis {
    pub fn y(&self, seconds: f64) -> f32 {
        self.rect.bottom() - ((self.latest.unwrap_or(0.0) - seconds) * self.points_a_second) as f32
    }

    pub fn time(&self, y: f32) -> f64 {
        self.latest.unwrap_or(0.0) - f64::from(self.rect.bottom() - y) / self.points_a_second
    }

    /// Those that can be seen.
    pub fn seconds(&self) -> Range<f64> {
        self.time(self.rect.top())..self.time(self.rect.bottom())
    }

    pub fn centre_on(&mut self, seconds: f64) {
        self.put(seconds, self.rect.center().y);
        self.is_following = false;
    }

    /// Follows the playhead from each start, until the user scrolls or takes hold of the `roll`.
    pub fn update(&mut self, ui: &Ui, roll: &Response, playing: Option<f64>, extent: Option<[f64; 2]>) {
        let (now, scroll, zoom) =
            ui.input(|input| (input.time, input.smooth_scroll_delta().y, input.zoom_delta()));
        self.rect = roll.rect;
        if playing != self.last_move.0 {
            self.is_following |=
                self.last_move.0.is_none() || playing.is_some() && now > self.last_move.1 + REST_SECONDS;
            self.last_move = (playing, now);
        }
        self.is_following &= !roll.is_pointer_button_down_on();
        if let Some(pointer) = ui.input(|input| input.pointer.hover_pos()).filter(|_| roll.contains_pointer())
        {
            self.zoom(zoom.into(), pointer.y);
            if scroll != 0.0 {
                self.centre_on(self.time(self.rect.center().y - scroll));
            }
        }
        self.latest = playing.filter(|_| self.is_following).or(self.latest).or(extent.map(|[_, last]| last));
    }

    fn put(&mut self, seconds: f64, y: f32) {
        self.latest = Some((seconds + f64::from(self.rect.bottom() - y) / self.points_a_second).max(0.0));
    }

    /// What is at `y` stays there.
    fn zoom(&mut self, factor: f64, y: f32) {
        if factor != 1.0 {
            let seconds = self.time(y);
            self.points_a_second =
                (factor * self.points_a_second).clamp(*POINTS_A_SECOND.start(), *POINTS_A_SECOND.end());
            self.put(seconds, y);
        }
    }

    pub fn paint_ruler(&self, painter: &Painter, playing: Option<f64>) {
        let step = RULED_SECONDS
            .into_iter()
            .find(|step| step * self.points_a_second >= RULED_POINTS)
            .unwrap_or(3600.0);
        let seen = self.seconds();
        for line in (seen.start / step).ceil() as u64..=(seen.end / step) as u64 {
            let (y, time) = (self.y(line as f64 * step), format_time(line as f64 * step));
            painter.hline(self.rect.x_range(), y, Stroke::new(1.0, LINE.gamma_multiply(0.7)));
            let text = &time[..time.len() - if step < 1.0 { 1 } else { 3 }];
            theme::text(
                painter,
                pos2(self.rect.left() + 3.0, y - 1.0),
                Align2::LEFT_BOTTOM,
                text,
                SMALL,
                DIM_TEXT,
            );
        }
        playing.inspect(|&seconds| {
            _ = painter.hline(self.rect.x_range(), self.y(seconds) - 1.0, Stroke::new(1.5, ACCENT))
        });
    }

    /// A scroll bar over the whole `extent` with a mark for each edit, and the buttons beside it.
    pub fn show_controls(&mut self, ui: &Ui, snapshot: &Snapshot, extent: Option<[f64; 2]>) {
        let mut room = self.rect.shrink2(vec2(0.0, 4.0)).translate(vec2(SCROLL_BAR_WIDTH, 0.0));
        self.scroll_bar(ui, snapshot, room.cut_right(SCROLL_BAR_WIDTH), extent);
        let mut row = room.cut_top(20.0).translate(vec2(-4.0, 0.0));
        let tip = "Or turn the wheel with Ctrl or Cmd held.";
        for (text, name, factor) in [("+", "Zoom in", BUTTON_ZOOM), ("–", "Zoom out", 1.0 / BUTTON_ZOOM)] {
            if widgets::button(
                ui,
                row.cut_right(24.0).shrink2(vec2(1.0, 0.0)),
                Face::new(text, tip).named(name),
                None,
            )
            .clicked()
            {
                self.zoom(factor, self.rect.center().y);
            }
        }
        let face = Face::new("Follow", "Scroll with the playhead again.");
        if snapshot.playing.is_some() && !self.is_following {
            self.is_following =
                widgets::button(ui, row.cut_right(54.0).shrink2(vec2(1.0, 0.0)), face, None).clicked();
        }
    }

    fn scroll_bar(&mut self, ui: &Ui, snapshot: &Snapshot, rect: Rect, extent: Option<[f64; 2]>) {
        let Some([first, last]) = extent else { return };
        let response = ui.interact(rect, Id::unique("overview"), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Overview"));
        let length = (last - first).max(1.0);
        if let Some(pointer) = response.interact_pointer_pos() {
            self.centre_on(
                first + length * f64::from((pointer.y - rect.top()) / rect.height()).clamp(0.0, 1.0),
            );
        }
        let y =
            |seconds: f64| rect.top() + rect.height() * ((seconds - first) / length).clamp(0.0, 1.0) as f32;
        let (seen, painter) = (self.seconds(), ui.painter_at(rect));
        painter.rect_filled(rect, 4.0, RAISED);
        let thumb = Rect::from_x_y_ranges(rect.x_range(), y(seen.start) - 3.0..=y(seen.end) + 3.0);
        painter.rect_filled(thumb, 4.0, COOL.gamma_multiply(if response.hovered() { 0.7 } else { 0.45 }));
        for seconds in snapshot.edits.edits().iter().filter_map(|edit| edit.when.seconds()) {
            painter.hline(rect.x_range(), y(seconds.start), Stroke::new(1.5, ALARM));
        }
    }
}

//! The ruler over the roll, in the score's bars, the host's, or seconds; and its lines down through the notes.

use std::ops::Range;

use egui::{Align2, Id, Rect, Role, Sense, Shape, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::axes::Axes;
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ACCENT, Cut, DIM_TEXT, LINE, PANEL, SMALL, TEXT};
use crate::plugin::editor::widgets::{self, Face};
use crate::plugin::transport::Bars;
use crate::score::Review;
use crate::take::AuditionRequest;
use crate::time::format_time;

/// The possible spacings of the ruler's numbers in seconds, each with its number of subdivisions.
const RULED_SECONDS: [(f64, u32); 8] =
    [(0.1, 2), (0.2, 2), (0.5, 5), (1.0, 2), (2.0, 2), (5.0, 5), (10.0, 2), (30.0, 3)];
/// The least distance between two numbers, in points.
const FIGURE_POINTS: f32 = 56.0;
/// The least distance between two beats' lines, in points.
const LINE_POINTS: f32 = 12.0;

/// A line on the ruler: its time, and its number if it has one.
type Mark = (f64, Option<String>);

#[derive(Default)]
pub struct Ruler {
    prefers_seconds: bool,
    /// Where the drag in progress began.
    anchor_seconds: f64,
}

impl Ruler {
    /// Draws the ruler over the `axes`, and the switch for its unit in the corner at its left.
    pub fn show(&mut self, ui: &Ui, snapshot: &Snapshot, axes: &Axes, mut rect: Rect) {
        ui.painter().rect_filled(rect, 0.0, PANEL);
        let corner = rect.cut_left(axes.whole.left() - rect.left());
        let review = snapshot.review.as_deref().filter(|review| !review.bars.is_empty());
        if review.is_some() || snapshot.bars.is_some() {
            let text = if self.prefers_seconds { "Time" } else { "Bars" };
            let face = Face::new(text, "Count in bars or in seconds.").named("Ruler's unit");
            self.prefers_seconds ^= widgets::button(ui, corner.shrink2(vec2(3.0, 2.0)), face, None).clicked();
        }
        let marks = match (review, snapshot.bars) {
            (Some(review), _) if !self.prefers_seconds => written_bars(review, axes),
            (_, Some(bars)) if !self.prefers_seconds => host_bars(bars, axes),
            _ => seconds(axes),
        };
        let painter = ui.painter_at(rect.union(axes.whole));
        for (seconds, figure) in &marks {
            let (x, is_major) = (axes.x(*seconds).round(), figure.is_some());
            painter.vline(
                x,
                axes.whole.y_range(),
                Stroke::new(1.0, LINE.gamma_multiply(if is_major { 0.9 } else { 0.35 })),
            );
            let top = if is_major { rect.top() + 4.0 } else { rect.bottom() - 4.0 };
            painter.vline(x, top..=rect.bottom(), Stroke::new(1.0, DIM_TEXT.gamma_multiply(0.5)));
            if let Some(figure) = figure {
                theme::text(
                    &painter,
                    pos2(x + 4.0, rect.center().y),
                    Align2::LEFT_CENTER,
                    figure,
                    SMALL,
                    DIM_TEXT,
                );
            }
        }
        let response = ui.interact(rect, Id::unique("ruler"), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| {
            let figures = Vec::from_iter(marks.iter().filter_map(|mark| mark.1.as_deref()));
            WidgetInfo {
                current_text_value: Some(figures.join(" ")),
                ..WidgetInfo::labeled(Role::Image, true, "Ruler")
            }
        });
        let dragged = self.follow_pointer(ui, snapshot, axes, &response);
        if let Some(stretch) = dragged.or(snapshot.remote.and_then(|remote| remote.state().looped.clone())) {
            let across = axes.x(stretch.start)..=axes.x(stretch.end);
            painter.rect_filled(
                Rect::from_x_y_ranges(across.clone(), rect.y_range()),
                0.0,
                ACCENT.gamma_multiply(0.25),
            );
            painter.rect_filled(
                Rect::from_x_y_ranges(across, axes.whole.y_range()),
                0.0,
                ACCENT.gamma_multiply(0.04),
            );
        }
        response.on_hover_text(match snapshot.remote {
            Some(_) => "Click to go there. Drag across a stretch to loop it.",
            None => {
                "With the transport stopped, click to play from there, or drag across a stretch to play that."
            }
        });
    }

    /// Returns the stretch that is being dragged across.
    fn follow_pointer(
        &mut self,
        ui: &Ui,
        snapshot: &Snapshot,
        axes: &Axes,
        response: &egui::Response,
    ) -> Option<Range<f64>> {
        let time = axes.time(response.interact_pointer_pos()?.x).max(0.0);
        if let Some(origin) =
            ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started())
        {
            self.anchor_seconds = axes.time(origin.x).max(0.0);
        }
        let stretch = time.min(self.anchor_seconds)..time.max(self.anchor_seconds);
        match (snapshot.remote, response.clicked(), response.drag_stopped()) {
            (Some(remote), true, _) => remote.seek(time),
            (Some(remote), _, true) => remote.set_loop(Some(stretch.clone())),
            (None, true, _) => snapshot.audition(AuditionRequest::Stretch(time..f64::MAX)),
            (None, _, true) => snapshot.audition(AuditionRequest::Stretch(stretch.clone())),
            _ => {}
        }
        response.dragged().then_some(stretch)
    }
}

/// A line down the roll from the `top` of the ruler. While nothing plays it is dimmer.
pub fn playhead(ui: &Ui, snapshot: &Snapshot, axes: &Axes, top: f32) {
    let Some(x) = snapshot.playhead.map(|seconds| axes.x(seconds)) else { return };
    let (room, colour) = (axes.whole.with_min_y(top), if snapshot.playing.is_some() { ACCENT } else { TEXT });
    let painter = ui.painter_at(room);
    painter.vline(x, room.y_range(), Stroke::new(1.0, colour.gamma_multiply(0.85)));
    let tip = pos2(x, axes.whole.top());
    painter.add(Shape::convex_polygon(
        vec![tip + vec2(-5.0, -8.0), tip + vec2(5.0, -8.0), tip],
        colour,
        Stroke::NONE,
    ));
    if room.x_range().contains(x) {
        let line = Rect::from_x_y_ranges(x..=x, room.y_range());
        let response = ui.interact(line, Id::unique("playhead"), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Playhead"));
    }
}

fn seconds(axes: &Axes) -> Vec<Mark> {
    let is_wide = |(step, _): &(f64, u32)| *step >= axes.seconds_in(FIGURE_POINTS);
    let (step, parts) = RULED_SECONDS.into_iter().find(is_wide).unwrap_or((60.0, 2));
    let figure = |count: i64| {
        let time = format_time(count as f64 * step);
        time[..time.len() - if step < 1.0 { 1 } else { 3 }].to_owned()
    };
    evenly(axes, 0.0, step, parts, figure)
}

fn host_bars(bars: Bars, axes: &Axes) -> Vec<Mark> {
    let count = ((axes.seconds_in(FIGURE_POINTS / 2.0) / bars.bar_seconds).ceil() as u32).next_power_of_two();
    let has_room = bars.bar_seconds / f64::from(bars.beats) >= axes.seconds_in(LINE_POINTS);
    let parts = if count == 1 && has_room { bars.beats.into() } else { 1 };
    let step = bars.bar_seconds * f64::from(count);
    evenly(axes, bars.first_seconds, step, parts, |steps| (1 + steps * i64::from(count)).to_string())
}

/// Evenly spaced marks: one with a `figure` at each `step` from the time `first`, and `parts` marks to a
/// step.
fn evenly(axes: &Axes, first: f64, step: f64, parts: u32, figure: impl Fn(i64) -> String) -> Vec<Mark> {
    let (seen, parts) = (axes.seconds(), i64::from(parts));
    let [from, to] = [seen.start, seen.end].map(|time| ((time - first) / step) as i64);
    let mark = |part: i64| {
        (first + step * part as f64 / parts as f64, (part % parts == 0).then(|| figure(part / parts)))
    };
    (from.max(0) * parts..(to + 1) * parts).map(mark).collect()
}

fn written_bars(review: &Review, axes: &Axes) -> Vec<Mark> {
    let (seen, mut last_figure) = (axes.seconds(), f64::MIN);
    let mut marks = Vec::new();
    // Every bar is visited, so that the same ones get numbers wherever the roll is scrolled to.
    for (start, number) in review.bars.iter().map(|(start, number)| (f64::from(*start), number)) {
        let has_room = start - last_figure >= axes.seconds_in(FIGURE_POINTS / 2.0);
        last_figure = if has_room { start } else { last_figure };
        if (seen.start - axes.seconds_in(FIGURE_POINTS)..seen.end).contains(&start) {
            marks.push((start, has_room.then(|| number.clone())));
        }
    }
    let beats = review.beats.iter().map(|beat| f64::from(beat.seconds.start)..f64::from(beat.seconds.end));
    let wide = beats
        .filter(|beat| seen.contains(&beat.start) && beat.end - beat.start >= axes.seconds_in(LINE_POINTS));
    wide.map(|beat| (beat.start, None)).chain(marks).collect()
}

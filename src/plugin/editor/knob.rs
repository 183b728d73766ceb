//! Knobs and faders.

use std::f32::consts::TAU;

use egui::{Align2, Color32, Painter, Pos2, Rect, Stroke, Ui, Vec2, pos2, vec2};
use nice_plug::prelude::*;

use super::host::Host;
use super::theme::{self, BODY, Cut, DIM_TEXT, LINE, RAISED, SMALL, TEXT, WELL};
use super::widgets::{self, Face};

/// The drag that turns a knob from end to end, in points.
const KNOB_TRAVEL: f32 = 180.0;
/// The share of a circle that a knob turns through.
const KNOB_TURN: f32 = 0.75;
/// Where a fader's scale has marks, in dB.
const FADER_MARKS_DB: [f32; 6] = [6.0, 0.0, -6.0, -12.0, -24.0, -40.0];

/// A knob with its name above and its value below, as large as `rect` allows.
pub fn knob(ui: &mut Ui, host: &Host, mut rect: Rect, param: &impl Param, face: Face) {
    let size = if rect.height() > 90.0 { BODY } else { SMALL };
    theme::text(
        ui.painter(),
        rect.cut_top(size + 4.0).center(),
        Align2::CENTER_CENTER,
        face.text,
        size,
        TEXT,
    );
    let value_place = rect.cut_bottom(size + 4.0);
    let response = widgets::adjust(ui, host, rect, param, face, vec2(0.0, -1.0 / KNOB_TRAVEL));
    widgets::value(ui, host, value_place, param, face, size);

    let (painter, radius) = (ui.painter(), rect.size().min_elem() / 2.0 - 2.0);
    let (centre, width) = (rect.center() + vec2(0.0, 0.08 * radius), (0.1 * radius).clamp(2.5, 5.0));
    let at = |position: f32, radius: f32| {
        centre + radius * Vec2::angled(TAU * (KNOB_TURN * (position - 0.5) - 0.25))
    };
    let arc = |end: f32| (0..=48).map(|n| at(end * n as f32 / 48.0, radius)).collect::<Vec<Pos2>>();
    let (position, cap) = (param.modulated_normalized_value(), radius - 1.6 * width);
    painter.line(arc(1.0), Stroke::new(width, WELL));
    painter.line(arc(position), Stroke::new(width, face.colour));
    let is_touched = response.hovered() || response.dragged();
    painter.circle(centre, cap, if is_touched { LINE } else { RAISED }, Stroke::new(1.0, LINE));
    painter.line_segment([at(position, 0.4 * cap), at(position, 0.9 * cap)], Stroke::new(0.7 * width, TEXT));
}

/// An upright fader with its value below. Its track is a meter that shows `level`, from 0 to 1.
pub fn fader(ui: &mut Ui, host: &Host, mut rect: Rect, param: &FloatParam, face: Face, level: f32) {
    let value_place = rect.cut_bottom(SMALL + 5.0);
    let scale = if rect.height() > 120.0 { 1.25 } else { 1.0 };
    let track = Rect::from_center_size(rect.center(), vec2(6.0 * scale, rect.height() - 14.0 * scale));
    let response = widgets::adjust(ui, host, rect, param, face, vec2(0.0, -1.0 / track.height().max(100.0)));
    widgets::value(ui, host, value_place, param, face, SMALL);

    let (painter, y) = (ui.painter(), |position: f32| track.bottom() - position * track.height());
    for db in FADER_MARKS_DB {
        let (reach, ink) = if db == 0.0 { (12.0, DIM_TEXT.gamma_multiply(0.7)) } else { (9.0, LINE) };
        let span = track.center().x - reach * scale..=track.center().x + reach * scale;
        painter.hline(span, y(param.preview_normalized(db)), Stroke::new(1.0, ink));
    }
    painter.rect_filled(track.expand(1.5), 4.0, WELL);
    if level > 0.0 {
        painter.rect_filled(track.with_min_y(y(level)), 3.0, face.colour);
    }
    let centre = pos2(track.center().x, y(param.modulated_normalized_value()));
    let is_touched = response.hovered() || response.dragged();
    cap(painter, Rect::from_center_size(centre, vec2(24.0, 12.0) * scale), face.colour, is_touched);
}

/// A fader on its side, with its name and its value above it.
pub fn slider(ui: &mut Ui, host: &Host, mut rect: Rect, param: &FloatParam, face: Face, level: f32) {
    let mut top = rect.cut_top(SMALL + 5.0);
    let track = Rect::from_center_size(rect.center(), vec2(rect.width() - 8.0, 4.0));
    let response = widgets::adjust(ui, host, rect, param, face, vec2(1.0 / track.width().max(100.0), 0.0));
    widgets::value(ui, host, top.cut_right(48.0), param, face, SMALL);
    theme::text(
        ui.painter(),
        top.left_center() + vec2(2.0, 0.0),
        Align2::LEFT_CENTER,
        face.text,
        SMALL + 0.5,
        TEXT,
    );

    let (painter, x) = (ui.painter(), |position: f32| track.left() + position * track.width());
    painter.vline(
        x(param.default_normalized_value()),
        track.y_range().expand(5.0),
        Stroke::new(1.0, DIM_TEXT),
    );
    painter.rect_filled(track, 2.0, LINE);
    if level > 0.0 {
        painter.rect_filled(track.with_max_x(x(level)), 2.0, face.colour);
    }
    let cap = Rect::from_center_size(
        pos2(x(param.modulated_normalized_value()), track.center().y),
        vec2(9.0, 15.0),
    );
    let is_touched = response.hovered() || response.dragged();
    painter.rect_filled(cap.expand(1.5), 4.0, theme::BACKGROUND);
    painter.rect_filled(cap, 3.0, face.colour.lerp_to_gamma(TEXT, if is_touched { 0.6 } else { 0.15 }));
}

fn cap(painter: &Painter, rect: Rect, colour: Color32, is_touched: bool) {
    painter.rect_filled(rect.translate(vec2(0.0, 2.0)).expand(1.0), 4.0, Color32::from_black_alpha(110));
    painter.rect_filled(rect, 3.0, LINE.lerp_to_gamma(TEXT, if is_touched { 0.26 } else { 0.13 }));
    painter.rect_filled(Rect::from_center_size(rect.center(), vec2(rect.width() - 8.0, 2.0)), 1.0, colour);
}

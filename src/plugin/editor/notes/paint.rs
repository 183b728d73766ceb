//! Draws the roll: its rows and lanes, and each note and event.

use egui::{
    Align2, Color32, FontId, Id, Mesh, Painter, Pos2, Rect, Role, Sense, Shape, Stroke, StrokeKind, Ui,
    WidgetInfo, pos2, vec2,
};

use super::axes::{Axes, LANE_RANGE_DB};
use super::colours;
use super::extent::Extent;
use super::item::{Item, ItemId};
use crate::label::Label;
use crate::live::PitchLine;
use crate::plugin::editor::keys::is_black;
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{ALARM, DIM_TEXT, LINE, SMALL, TEXT, WELL};

/// With more items than this in view, each is drawn as a plain bar.
const MOST_SHAPED: usize = 1200;
/// With more items than this in view, none has a caption or is given to a screen reader.
const MOST_NAMED: usize = 400;
/// A note is at its thinnest this many dB under the loudest.
const NOTE_RANGE_DB: f32 = 26.0;
/// A struck note is drawn to decay to this share of its height.
const DECAYED_SHARE: f32 = 0.45;
/// An event is drawn to fall away in this share of its length, and a line marks the rest.
const EVENT_HEAD_SHARE: f32 = 0.45;

/// The white keys' rows are lighter, and a line lies under each C.
pub fn rows(ui: &Ui, axes: &Axes) {
    let painter = ui.painter_at(axes.roll);
    for key in axes.keys() {
        let row = Rect::from_x_y_ranges(axes.roll.x_range(), axes.row(key.into()));
        if !is_black(key) {
            painter.rect_filled(row, 0.0, WELL.lerp_to_gamma(LINE, 0.2));
        }
        if let Some(strength) =
            [(0, 0.8), (5, 0.0)].iter().find(|(class, _)| *class == key % 12).map(|line| line.1)
        {
            painter.hline(row.x_range(), row.bottom(), Stroke::new(1.0, WELL.lerp_to_gamma(LINE, strength)));
        }
    }
    for lane in &axes.lanes {
        ui.painter().rect_filled(lane.rect, 0.0, WELL.lerp_to_gamma(LINE, 0.1));
        ui.painter().hline(lane.rect.x_range(), lane.rect.top(), Stroke::new(1.0, LINE));
    }
}

pub fn items(
    ui: &Ui,
    snapshot: &Snapshot,
    (axes, extent): (&Axes, &Extent),
    items: &[Item],
    is_chosen: impl Fn(ItemId) -> bool,
) {
    let (review, mut bars) = (snapshot.review.as_deref(), Mesh::default());
    // The doubtful notes lie under the others, and the chosen ones on top.
    let mut back_to_front = Vec::from_iter(items.iter().map(|item| (is_chosen(item.id), item)));
    back_to_front.sort_by_key(|(is_chosen, item)| (*is_chosen, item.id.is_solo, !item.is_doubtful));
    for (is_chosen, item) in back_to_front {
        let (place, room) = (axes.place(item), axes.room_of(item));
        let (colour, level) = (colours::of_item(item, review), level(axes, extent, item));
        let ink = match item.is_doubtful && item.lines.is_empty() && !is_chosen {
            _ if !item.is_heard() => WELL.lerp_to_gamma(DIM_TEXT, 0.3),
            true => WELL.lerp_to_gamma(colour, 0.3),
            false => WELL.lerp_to_gamma(colour, 0.6 + 0.4 * level),
        };
        if items.len() > MOST_SHAPED && !is_chosen && item.lines.is_empty() {
            if place.intersects(room) {
                bars.add_colored_rect(sized(item, place, level).intersect(room), ink);
            }
            continue;
        }
        let painter = ui.painter_at(room);
        origin(&painter, axes, item);
        body(&painter, item, place, level, ink);
        if item.id.is_solo && item.is_heard() {
            pitch_curve(&painter, snapshot, axes, item);
        }
        if let Some(edge) = is_chosen.then_some(TEXT).or(item.changes.is_muted.then_some(ALARM)) {
            painter.rect_stroke(place, 2.0, Stroke::new(1.2, edge), StrokeKind::Middle);
        }
        if item.changes.is_muted {
            painter.line_segment([place.left_center(), place.right_center()], Stroke::new(1.0, ALARM));
        }
        if items.len() <= MOST_NAMED && place.intersects(room) {
            let response =
                ui.interact(place.intersect(room), Id::unique("item").with(item.id), Sense::hover());
            response.widget_info(|| WidgetInfo::selected(Role::Image, true, is_chosen, item.to_string()));
        }
    }
    ui.painter_at(axes.whole).add(bars);
    for item in items.iter().filter(|item| items.len() <= MOST_NAMED && !item.lines.is_empty()) {
        caption(&ui.painter_at(axes.room_of(item)), item, axes.place(item));
    }
}

/// An item's level from 0 to 1, with its gain edit, against the loudest of its lane or its performer.
fn level(axes: &Axes, extent: &Extent, item: &Item) -> f32 {
    let (loudest_db, range_db) = match axes.lane(item.id.label) {
        Some(lane) => (lane.loudest_db, LANE_RANGE_DB),
        None => (extent.loudest_db[usize::from(item.id.is_solo)].unwrap_or(0.0), NOTE_RANGE_DB),
    };
    (1.0 + (item.level_db + item.changes.gain_db - loudest_db) / range_db).clamp(0.0, 1.0)
}

/// The part of its `place` that an item fills at a `level`. A note grows from the middle of its row, and an event stands on its lane.
fn sized(item: &Item, place: Rect, level: f32) -> Rect {
    match item.id.label {
        Label::Note(_) => Rect::from_center_size(
            place.center(),
            vec2(place.width(), (0.42 + 0.88 * level) * place.height()),
        ),
        _ => place.with_min_y(place.bottom() - (level * place.height()).max(2.0)),
    }
}

/// Draws an item's shape: level for a soloist's note, and decaying for anything else.
fn body(painter: &Painter, item: &Item, place: Rect, level: f32, ink: Color32) {
    let full = sized(item, place, level);
    let end = match item.id.label {
        _ if item.id.is_solo => {
            painter.rect_filled(full, 3.0, WELL.lerp_to_gamma(ink, 0.55));
            return;
        }
        Label::Note(_) => Rect::from_center_size(
            full.center(),
            vec2(full.width(), (DECAYED_SHARE * full.height()).max(1.5)),
        ),
        _ => {
            let tail = full.with_min_y(full.bottom() - 1.5);
            painter.rect_filled(tail, 0.0, ink);
            tail.with_max_x(tail.left() + (EVENT_HEAD_SHARE * tail.width()).max(3.0))
        }
    };
    let shoulder = full.left() + (0.25 * end.width()).min(4.0);
    let outline = vec![
        full.left_top(),
        pos2(shoulder, full.top()),
        end.right_top(),
        end.right_bottom(),
        pos2(shoulder, full.bottom()),
        full.left_bottom(),
    ];
    painter.add(Shape::convex_polygon(outline, ink, Stroke::NONE));
}

/// An outline where an item was played, if it is heard elsewhere or for another length.
fn origin(painter: &Painter, axes: &Axes, item: &Item) {
    let (played, place, stroke) =
        (axes.played_place(item), axes.place(item), Stroke::new(1.0, DIM_TEXT.gamma_multiply(0.7)));
    let is_moved = played.left_center().distance(place.left_center()) > 0.5 * axes.row_points.min(6.0);
    if !item.id.is_added && (is_moved || item.changes.hold_seconds.is_some()) {
        painter.rect_stroke(played, 2.0, stroke, StrokeKind::Inside);
        painter.line_segment([played.left_center(), place.left_center()], stroke);
    }
}

fn pitch_curve(painter: &Painter, snapshot: &Snapshot, axes: &Axes, item: &Item) {
    let sung = item.played.start..item.played.end.min(item.played.start + item.hold_seconds());
    let point = |(step, cents): (u32, u16)| {
        let seconds = f64::from(step) * PitchLine::STEP_SECONDS + item.changes.delay_seconds;
        pos2(
            axes.x(seconds),
            axes.y(f32::from(cents) / 100.0 + item.changes.semitones + item.wider_semitones),
        )
    };
    let points: Vec<Pos2> =
        snapshot.instance.session.timeline.memory().heard.pitch.during(sung).map(point).collect();
    painter.line(points, Stroke::new(1.3, colours::SOLOIST.lerp_to_gamma(Color32::WHITE, 0.55)));
}

/// Writes beside an item the changes that its position does not show: gain, cents and delay.
fn caption(painter: &Painter, item: &Item, place: Rect) {
    let (changes, cents) =
        (item.changes, (100.0 * (item.changes.semitones - item.changes.semitones.round())).round());
    let parts = [
        (changes.gain_db != 0.0).then(|| format!("{:+.0} dB", changes.gain_db)),
        (cents != 0.0).then(|| format!("{cents:+} c")),
        (changes.delay_seconds != 0.0).then(|| format!("{:+.0} ms", 1e3 * changes.delay_seconds)),
    ];
    let text = Vec::from_iter(parts.into_iter().flatten()).join("  ");
    if !text.is_empty() && !changes.is_muted {
        let galley = painter.layout_no_wrap(text, FontId::proportional(SMALL - 1.0), TEXT);
        let written = Align2::LEFT_CENTER.anchor_size(place.right_center() + vec2(5.0, 0.0), galley.size());
        painter.rect_filled(written.expand2(vec2(2.0, 0.0)), 3.0, WELL.gamma_multiply(0.85));
        painter.galley(written.min, galley, TEXT);
    }
}

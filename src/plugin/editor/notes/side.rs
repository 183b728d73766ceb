//! The keyboard at the side of the roll, and the names of the lanes under it.

use std::ops::RangeInclusive;

use egui::{
    Align2, Color32, CornerRadius, Id, Rangef, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2,
};

use super::axes::Axes;
use super::colours;
use super::item::title;
use crate::dsp::pitch::key_index;
use crate::label::Label;
use crate::live::KeySet;
use crate::plugin::editor::keys::{self, BLACK_DEPTH, EBONY, is_black};
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, BACKGROUND, LINE, PANEL, SMALL, TEXT};

/// In rows as tall as this, every white key is named.
const NAMED_ROW_POINTS: f32 = 12.0;

/// Draws the keyboard, with the `sounding` keys lit and any that is `pointed_at`. Returns the keys that have
/// just been clicked or dragged across.
pub fn keyboard(
    ui: &Ui,
    snapshot: &Snapshot,
    axes: &Axes,
    across: Rangef,
    (sounding, pointed_at): (KeySet, Option<u8>),
) -> Option<RangeInclusive<u8>> {
    let rect = Rect::from_x_y_ranges(across, axes.roll.y_range());
    let (painter, mixer, seen) = (ui.painter_at(rect), snapshot.mixer(), axes.keys());
    let all = (seen.start() - 1..=seen.end() + 1).filter(|&key| key_index(key).is_some());
    for key in all.clone().filter(|&key| !is_black(key)).chain(all.filter(|&key| is_black(key))) {
        let is_sounding = key_index(key).is_some_and(|index| sounding.contains(index));
        let light = if is_sounding { 0.9 } else { 0.45 * f32::from(pointed_at == Some(key)) };
        let fill = keys::fill(key, (colours::PIANO, light), mixer.route(Label::Note(key)).gain > 0.0);
        let mut place = Rect::from_x_y_ranges(across, axes.row(key.into()));
        if is_black(key) {
            place.set_width(BLACK_DEPTH * rect.width());
            painter.rect_filled(place, CornerRadius { ne: 2, se: 2, nw: 0, sw: 0 }, fill);
            continue;
        }
        // A white key runs on under half of each black neighbour.
        place.min.y -= 0.5 * axes.row_points * f32::from(is_black(key + 1));
        place.max.y += 0.5 * axes.row_points * f32::from(is_black(key - 1));
        painter.rect_filled(place, 0.0, fill);
        painter.hline(across, place.bottom(), Stroke::new(1.0, EBONY.gamma_multiply(0.45)));
    }
    for key in
        seen.filter(|&key| key.is_multiple_of(12) || axes.row_points >= NAMED_ROW_POINTS && !is_black(key))
    {
        let ink = if key.is_multiple_of(12) { BACKGROUND } else { Color32::from_gray(110) };
        let at = pos2(
            rect.right() - 3.0,
            axes.y(key.into()) - 0.2 * axes.row_points * f32::from(is_black(key + 1) && !is_black(key - 1)),
        );
        theme::text(&painter, at, Align2::RIGHT_CENTER, &Label::Note(key).to_string(), SMALL - 1.5, ink);
    }
    let response = ui.interact(rect, Id::unique("side keyboard"), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Keyboard"));
    let pointer = response.interact_pointer_pos().filter(|_| response.clicked() || response.dragged());
    response.on_hover_text("Click a key, or drag across several, to choose their notes that are in view.");
    let ends =
        [pointer?, ui.input(|input| input.pointer.press_origin()).or(pointer)?].map(|at| axes.key_at(at.y));
    Some(ends[0].min(ends[1])..=ends[0].max(ends[1]))
}

/// Returns the lane whose name has just been clicked.
pub fn lane_names(ui: &Ui, axes: &Axes, across: Rangef) -> Option<Label> {
    let mut clicked = None;
    for lane in &axes.lanes {
        let (rect, name) = (Rect::from_x_y_ranges(across, lane.rect.y_range()), title(lane.label));
        let response = ui.interact(rect, Id::unique("lane").with(lane.label), Sense::click());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{name} lane")));
        let (painter, colour) = (ui.painter_at(rect), colours::of_lane(lane.label));
        painter.rect_filled(rect, 0.0, if response.hovered() || response.has_focus() { LINE } else { PANEL });
        painter.hline(across, rect.top(), Stroke::new(1.0, LINE));
        let (at, size) =
            (rect.left_center() + vec2(6.0, 0.0), SMALL.min(1.5 * rect.width() / name.len() as f32));
        theme::text(&painter, at, Align2::LEFT_CENTER, &name, size, colour.lerp_to_gamma(TEXT, 0.3));
        if response
            .on_hover_text("Click to choose all of these, and then set a level that they must be over.")
            .clicked()
        {
            clicked = Some(lane.label);
        }
    }
    clicked
}

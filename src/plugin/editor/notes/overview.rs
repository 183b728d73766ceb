//! The waveform of the whole take, with its edits and slips, and the part of it that the roll shows.

use std::ops::Range;

use egui::{Id, Mesh, Rect, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, pos2, vec2};

use super::axes::Axes;
use crate::live::Waveform;
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{ACCENT, ALARM, DIM_TEXT, TEXT, WELL};

/// Shows some `seconds`, and returns the time that is to be in the middle of the roll if it is clicked or dragged.
pub fn show(ui: &Ui, snapshot: &Snapshot, axes: &Axes, rect: Rect, seconds: Range<f64>) -> Option<f64> {
    let (painter, length) = (ui.painter_at(rect), (seconds.end - seconds.start).max(1.0));
    let x =
        |time: f64| rect.left() + rect.width() * ((time - seconds.start) / length).clamp(-1.0, 2.0) as f32;
    let mut peaks = vec![0_u16; rect.width().max(0.0) as usize];
    let columns_a_step = peaks.len() as f64 * Waveform::STEP_SECONDS / length;
    for (step, peak) in snapshot.instance.session.timeline.memory().heard.waveform.during(seconds.clone()) {
        let first = (f64::from(step) - seconds.start / Waveform::STEP_SECONDS) * columns_a_step;
        let columns = peaks.iter_mut().skip(first as usize).take(columns_a_step.ceil() as usize);
        columns.for_each(|column| *column = peak.max(*column));
    }
    let (seen, top, mut mesh) = (axes.seconds(), peaks.iter().copied().fold(1, u16::max), Mesh::default());
    let window = Rect::from_x_y_ranges(x(seen.start)..=x(seen.end).max(x(seen.start) + 4.0), rect.y_range());
    for (column, &peak) in peaks.iter().enumerate().filter(|&(_, &peak)| peak > 0) {
        let centre = pos2(rect.left() + column as f32 + 0.5, rect.center().y);
        // The values are square roots of the peaks.
        let height = ((f32::from(peak) / f32::from(top)).powi(2) * (rect.height() - 6.0)).max(1.0);
        let ink = WELL.lerp_to_gamma(DIM_TEXT, if window.contains(centre) { 1.0 } else { 0.45 });
        mesh.add_colored_rect(Rect::from_center_size(centre, vec2(1.0, height)), ink);
    }
    let edits = snapshot.edits.edits().iter().filter_map(|edit| Some(edit.when.seconds()?.start));
    let slips =
        snapshot.review.iter().flat_map(|review| &review.mistakes).map(|slip| slip.note.onset_seconds.into());
    for (time, y, ink) in
        edits.map(|time| (time, rect.bottom(), ACCENT)).chain(slips.map(|time| (time, rect.top(), ALARM)))
    {
        mesh.add_colored_rect(Rect::from_center_size(pos2(x(time), y), vec2(2.0, 12.0)), ink);
    }
    painter.add(mesh);
    let edge = Stroke::new(1.0, TEXT.gamma_multiply(0.35));
    painter.rect(window.intersect(rect), 3.0, TEXT.gamma_multiply(0.05), edge, StrokeKind::Inside);
    snapshot.playhead.inspect(|&time| _ = painter.vline(x(time), rect.y_range(), Stroke::new(1.0, ACCENT)));

    let response = ui.interact(rect, Id::unique("overview"), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Overview"));
    let share = ((response.interact_pointer_pos()?.x - rect.left()) / rect.width()).clamp(0.0, 1.0);
    Some(seconds.start + length * f64::from(share))
}

//! The Edits panel: the list of the edits, the buttons that load and save them, and the take's controls.

use std::collections::BTreeMap;

use egui::{Align2, DragValue, Id, Rect, Role, ScrollArea, Sense, Ui, UiBuilder, WidgetInfo, vec2};

use crate::live::ticks;
use crate::plugin::editor::menus::{FileAction, Menus};
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ALARM, BODY, COOL, Cut, DIM_TEXT, RAISED, SMALL, TEXT};
use crate::plugin::editor::widgets::{self, Face, ROW_HEIGHT};
use crate::time::{format_time, parse_time};

const DAY_SECONDS: f64 = 86_400.0;

/// Returns the index of an edit that has been clicked.
pub fn show(ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect, menus: &mut Menus) -> Option<usize> {
    file_row(ui, snapshot, rect.cut_top(24.0), menus);
    rect.cut_top(8.0);
    if snapshot.remote.is_none() {
        take_row(ui, snapshot, rect.cut_bottom(24.0));
        rect.cut_bottom(6.0);
        start_row(ui, snapshot, rect.cut_bottom(24.0));
        rect.cut_bottom(6.0);
    }
    let edits = snapshot.edits.edits();
    if edits.is_empty() {
        widgets::paragraph(
            ui,
            &mut rect,
            "Each change to a note is listed here, as a line of an edits file.",
            DIM_TEXT,
        );
    }
    // The edits that cannot be made come first, and the rest in the order of their times.
    let refusals =
        BTreeMap::from_iter(snapshot.refusals().iter().map(|(index, cause)| (*index, cause.as_str())));
    let mut order = Vec::from_iter(0..edits.len());
    order.sort_by_cached_key(|index| {
        (!refusals.contains_key(index), edits[*index].when.seconds().map(|seconds| ticks(seconds.start)))
    });
    if let Some(cause) = order.first().and_then(|index| refusals.get(index)) {
        widgets::paragraph(ui, &mut rect, &format!("The first line cannot be made: {cause}."), ALARM);
    }
    let (mut inside, mut clicked) = (ui.new_child(UiBuilder::new().max_rect(rect).id_salt("edits")), None);
    inside.spacing_mut().item_spacing.y = 0.0;
    ScrollArea::vertical().auto_shrink(false).show_rows(&mut inside, ROW_HEIGHT, order.len(), |ui, rows| {
        for &index in &order[rows] {
            let (place, _) = ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::hover());
            clicked =
                clicked.or(row(ui, snapshot, place, index, refusals.get(&index).copied()).then_some(index));
        }
    });
    clicked
}

fn file_row(ui: &Ui, snapshot: &Snapshot, mut row: Rect, menus: &mut Menus) {
    theme::capitals(ui.painter(), row.left_center(), "Edits", 11.0, DIM_TEXT);
    let has_edits = !snapshot.edits.edits().is_empty();
    let mut button = |face: Face| {
        let is_clicked = widgets::button(ui, row.cut_right(54.0), face, None).clicked();
        row.cut_right(4.0);
        is_clicked
    };
    if button(
        Face::new("Clear", "Remove every edit. It can be undone.").named("Clear edits").enabled(has_edits),
    ) {
        snapshot.instance.edit(|history| history.replace(Default::default()));
    }
    // The app has no such button: it saves the edits beside its recording, with the faders.
    let face =
        Face::new("Save…", "Write the edits to a file, for `unbraid remix --edits`.").named("Save edits");
    if snapshot.remote.is_none() && button(face.enabled(has_edits)) {
        menus.open(FileAction::SaveEdits);
    }
    if button(Face::new("Load…", "Read a file of edits, such as `unbraid check` writes.").named("Load edits"))
    {
        menus.open(FileAction::LoadEdits);
    }
}

fn start_row(ui: &mut Ui, snapshot: &Snapshot, mut row: Rect) {
    let displacement = snapshot.instance.session.timeline.displacement();
    let mut seconds = snapshot.instance.file_start_seconds.load() - displacement;
    let start =
        DragValue::new(&mut seconds).range(0.0..=DAY_SECONDS).clamp_existing_to_range(false).speed(0.05);
    let start =
        start.custom_formatter(|seconds, _| format_time(seconds)).custom_parser(|text| parse_time(text, 1.0));
    let tip = "Where the recording's file begins in the project. Times are moved by this on loading, and back on saving.";
    let place = row.cut_right(0.5 * row.width() - 2.0);
    let caption = widgets::label(
        ui,
        row,
        Align2::LEFT_CENTER,
        Face::new("File starts at", tip).coloured(DIM_TEXT),
        SMALL,
    );
    if widgets::compact(ui, place, start).labelled_by(caption.id).on_hover_text(tip).changed() {
        snapshot.instance.file_start_seconds.store(seconds + displacement);
        snapshot.instance.link.mark_changed();
    }
}

fn take_row(ui: &Ui, snapshot: &Snapshot, mut row: Rect) {
    let tip =
        "Keep what is played in a temporary file, so that notes are mended as the command line mends them.";
    let face = Face::new("Keep take", tip).coloured(COOL);
    widgets::switch(
        ui,
        snapshot.host,
        row.cut_left(0.5 * row.width() - 2.0),
        &snapshot.params.keep_take,
        face,
    );
    row.cut_left(4.0);
    let face =
        Face::new("Forget take", "Empty the roll, and let go of the audio that is kept. The edits stay.");
    if widgets::button(ui, row, face, None).clicked() {
        snapshot.instance.forget_take();
    }
}

/// Draws one edit's row, and returns whether it has been clicked.
fn row(ui: &Ui, snapshot: &Snapshot, mut rect: Rect, index: usize, refusal: Option<&str>) -> bool {
    let edit = &snapshot.edits.edits()[index];
    let (line, name) = (edit.to_string(), format!("Remove {edit}, {index}"));
    let face = Face::new("×", "Remove this edit.").named(&name);
    if widgets::button(ui, rect.cut_right(22.0).shrink(2.0), face, None).clicked() {
        snapshot.amend(&[index], &[]);
    }
    let told =
        refusal.map_or(line.clone(), |cause| format!("{line}, line {}: {cause}", edit.line.unwrap_or(0)));
    let response = ui.interact(rect, Id::unique("edit").with(index), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &told));
    let painter = ui.painter_at(rect);
    if response.hovered() || response.has_focus() {
        painter.rect_filled(rect, 3.0, RAISED);
    }
    let ink = if refusal.is_some() { ALARM } else { TEXT };
    theme::text(&painter, rect.left_center() + vec2(4.0, 0.0), Align2::LEFT_CENTER, &line, BODY - 1.0, ink);
    response.on_hover_text(told).clicked()
}

//! The list of the edits, and the way to and from the command line's files.

use std::collections::BTreeMap;

use egui::{Align2, DragValue, Id, Rect, Role, ScrollArea, Sense, Ui, UiBuilder, WidgetInfo, vec2};

use super::Timeline;
use crate::live::{NoteId, ticks};
use crate::plugin::editor::browser::Errand;
use crate::plugin::editor::menus::Menus;
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ALARM, BODY, Cut, DIM_TEXT, PANEL, RAISED, SMALL, TEXT};
use crate::plugin::editor::widgets::{self, Face};
use crate::time::{format_time, parse_time};

const ROW_HEIGHT: f32 = 21.0;
const DAY_SECONDS: f64 = 86_400.0;

pub fn show(ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect, timeline: &mut Timeline, menus: &mut Menus) {
    theme::plate(ui.painter(), rect, PANEL);
    rect = rect.shrink(8.0);
    file_row(ui, snapshot, rect.cut_top(23.0), menus);
    rect.cut_top(6.0);
    let edits = snapshot.edits.edits();
    if edits.is_empty() {
        let text = "Play a passage, stop, and click a note";
        theme::text(ui.painter(), rect.center(), Align2::CENTER_CENTER, text, BODY, DIM_TEXT);
    }
    // Those that cannot be made come first, and the rest in the order of their times.
    let refusals = BTreeMap::from_iter(
        snapshot.plans.whole.refusals.iter().map(|(index, cause)| (*index, cause.as_str())),
    );
    let refusal = |index: usize| refusals.get(&index).copied();
    let mut order = Vec::from_iter(0..edits.len());
    order.sort_by_cached_key(|&index| {
        (refusal(index).is_none(), edits[index].when.seconds().map(|own| ticks(own.start)))
    });
    let mut inside = ui.new_child(UiBuilder::new().max_rect(rect).id_salt("edits"));
    inside.spacing_mut().item_spacing.y = 0.0;
    ScrollArea::vertical().auto_shrink(false).show_rows(&mut inside, ROW_HEIGHT, order.len(), |ui, rows| {
        for &index in &order[rows] {
            let (place, _) = ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::hover());
            row(ui, snapshot, place, index, refusal(index), timeline);
        }
    });
}

fn file_row(ui: &mut Ui, snapshot: &Snapshot, mut row: Rect, menus: &mut Menus) {
    let mut button = |width: f32, text: &str, name: &str, tip: &str| {
        let place = row.cut_left(width + 4.0);
        widgets::button(ui, place.with_max_x(place.right() - 4.0), Face::new(text, tip).named(name), None)
            .clicked()
    };
    if button(
        54.0,
        "Load…",
        "Load edits",
        "Replace the edits by those of a file, such as `unbraid check` writes.",
    ) {
        menus.open(Errand::LoadEdits);
    }
    if button(54.0, "Save…", "Save edits", "Write the edits to a file, for `unbraid remix --edits`.") {
        menus.open(Errand::SaveEdits);
    }
    if button(50.0, "Clear", "Clear edits", "Remove every edit. It can be undone.") {
        snapshot.instance.edit(|history| history.replace(Default::default()));
    }
    if button(
        84.0,
        "Forget take",
        "Forget take",
        "Empty the timeline, and let go of the audio that is kept. The edits stay.",
    ) {
        snapshot.instance.forget_take();
    }
    let displacement = snapshot.instance.session.timeline.displacement();
    let mut seconds = snapshot.instance.file_start_seconds.load() - displacement;
    let start =
        DragValue::new(&mut seconds).range(0.0..=DAY_SECONDS).clamp_existing_to_range(false).speed(0.05);
    let start =
        start.custom_formatter(|seconds, _| format_time(seconds)).custom_parser(|text| parse_time(text, 1.0));
    let tip = "Where the recording's file begins in the project. Times are moved by this on loading, and back on saving.";
    if ui.place(row.cut_right(78.0), start).on_hover_text(tip).changed() {
        snapshot.instance.file_start_seconds.store(seconds + displacement);
        snapshot.instance.link.mark_changed();
    }
    theme::text(
        ui.painter(),
        row.right_center() - vec2(6.0, 0.0),
        Align2::RIGHT_CENTER,
        "File starts at",
        SMALL,
        DIM_TEXT,
    );
}

fn row(
    ui: &Ui,
    snapshot: &Snapshot,
    mut rect: Rect,
    index: usize,
    refusal: Option<&str>,
    timeline: &mut Timeline,
) {
    let edit = &snapshot.edits.edits()[index];
    let (line, name) = (edit.to_string(), format!("Remove {edit}, {index}"));
    if widgets::button(
        ui,
        rect.cut_right(24.0).shrink(2.0),
        Face::new("×", "Remove this edit.").named(&name),
        None,
    )
    .clicked()
    {
        snapshot.amend(&[index], &[]);
    }
    let why = refusal.map(|cause| format!("line {}: {cause}", edit.line.unwrap_or(0)));
    let response = ui.interact(rect, Id::unique("edit").with(index), Sense::click());
    response.widget_info(|| {
        WidgetInfo::labeled(
            Role::Button,
            true,
            why.as_ref().map_or(line.clone(), |why| format!("{line}, {why}")),
        )
    });
    let painter = ui.painter_at(rect);
    if response.hovered() {
        painter.rect_filled(rect, 3.0, RAISED);
    }
    let ink = if why.is_some() { DIM_TEXT } else { TEXT };
    let written = theme::text(
        &painter,
        rect.left_center() + vec2(4.0, 0.0),
        Align2::LEFT_CENTER,
        &line,
        BODY - 1.0,
        ink,
    );
    if let Some(seconds) = edit.when.seconds().filter(|_| response.clicked()) {
        let named = snapshot.plans.whole.cues.iter().find_map(|(voice, cue)| {
            Some(NoteId {
                onset: ticks(cue.notes.iter().find(|note| note.edit == index)?.seconds.start),
                key: voice.label.midi()?,
            })
        });
        timeline.reveal(seconds.start, named);
    }
    if let Some(why) = why {
        theme::text(
            &painter,
            written.right_center() + vec2(12.0, 0.0),
            Align2::LEFT_CENTER,
            &why,
            SMALL,
            ALARM,
        );
        response.on_hover_text(why);
    }
}

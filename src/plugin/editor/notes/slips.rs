//! A score's slips: the panel that steps through them, and their marks in the roll.

use std::ops::Range;

use egui::{
    Align2, Id, Rect, Role, ScrollArea, Sense, Shape, Stroke, StrokeKind, Ui, UiBuilder, WidgetInfo, vec2,
};

use super::axes::Axes;
use super::choice::{Choice, passage};
use super::item::{Item, ItemId, UNSEEN_SECONDS};
use super::sheet;
use crate::edit::{Edit, Verb};
use crate::label::Label;
use crate::plugin::editor::menus::{FileAction, Menus};
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ACCENT, ALARM, BODY, Cut, DIM_TEXT, GOOD, RAISED, SMALL, TEXT};
use crate::plugin::editor::widgets::{self, Face, ROW_HEIGHT};
use crate::report;
use crate::score::{Fault, Mistake, Review};
use crate::take::AuditionRequest;

/// What the panel's buttons and their keys do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SlipAction {
    Previous,
    /// Goes on, and leaves the current slip as it is.
    Next,
    To(usize),
    Hear,
    /// Mends the current slip, or takes its mend back.
    Mend,
    MendAll,
}

#[derive(Default)]
pub struct Slips {
    /// The index of the current slip among the review's mistakes.
    current: Option<usize>,
    must_scroll: bool,
}

impl Slips {
    pub fn take(&mut self, action: SlipAction, snapshot: &Snapshot, axes: &mut Axes, choice: &mut Choice) {
        let Some(slips) =
            snapshot.review.as_ref().map(|review| &review.mistakes).filter(|all| !all.is_empty())
        else {
            return;
        };
        let current = match (action, self.current.filter(|&current| current < slips.len())) {
            (SlipAction::MendAll, _) => {
                let safe =
                    slips.iter().filter(|slip| slip.can_be_mended() && lines_of(snapshot, slip).is_empty());
                snapshot.amend(&[], &Vec::from_iter(safe.flat_map(mend)));
                return;
            }
            (SlipAction::To(index), _) => index,
            (SlipAction::Previous, Some(current)) => (current + slips.len() - 1) % slips.len(),
            (SlipAction::Next, Some(current)) => (current + 1) % slips.len(),
            (_, Some(current)) => current,
            (SlipAction::Mend, None) => return,
            (_, None) => 0,
        };
        let slip = &slips[current];
        if action == SlipAction::Mend {
            let lines = lines_of(snapshot, slip);
            snapshot.amend(&lines, &if lines.is_empty() { mend(slip) } else { Vec::new() });
        }
        (self.current, self.must_scroll) = (Some(current), true);
        choice.lead_with(snapshot, id_of(slip), false);
        axes.reveal(&Item::unseen(id_of(slip), UNSEEN_SECONDS));
        snapshot.audition(AuditionRequest::Stretch(passage(seconds_of(slip))));
    }

    /// A ring round each note that is wrong or extra, and a dashed outline where one should have been.
    pub fn mark(&self, ui: &Ui, review: &Review, axes: &Axes) {
        let painter = ui.painter_at(axes.roll);
        for (index, slip) in review.mistakes.iter().enumerate() {
            let place = |key: u8| axes.place_of(seconds_of(slip), axes.row(key.into()));
            let stroke =
                if self.current == Some(index) { Stroke::new(1.8, ACCENT) } else { Stroke::new(1.2, ALARM) };
            let (played, written) = match slip.fault {
                _ if !place(slip.note.key).intersects(axes.roll.expand(20.0)) => continue,
                Fault::Wrong(key) => (Some(slip.note.key), Some(key)),
                Fault::Extra => (Some(slip.note.key), None),
                Fault::Missing => (None, Some(slip.note.key)),
            };
            played.inspect(|&key| {
                _ = painter.rect_stroke(place(key).expand(2.5), 5.0, stroke, StrokeKind::Outside)
            });
            if let Some(rect) = written.map(place) {
                let corners = [
                    rect.left_top(),
                    rect.right_top(),
                    rect.right_bottom(),
                    rect.left_bottom(),
                    rect.left_top(),
                ];
                painter.extend(Shape::dashed_line(&corners, stroke, 3.0, 2.5));
            }
        }
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        snapshot: &Snapshot,
        mut rect: Rect,
        menus: &mut Menus,
    ) -> Option<SlipAction> {
        let mut top = rect.cut_top(24.0);
        let face =
            Face::new("Load…", "MusicXML, .mxl, or MIDI in any tempo. Load it again to check a longer take.");
        if widgets::button(ui, top.cut_right(56.0), face.named("Load score"), None).clicked() {
            menus.open(FileAction::LoadScore);
        }
        rect.cut_top(8.0);
        let (name, outcome, share) = match snapshot.instance.score().as_mut() {
            Some(check) => (
                check.path.file_name().unwrap_or_default().display().to_string(),
                check.outcome(),
                check.share_done(),
            ),
            None => {
                theme::capitals(ui.painter(), top.left_center(), "Score", 11.0, DIM_TEXT);
                let text = "Load the score, and each wrong, extra or missing note is listed here. The notes take the colours of the hands.";
                widgets::paragraph(ui, &mut rect, text, DIM_TEXT);
                return None;
            }
        };
        widgets::label(ui, top, Align2::LEFT_CENTER, Face::new(&name, &name).coloured(TEXT), BODY);
        match outcome {
            Some(Ok(review)) => return self.review(ui, snapshot, rect, &review),
            Some(Err(cause)) => widgets::paragraph(ui, &mut rect, &cause, ALARM),
            None => {
                self.current = None;
                widgets::paragraph(ui, &mut rect, "Following it through the take.", DIM_TEXT);
                widgets::progress(ui, rect.cut_top(6.0), share);
            }
        }
        None
    }

    fn review(
        &mut self,
        ui: &mut Ui,
        snapshot: &Snapshot,
        mut rect: Rect,
        review: &Review,
    ) -> Option<SlipAction> {
        let (verdict, slips) = (report::verdict(review), &review.mistakes);
        // The verdict's first sentence has the counts. The whole of it is in the tooltip.
        let before = rect;
        widgets::paragraph(ui, &mut rect, verdict.split_inclusive(". ").next().unwrap_or_default(), DIM_TEXT);
        ui.interact(before.with_max_y(rect.top()), Id::unique("verdict"), Sense::hover())
            .on_hover_text(&verdict);
        let current_slip = self.current.and_then(|current| slips.get(current));
        let is_mended = current_slip.is_some_and(|slip| !lines_of(snapshot, slip).is_empty());
        let onward = if current_slip.is_none() {
            "First"
        } else if is_mended {
            "Next"
        } else {
            "Leave"
        };
        let buttons = [
            (
                Face::new("Back", "Go to the slip before, and hear it: P.").named("Previous slip"),
                SlipAction::Previous,
            ),
            (Face::new("Hear", "Play it again: H.").named("Hear slip"), SlipAction::Hear),
            (
                Face::new("Mend", "Move, mute or add the note, and hear that; or take the mend back: F.")
                    .coloured(GOOD),
                SlipAction::Mend,
            ),
            (
                Face::new(onward, "Go on to the next slip, and hear it: N.").named("Next slip"),
                SlipAction::Next,
            ),
        ];
        let (mut row, mut action) = (rect.cut_top(24.0), None);
        let width = (row.width() + 4.0) / buttons.len() as f32;
        for (face, of_button) in buttons {
            let face =
                face.enabled(current_slip.is_some() || of_button == SlipAction::Next && !slips.is_empty());
            let lit = (of_button == SlipAction::Mend).then_some(is_mended);
            action = action
                .or(widgets::button(ui, row.cut_left(width - 4.0), face, lit).clicked().then_some(of_button));
            row.cut_left(4.0);
        }
        let face = Face::new(
            "Mend all",
            "Mend each wrong or extra note that stands alone. Missing notes are left to you.",
        );
        let face = face.enabled(slips.iter().any(Mistake::can_be_mended));
        action = action.or(widgets::button(ui, rect.cut_bottom(24.0), face, None)
            .clicked()
            .then_some(SlipAction::MendAll));
        let rect = rect.shrink2(vec2(0.0, 6.0));
        let mut inside = ui.new_child(UiBuilder::new().max_rect(rect).id_salt("slips"));
        inside.spacing_mut().item_spacing.y = 0.0;
        let mut area = ScrollArea::vertical().auto_shrink(false);
        if let Some(current) = self.current.filter(|_| std::mem::take(&mut self.must_scroll)) {
            area = area.vertical_scroll_offset((ROW_HEIGHT * current as f32 - 0.5 * rect.height()).max(0.0));
        }
        area.show_rows(&mut inside, ROW_HEIGHT, slips.len(), |ui, rows| {
            for index in rows {
                let (place, _) =
                    ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::hover());
                action = action
                    .or(self.row(ui, snapshot, place, index, &slips[index]).then_some(SlipAction::To(index)));
            }
        });
        action
    }

    /// Draws one slip's row, and returns whether it has been clicked.
    fn row(&self, ui: &Ui, snapshot: &Snapshot, mut rect: Rect, index: usize, slip: &Mistake) -> bool {
        let ([fault, note], is_mended) = (report::in_words(slip), !lines_of(snapshot, slip).is_empty());
        let (bar, standing) = (format!("Bar {}", slip.bar), if is_mended { "mended" } else { &fault });
        let (response, is_current) =
            (ui.interact(rect, Id::unique("slip").with(index), Sense::CLICK), self.current == Some(index));
        response.widget_info(|| {
            WidgetInfo::selected(Role::Button, true, is_current, format!("{bar}: {note}, {standing}"))
        });
        let painter = ui.painter_at(rect);
        if is_current || response.hovered() {
            painter.rect_filled(rect, 3.0, if is_current { ACCENT.gamma_multiply(0.18) } else { RAISED });
        }
        rect = rect.shrink2(vec2(5.0, 0.0));
        theme::text(&painter, rect.cut_left(56.0).left_center(), Align2::LEFT_CENTER, &bar, SMALL, DIM_TEXT);
        theme::text(
            &painter,
            rect.left_center(),
            Align2::LEFT_CENTER,
            &note,
            BODY - 1.0,
            if slip.is_slip { TEXT } else { DIM_TEXT },
        );
        theme::text(
            &painter,
            rect.right_center(),
            Align2::RIGHT_CENTER,
            standing,
            SMALL,
            if is_mended { GOOD } else { ALARM },
        );
        if slip.is_slip {
            response
        } else {
            response.on_hover_text("It is in a passage that differs from the score.")
        }
        .clicked()
    }
}

fn seconds_of(slip: &Mistake) -> Range<f64> {
    f64::from(slip.note.onset_seconds.max(0.0))..slip.note.end_seconds.into()
}

/// The ID of a slip's note, or for a missing one, of the note that would be added.
fn id_of(slip: &Mistake) -> ItemId {
    let id = ItemId::new(Label::Note(slip.note.key), seconds_of(slip).start);
    ItemId { is_solo: slip.note.is_solo, is_added: slip.fault == Fault::Missing, ..id }
}

/// The indices of the lines that mend a slip, however they were written. Muting its note counts, and only
/// making it softer does not.
fn lines_of(snapshot: &Snapshot, slip: &Mistake) -> Vec<usize> {
    let mends = |verb: Verb| verb == Verb::Drop || mend(slip).iter().any(|edit| edit.verb == verb);
    let lines = sheet::item_like(snapshot, id_of(slip)).into_iter().flat_map(|item| item.lines);
    lines.filter(|&(_, verb)| mends(verb)).map(|(index, _)| index).collect()
}

/// The edit that `unbraid check` offers for a slip.
fn mend(slip: &Mistake) -> Vec<Edit> {
    Edit::parse_lines(&report::mending_line(slip)).unwrap_or_default()
}

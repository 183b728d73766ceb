//! What the timeline shows of the take: its switch, how it stands, the buttons that play it, and its noises.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use egui::{Align2, Color32, Id, Rect, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, vec2};

use super::axis::Axis;
use crate::edit::{Edit, Verb, When};
use crate::label::Label;
use crate::model::NoiseEvent;
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ACCENT, ALARM, COOL, Cut, DIM_TEXT, SMALL, WELL};
use crate::plugin::editor::tools::{Tool, Tools};
use crate::plugin::editor::widgets::{self, Face};
use crate::plugin::params::Assign;
use crate::take::{Status, Wanted};
use crate::time::format_time;

/// The noises' lane begins this far from the timeline's left edge, clear of the ruler's figures, and is this wide.
const LANE_POINTS: [f32; 2] = [50.0, 10.0];

/// A `row` over the timeline, which shows some `seconds`.
pub fn show_row(ui: &Ui, snapshot: &Snapshot, mut row: Rect, seconds: Range<f64>) {
    let (take, is_on) = (&snapshot.instance.take, snapshot.controls.keeps_take);
    take.focus(seconds.start.midpoint(seconds.end));
    let tip =
        "Keep what is played in a temporary file, so that notes are mended as the command line mends them.";
    if widgets::button(ui, row.cut_left(76.0), Face::new("Keep take", tip).coloured(COOL), Some(is_on))
        .clicked()
    {
        { snapshot.host }.assign(&snapshot.params.keep_take, !is_on);
    }
    let stretch = |with_edits: bool| Wanted::Stretch { seconds: seconds.clone(), with_edits };
    let buttons = [
        (Face::new("Stop", "Stop what these buttons are playing.").named("Stop playing"), Wanted::Silence),
        (
            Face::new("After", "With the transport stopped, play what is in view with its edits."),
            stretch(true),
        ),
        (Face::new("Before", "With the transport stopped, play what is in view as it was."), stretch(false)),
    ];
    for (face, wanted) in buttons.into_iter().filter(|_| is_on) {
        if widgets::button(ui, row.cut_right(56.0).shrink2(vec2(2.0, 0.0)), face, None).clicked() {
            take.audition(wanted);
        }
    }
    let (words, ink) = standing(snapshot);
    let rect = theme::text(
        &ui.painter_at(row),
        row.left_center() + vec2(10.0, 0.0),
        Align2::LEFT_CENTER,
        &words,
        SMALL,
        ink,
    );
    ui.interact(rect.intersect(row), Id::unique("take"), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Label, true, &words));
}

/// What the user should know of the take.
fn standing(snapshot: &Snapshot) -> (String, Color32) {
    let timeline = &snapshot.instance.session.timeline;
    let displaced = match -timeline.displacement() {
        -0.005..0.005 => String::new(),
        seconds => format!(
            " The clip now plays {:.2} s {} than these times.",
            seconds.abs(),
            if seconds > 0.0 { "later" } else { "earlier" }
        ),
    };
    match snapshot.instance.take.status() {
        Status::Failed(cause) => (format!("The take cannot be kept, so new edits use the live mask: {cause}"), ALARM),
        _ if timeline.is_changed.load(Relaxed) && !snapshot.plans.patches.is_empty() => {
            ("The input is not the audio that was edited, so the live mask stands in until it has been played through.".into(), ACCENT)
        }
        _ if !snapshot.controls.keeps_take => ("New edits use the live mask, which cannot shift or add a note.".into(), DIM_TEXT),
        Status::Analysing => (format!("Analysing the take.{displaced}"), DIM_TEXT),
        Status::Kept(seconds) => (format!("{} is kept.{displaced}", format_time(seconds)), DIM_TEXT),
    }
}

/// The pedal's events and the other noises. A click mutes one, or with Solo plays it alone.
pub fn show_events(ui: &Ui, snapshot: &Snapshot, tools: &Tools, axis: &Axis) {
    let (seconds, left) = (axis.seconds(), axis.rect.left() + LANE_POINTS[0]);
    let is_shown =
        |event: &&NoiseEvent| event.onset_seconds < seconds.end && event.end_seconds > seconds.start;
    let events =
        Vec::from_iter(snapshot.instance.session.timeline.memory().events.iter().filter(is_shown).cloned());
    for (index, event) in events.iter().enumerate() {
        let (label, top) =
            (if event.label == Label::Pedal { "pedal" } else { "other" }, axis.y(event.onset_seconds));
        let Ok(edit) = Edit::drop(format!("{label}@{:.2}", event.onset_seconds)) else { continue };
        let is_its = |other: &Edit| {
            other.verb == Verb::Drop
                && other.name == edit.name
                && matches!(other.when, When::At(time) if (time - event.onset_seconds).abs() < 0.05)
        };
        let dropped = snapshot.edits.edits().iter().position(is_its);
        let place = Rect::from_x_y_ranges(
            left..=left + LANE_POINTS[1],
            top..=axis.y(event.end_seconds).max(top + 4.0),
        );
        let (fill, edge) = if dropped.is_some() { (0.14, ALARM) } else { (0.8, Color32::TRANSPARENT) };
        let colour = WELL.lerp_to_gamma(theme::stem_colour(event.label), fill);
        ui.painter_at(axis.rect).rect(place, 2.0, colour, Stroke::new(1.5, edge), StrokeKind::Inside);
        let name = format!("{} at {}", event.label, format_time(event.onset_seconds));
        let response =
            ui.interact(place.intersect(axis.rect), Id::unique("event").with(index), Sense::click());
        response.widget_info(|| WidgetInfo::selected(Role::Button, true, dropped.is_some(), &name));
        match (
            response.on_hover_text(format!("{name}, {:.0} dB", event.level_db)).clicked(),
            tools.tool,
            dropped,
        ) {
            (false, ..) => {}
            (_, Tool::Solo, _) => {
                snapshot.instance.take.audition(Wanted::Alone(Edit { verb: Verb::Keep, ..edit }))
            }
            (.., Some(index)) => snapshot.amend(&[index], &[]),
            (.., None) => snapshot.amend(&[], &[edit]),
        }
    }
}

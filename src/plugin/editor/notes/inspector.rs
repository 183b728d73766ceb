//! The bar under the roll, which has the values of what is chosen.

use std::ops::RangeInclusive;

use egui::{Align2, DragValue, Id, Rect, Ui, vec2};

use super::choice::Choice;
use super::item::{Item, Nudge, pitch_name};
use crate::edit::{Amount, MOST_HOLD_SECONDS, MOST_SEMITONES, MOST_SHIFT_SECONDS};
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ALARM, BODY, Cut, DIM_TEXT, SMALL, TEXT};
use crate::plugin::editor::widgets::{self, Face};
use crate::settings::GAIN_DB;

/// A number to drag or to type.
struct Field<'a> {
    name: &'a str,
    tip: &'a str,
    value: f64,
    range: RangeInclusive<f64>,
    /// Its change for each point of a drag.
    speed: f64,
    text: &'a dyn Fn(f64) -> String,
    parse: &'a dyn Fn(&str) -> Option<f64>,
}

/// Draws the bar, and returns the part of the `row` that it has not used.
pub fn show(ui: &mut Ui, snapshot: &Snapshot, choice: &mut Choice, mut row: Rect) -> Rect {
    let Some(lead) = choice.lead.clone() else {
        threshold(ui, snapshot, choice, &mut row);
        return row;
    };
    let name = if choice.ids.len() > 1 { format!("{} chosen", choice.ids.len()) } else { lead.to_string() };
    widgets::label(ui, row.cut_left(146.0), Align2::LEFT_CENTER, Face::new(&name, "").coloured(TEXT), BODY);
    let face = Face::new("Mute", "Silence what is chosen, or bring it back: M.").coloured(ALARM);
    if widgets::button(ui, row.cut_left(48.0), face, Some(lead.changes.is_muted)).clicked() {
        choice.toggle_mute(snapshot);
    }
    row.cut_left(4.0);
    let face = Face::new("Restore", "Take back the edits of what is chosen: R.");
    if widgets::button(
        ui,
        row.cut_left(56.0),
        face.enabled(choice.ids.len() > 1 || !lead.lines.is_empty()),
        None,
    )
    .clicked()
    {
        choice.restore(snapshot);
    }
    values(ui, snapshot, choice, &lead, &mut row);
    threshold(ui, snapshot, choice, &mut row);
    row
}

/// The fields for level, time, pitch and length. They show the `lead`'s values, and a change moves all the
/// chosen items by the same amount.
fn values(ui: &mut Ui, snapshot: &Snapshot, choice: &mut Choice, lead: &Item, row: &mut Rect) {
    let shown =
        Item { changes: choice.nudge.map_or(lead.changes, |nudge| lead.nudged(nudge)), ..lead.clone() };
    let mut offer = |field: Field, nudge: &dyn Fn(f64) -> Nudge| match field.show(ui, row) {
        Some((value, true)) => choice.apply(snapshot, nudge(value)),
        Some((value, false)) => choice.nudge = Some(nudge(value)),
        None => {}
    };
    let [least_db, most_db] = [GAIN_DB.start(), GAIN_DB.end()].map(|&db| f64::from(db));
    let level = Field {
        name: "Level",
        tip: "Or drag a note up or down with Ctrl or Cmd held.",
        value: shown.changes.gain_db.into(),
        range: least_db..=most_db,
        speed: 0.1,
        text: &|db| format!("{db:+.1} dB"),
        parse: &number,
    };
    offer(level, &|db| Nudge::Decibels(db as f32 - lead.changes.gain_db));
    let time = Field {
        name: "Time",
        tip: "Earlier or later than it was played. Or drag it sideways.",
        value: 1e3 * shown.changes.delay_seconds,
        range: -1e3 * MOST_SHIFT_SECONDS..=1e3 * MOST_SHIFT_SECONDS,
        speed: 1.0,
        text: &|ms| format!("{ms:+.0} ms"),
        parse: &number,
    };
    offer(time, &|ms| Nudge::Delay(1e-3 * ms - lead.changes.delay_seconds));
    let Some(key) = lead.id.label.midi() else { return };
    let pitch = Field {
        name: "Pitch",
        tip: "Type a key such as G4, or cents such as +12c. Or drag the note up or down, with Shift for cents.",
        value: shown.changes.semitones.into(),
        range: (-MOST_SEMITONES).into()..=MOST_SEMITONES.into(),
        speed: 0.01,
        text: &|semitones| pitch_name(f32::from(key) + semitones as f32),
        parse: &|text| match Amount::pitch(text) {
            Ok(Amount::Pitch(goal, more)) => {
                Some(f64::from(goal.unwrap_or(key)) - f64::from(key) + f64::from(more))
            }
            _ => None,
        },
    };
    offer(pitch, &|semitones| Nudge::Semitones(semitones as f32 - lead.changes.semitones));
    let length = Field {
        name: "Length",
        tip: "For how long it is held. Or drag its end.",
        value: shown.hold_seconds(),
        range: 0.0..=MOST_HOLD_SECONDS,
        speed: 0.01,
        text: &|seconds| format!("{seconds:.2} s"),
        parse: &number,
    };
    offer(length, &|seconds| Nudge::Hold(seconds - lead.hold_seconds()));
}

/// For an event: the controls that choose all of its lane over a level, which starts at the event's level.
fn threshold(ui: &mut Ui, snapshot: &Snapshot, choice: &mut Choice, row: &mut Rect) {
    let of_lead = choice.lead.as_ref().map(|lead| (lead.id.label, lead.level_db.floor()));
    let Some((lane, db)) = choice.threshold.or(of_lead).filter(|(label, _)| label.midi().is_none()) else {
        return;
    };
    row.cut_left(14.0);
    let face = Face::new(
        "Choose all",
        "Choose every one in this lane that is over the level, throughout the take: T.",
    );
    let is_clicked =
        widgets::button(ui, row.cut_left(72.0), face, Some(choice.threshold.is_some())).clicked();
    let over = Field {
        name: "over",
        tip: "Drag it, and the choice follows.",
        value: db.into(),
        range: -120.0..=0.0,
        speed: 0.2,
        text: &|db| format!("{db:.0} dB"),
        parse: &number,
    };
    if let Some(db) = over.show(ui, row).map(|(db, _)| db as f32).or(is_clicked.then_some(db)) {
        choice.set_threshold(snapshot, lane, db);
    }
}

impl Field<'_> {
    /// Draws the field at the left of the `row`. Returns any value that the user is giving it, and whether
    /// they have finished.
    fn show(mut self, ui: &mut Ui, row: &mut Rect) -> Option<(f64, bool)> {
        let at = row.left_center() + vec2(10.0, 0.0);
        let name = theme::text(ui.painter(), at, Align2::LEFT_CENTER, self.name, SMALL, DIM_TEXT);
        row.cut_left(name.width() + 15.0);
        let caption = widgets::announce(ui, name, Id::unique("field").with(self.name), self.name);
        let field = DragValue::new(&mut self.value)
            .range(self.range)
            .clamp_existing_to_range(false)
            .speed(self.speed);
        let field = field
            .update_while_editing(false)
            .custom_formatter(|value, _| (self.text)(value))
            .custom_parser(self.parse);
        let response =
            widgets::compact(ui, row.cut_left(72.0), field).labelled_by(caption.id).on_hover_text(self.tip);
        (response.changed() || response.drag_stopped()).then_some((self.value, !response.dragged()))
    }
}

/// A number, whatever unit follows it.
fn number(text: &str) -> Option<f64> {
    let figures = text.trim().trim_end_matches(|c: char| c.is_alphabetic() || c.is_whitespace());
    figures.replace(',', ".").replace('−', "-").parse().ok().filter(|number: &f64| number.is_finite())
}

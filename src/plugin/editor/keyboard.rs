//! The keyboard in its drawer: keys light as they sound, and a click or a drag changes them.

use std::ops::RangeInclusive;

use egui::{Align2, CornerRadius, Id, Painter, Rect, Response, Role, Sense, Ui, WidgetInfo, vec2};

use super::keys;
use super::notes::PIANO;
use super::snapshot::{Change, Snapshot};
use super::theme::{self, ACCENT, ALARM, BACKGROUND, COOL, Cut, GOOD, SMALL, TEXT};
use super::tools::Tools;
use crate::dsp::pitch::{KEY_COUNT, key_midi};
use crate::live::{Column, KeySet, Strip};
use crate::settings::fader_gain;

/// The ribbon under the keys, which names what has been done to them.
const RIBBON_HEIGHT: f32 = 19.0;

#[derive(Default)]
pub struct Keyboard {
    sounding: KeySet,
    held: KeySet,
    /// The key at which the drag in progress began, and the one that it has reached.
    drag: Option<[usize; 2]>,
}

impl Keyboard {
    pub fn push(&mut self, column: &Column) {
        (self.sounding, self.held) = (KeySet::of(|key| column.keys[key].velocity > 0.0), column.held);
    }

    pub fn show(&mut self, ui: &Ui, snapshot: &Snapshot, tools: &Tools, mut rect: Rect) {
        let (mixer, ribbon) = (snapshot.mixer(), rect.cut_bottom(RIBBON_HEIGHT));
        let strips: Vec<Strip> = (0..KEY_COUNT).map(|key| mixer.strip(keys::label(key))).collect();
        let back_to_front = (0..KEY_COUNT)
            .filter(|&key| !keys::is_black(key_midi(key)))
            .chain((0..KEY_COUNT).filter(|&key| keys::is_black(key_midi(key))));
        let mut touches = Vec::new();
        for key in back_to_front {
            let (place, label) = (keys::place(rect, key), keys::label(key));
            let response = ui.interact(place, Id::unique("key").with(key), Sense::click_and_drag());
            response.widget_info(|| {
                WidgetInfo::selected(Role::Button, true, self.sounding.contains(key), format!("Key {label}"))
            });
            self.paint_key(
                ui.painter(),
                place,
                key,
                mixer.route(label).gain > 0.0,
                snapshot.meters.level(label),
            );
            touches.extend(self.follow(ui, &response, rect, key));
        }
        paint_ribbon(ui.painter(), ribbon, &strips, snapshot.instance.multi);

        // A drag ends over another key, which is hovered in the same frame.
        let touch = touches.into_iter().max_by_key(|&([first, last], is_done)| (is_done, first != last));
        let Some(([first, last], is_done)) = touch else { return };
        let (range, change) = (first.min(last)..=first.max(last), tools.change(strips[first]));
        if is_done {
            if matches!(change, Change::Output(_)) {
                snapshot.gather_keys();
            }
            range.for_each(|key| snapshot.change(keys::label(key), change));
        } else {
            preview(ui, rect, &range, change);
        }
    }

    /// The keys that the pointer covers through one key's widget, and whether its gesture has just ended.
    fn follow(
        &mut self,
        ui: &Ui,
        response: &Response,
        keyboard: Rect,
        key: usize,
    ) -> Option<([usize; 2], bool)> {
        let under_pointer = ui.input(|input| input.pointer.latest_pos()).map(|at| keys::at(keyboard, at));
        if response.drag_started() {
            self.drag = Some([key; 2]);
        }
        if response.dragged() || response.drag_stopped() {
            let [first, last] = self.drag.take()?;
            let ends = [first, under_pointer.unwrap_or(last)];
            self.drag = response.dragged().then_some(ends);
            return Some((ends, response.drag_stopped()));
        }
        let is_pointed_at =
            response.clicked() || response.has_focus() || (response.hovered() && self.drag.is_none());
        is_pointed_at.then_some(([key; 2], response.clicked()))
    }

    fn paint_key(&self, painter: &Painter, place: Rect, key: usize, is_heard: bool, level: f32) {
        let (label, is_black) = (keys::label(key), keys::is_black(key_midi(key)));
        let light = if self.sounding.contains(key) { (0.5 + level).min(1.0) } else { 0.0 };
        let fill = keys::fill(key_midi(key), (PIANO, light), is_heard);
        let corners = CornerRadius { nw: 0, ne: 0, sw: 3, se: 3 };
        painter.rect_filled(place, corners, BACKGROUND);
        painter.rect_filled(place.shrink2(vec2(0.6, 0.0)).with_max_y(place.bottom() - 1.0), corners, fill);
        if self.held.contains(key) {
            painter.circle(
                place.center_bottom() - vec2(0.0, if is_black { 8.0 } else { 20.0 }),
                3.0,
                ACCENT,
                (1.0, BACKGROUND),
            );
        }
        if key_midi(key).is_multiple_of(12) {
            let ink = if is_heard { BACKGROUND } else { TEXT };
            theme::text(
                painter,
                place.center_bottom() - vec2(0.0, 3.0),
                Align2::CENTER_BOTTOM,
                &label.to_string(),
                SMALL - 1.5,
                ink,
            );
        }
    }
}

/// Names each run of keys whose controls are alike.
fn paint_ribbon(painter: &Painter, rect: Rect, strips: &[Strip], has_outputs: bool) {
    let mut first = 0;
    for run in strips.chunk_by(|a, b| a == b) {
        let Strip { gain_db, mute, solo, output } = run[0];
        let place = Rect::from_x_y_ranges(
            keys::lanes(rect.x_range(), &(first..=first + run.len() - 1)),
            rect.y_range(),
        );
        first += run.len();
        let marks = [
            mute.then(|| ("Muted".to_owned(), "M".to_owned(), ALARM)),
            solo.then(|| ("Solo".to_owned(), "S".to_owned(), ACCENT)),
            (gain_db != 0.0)
                .then(|| (decibels(gain_db), if gain_db < 0.0 { "-" } else { "+" }.to_owned(), COOL)),
            (has_outputs && output != 0).then(|| (format!("Out {output}"), output.to_string(), GOOD)),
        ];
        let Some((_, short, colour)) = marks.iter().flatten().next() else { continue };
        let (place, long) = (
            place.shrink2(vec2(0.5, 0.0)).with_min_y(rect.top() + 3.0),
            marks.iter().flatten().map(|mark| mark.0.as_str()).collect::<Vec<_>>().join(" · "),
        );
        painter.rect_filled(place, 3.0, colour.gamma_multiply(0.35));
        let text = if place.width() > 0.55 * SMALL * long.len() as f32 { &long } else { short };
        theme::text(painter, place.center(), Align2::CENTER_CENTER, text, SMALL - 0.5, TEXT);
    }
}

/// Shades the keys that a gesture covers, and says what it will do.
fn preview(ui: &Ui, rect: Rect, range: &RangeInclusive<usize>, change: Change) {
    let (verb, rest, colour) = match change {
        Change::Mute(is_on) => (if is_on { "Mute" } else { "Unmute" }, String::new(), ALARM),
        Change::Solo(is_on) => (if is_on { "Solo" } else { "End the solo of" }, String::new(), ACCENT),
        Change::Level(db) => ("Set", format!(" to {}", decibels(db)), COOL),
        Change::Output(0) => ("Send", " to Main".to_owned(), GOOD),
        Change::Output(output) => ("Send", format!(" to Out {output}"), GOOD),
    };
    let covered = Rect::from_x_y_ranges(keys::lanes(rect.x_range(), range), rect.y_range());
    ui.painter().rect_filled(covered, 0.0, colour.gamma_multiply(0.2));
    let [low, high] = [range.start(), range.end()].map(|&key| keys::label(key));
    let text =
        if low == high { format!("{verb} {low}{rest}") } else { format!("{verb} {low} – {high}{rest}") };
    theme::tag(ui.painter(), rect, covered.center_top(), &text, colour);
}

fn decibels(db: f32) -> String {
    if fader_gain(db) == 0.0 { "-inf dB".to_owned() } else { format!("{db:+.1} dB") }
}

//! The roll of a project: the notes stay where they were heard, and a click or a drag edits them.

mod amend;
mod axis;
mod bars;
pub mod list;
mod take;

use std::collections::BTreeSet;

use egui::{
    Align2, CursorIcon, Id, Pos2, Rect, Response, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, vec2,
};

use self::amend::{Amendment, amend};
use self::axis::Axis;
use self::bars::Bar;
use super::snapshot::Snapshot;
use super::theme::{self, ACCENT, BODY, Cut, DIM_TEXT, TEXT};
use super::tools::{Tool, Tools};
use super::{keys, roll};
use crate::edit::{Amount, Edit, Verb};
use crate::live::NoteId;
use crate::take::Wanted;

/// With Shift held, a drag moves a note by this many cents a point.
const CENTS_A_POINT: f32 = 0.5;
const TAKE_ROW_POINTS: f32 = 27.0;

enum Drag {
    /// Chooses the notes between where it began, across and in time, and the pointer.
    Lasso { x: f32, seconds: f64 },
    /// Moves the chosen notes, of which it holds one: by the lanes that it has crossed, and by cents.
    Move { held: NoteId, points: f32, cents: f32 },
}

#[derive(Default)]
pub struct Timeline {
    axis: Axis,
    chosen: BTreeSet<NoteId>,
    drag: Option<Drag>,
}

impl Timeline {
    /// Scrolls to a time, and chooses the note of a key there if one is given.
    pub fn reveal(&mut self, seconds: f64, note: Option<NoteId>) {
        self.axis.centre_on(seconds);
        self.chosen = note.into_iter().collect();
    }

    /// What can be done, for the bar under the keys.
    pub fn hint(&self) -> String {
        match self.chosen.len() {
            0 | 1 => "Click a note, or drag it to another key".into(),
            count => format!("{count} notes chosen: click or drag one"),
        }
    }

    pub fn show(&mut self, ui: &Ui, snapshot: &Snapshot, tools: &Tools, mut rect: Rect) {
        let row = rect.cut_top(TAKE_ROW_POINTS).shrink2(vec2(0.0, 3.0));
        let response = ui.interact(rect, Id::unique("timeline"), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Timeline"));
        let extent = bars::extent(snapshot);
        self.axis.update(ui, &response, snapshot.playing, extent);
        let bars = bars::bars(snapshot, self.axis.seconds(), &self.chosen);
        self.chosen.retain(|&id| bars.iter().any(|bar| bar.id == id));

        let painter = ui.painter_at(rect);
        roll::paint_lanes(&painter, rect);
        self.axis.paint_ruler(&painter, snapshot.playing);
        let dragged = self.dragged_semitones(rect);
        for bar in &bars {
            let is_chosen = self.chosen.contains(&bar.id);
            bar.paint(ui, &self.axis, is_chosen, if is_chosen { dragged } else { 0.0 }, bars.len());
        }
        if bars.is_empty() && snapshot.playing.is_none() {
            let text = "No notes have been heard here. Play the passage.";
            theme::text(&painter, rect.center(), Align2::CENTER_CENTER, text, BODY, DIM_TEXT);
        }
        self.follow_drag(ui, snapshot, &response, &bars);
        self.follow_pointer(ui, snapshot, tools, &response, &bars);
        take::show_events(ui, snapshot, tools, &self.axis);
        self.axis.show_controls(ui, snapshot, extent);
        take::show_row(ui, snapshot, row, self.axis.seconds());
    }

    /// The bar nearest to the pointer, if any is under it.
    fn bar_at<'a>(&self, bars: &'a [Bar], pointer: Pos2) -> Option<&'a Bar> {
        const REACH_POINTS: f32 = 3.0;
        let distances =
            bars.iter().map(|bar| (bar.place(&self.axis, bar.semitones).distance_to_pos(pointer), bar));
        let near = distances.filter(|(distance, _)| *distance <= REACH_POINTS);
        // Of two that overlap, the later is on top.
        near.rev().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, bar)| bar)
    }

    /// A gesture on a chosen note is one on all of them.
    fn with_chosen<'a>(&self, bars: &'a [Bar], bar: &'a Bar) -> Vec<&'a Bar> {
        match self.chosen.contains(&bar.id) {
            true => bars.iter().filter(|bar| self.chosen.contains(&bar.id)).collect(),
            false => vec![bar],
        }
    }

    fn dragged_semitones(&self, rect: Rect) -> f32 {
        let Some(Drag::Move { points, cents, .. }) = self.drag else { return 0.0 };
        (points / keys::lane(rect.x_range(), 0).span()).round() + cents.round() / 100.0
    }

    fn follow_pointer(
        &mut self,
        ui: &Ui,
        snapshot: &Snapshot,
        tools: &Tools,
        response: &Response,
        bars: &[Bar],
    ) {
        let Some(pointer) =
            response.hover_pos().or(response.interact_pointer_pos()).filter(|_| self.drag.is_none())
        else {
            return;
        };
        let is_adding = ui.input(|input| input.modifiers.shift || input.modifiers.command);
        let Some(bar) = self.bar_at(bars, pointer) else {
            if response.double_clicked() {
                // A brushed key may be heard by the user, and not by the engine.
                let unheard = Bar::unheard(
                    keys::at(response.rect.with_min_y(pointer.y), pointer),
                    self.axis.time(pointer.y),
                );
                amendment(tools, &unheard).inspect(|&amendment| amend(snapshot, &[&unheard], amendment));
            } else if response.clicked() && !is_adding {
                self.chosen.clear();
            }
            return;
        };
        let (targets, amendment) =
            (self.with_chosen(bars, bar), amendment(tools, bar).filter(|_| !is_adding));
        let plays = tools.tool == Tool::Solo && !is_adding;
        let (verb, rest) =
            amendment.map_or((if plays { "Play" } else { "Choose" }, String::new()), Amendment::in_words);
        let notes = if targets.len() > 1 && !is_adding {
            format!("{} notes", targets.len())
        } else {
            bar.to_string()
        };
        let aside = if bar.has_wider_edit() { " (a wider line under Edits changes it too)" } else { "" };
        theme::tag(
            ui.painter(),
            response.rect,
            pointer,
            &format!("{verb} {notes}{rest}{aside}"),
            theme::stem_colour(bar.label()),
        );
        ui.ctx().set_cursor_icon(CursorIcon::PointingHand);
        match amendment {
            _ if response.secondary_clicked() => amend(snapshot, &targets, Amendment::Restore),
            Some(amendment) if response.clicked() => amend(snapshot, &targets, amendment),
            None if response.clicked() && plays => {
                let note = Edit::of_note(Verb::Keep, bar.id.key, bar.own.seconds, Amount::None);
                snapshot.instance.take.audition(Wanted::Alone(note));
            }
            None if response.clicked() && !self.chosen.remove(&bar.id) => _ = self.chosen.insert(bar.id),
            _ => {}
        }
    }

    fn follow_drag(&mut self, ui: &Ui, snapshot: &Snapshot, response: &Response, bars: &[Bar]) {
        let (modifiers, origin, pointer) =
            ui.input(|input| (input.modifiers, input.pointer.press_origin(), input.pointer.latest_pos()));
        let Some(pointer) = pointer else { return self.drag = None };
        let mut distance = response.drag_delta().x;
        if let Some(origin) = origin.filter(|_| response.drag_started()) {
            let held = self.bar_at(bars, origin).map(|bar| bar.id);
            if held.map_or(!modifiers.shift && !modifiers.command, |held| !self.chosen.contains(&held)) {
                self.chosen = held.into_iter().collect();
            }
            let lasso = Drag::Lasso { x: origin.x, seconds: self.axis.time(origin.y) };
            self.drag = Some(held.map_or(lasso, |held| Drag::Move { held, points: 0.0, cents: 0.0 }));
            distance = pointer.x - origin.x;
        }
        match &mut self.drag {
            Some(Drag::Move { cents, .. }) if modifiers.shift => *cents += CENTS_A_POINT * distance,
            Some(Drag::Move { points, .. }) => *points += distance,
            _ => {}
        }
        let by = Amendment::Move(self.dragged_semitones(response.rect));
        match self.drag {
            Some(Drag::Lasso { x, seconds }) => {
                let lasso = Rect::from_two_pos(Pos2::new(x, self.axis.y(seconds)), pointer);
                let edge = Stroke::new(1.0, ACCENT);
                ui.painter_at(response.rect).rect(
                    lasso,
                    2.0,
                    ACCENT.gamma_multiply(0.1),
                    edge,
                    StrokeKind::Inside,
                );
                if response.drag_stopped() {
                    let caught =
                        bars.iter().filter(|bar| bar.place(&self.axis, bar.semitones).intersects(lasso));
                    self.chosen.extend(caught.map(|bar| bar.id));
                }
            }
            Some(Drag::Move { held, .. }) => {
                if let Some(bar) = bars.iter().find(|bar| bar.id == held) {
                    let goal = amend::goal(bar, bar.own.semitones + self.dragged_semitones(response.rect));
                    theme::tag(ui.painter(), response.rect, pointer, &format!("Move {bar} to {goal}"), TEXT);
                    if response.drag_stopped() && by != Amendment::Move(0.0) {
                        amend(snapshot, &self.with_chosen(bars, bar), by);
                    }
                }
            }
            None => {}
        }
        self.drag.take_if(|_| !response.dragged());
    }
}

/// What a click on a note does. Done twice, it is undone. Solo plays a note alone, and Route only chooses it.
fn amendment(tools: &Tools, bar: &Bar) -> Option<Amendment> {
    match tools.tool {
        Tool::Mute => Some(Amendment::Mute(!bar.own.is_muted)),
        Tool::Level => Some(Amendment::Level(tools.level_after(bar.own.gain_db))),
        Tool::Solo | Tool::Output => None,
    }
}

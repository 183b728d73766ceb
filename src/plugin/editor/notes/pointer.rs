//! What the pointer does in the roll: it chooses, drags and adds.

use egui::{
    CursorIcon, Modifiers, PointerButton, Popup, Pos2, Rect, Response, Stroke, StrokeKind, Ui, Vec2, pos2,
};

use super::axes::Axes;
use super::choice::Choice;
use super::colours;
use super::item::{Item, Nudge, OTHER_NOISES, pitch_name, title};
use crate::label::{Kind, Label};
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ACCENT};
use crate::take::AuditionRequest;

/// A click within this many points of an item hits it.
const REACH_POINTS: f32 = 5.0;
/// A drag within this many points of a note's end changes its length.
const END_POINTS: f32 = 6.0;
/// A doubtful note counts as this much further from the pointer, so that a clear one beside it is preferred.
const DOUBT_POINTS: f32 = 1.5;
/// With Shift held, a drag moves a pitch by this many cents a point.
const CENTS_A_POINT: f32 = 0.5;
/// With Shift held, any other drag goes at this share of its usual rate.
const FINE_SHARE: f32 = 0.2;
const DECIBELS_A_POINT: f32 = 0.2;

/// What a drag changes. That is decided as it begins, so a note that is dragged to another key stays in time.
#[derive(Clone, Copy, PartialEq)]
enum Aspect {
    Pitch,
    Time,
    End,
    Level,
}

enum Drag {
    /// Chooses what lies in the box between the pointer and the time and height at which the drag began.
    Lasso { seconds: f64, y: f32 },
    /// Changes all that is chosen. `coarse` is the distance dragged without Shift, and `fine` that with it.
    Change { aspect: Aspect, coarse: Vec2, fine: Vec2 },
}

#[derive(Default)]
pub struct Pointer {
    drag: Option<Drag>,
    /// The key or lane and the time at which the menu was opened, if that was not on an item.
    menu_place: Option<(Label, f64)>,
}

/// What the pointer acts on in one frame.
pub struct PointerContext<'a> {
    pub snapshot: &'a Snapshot<'a>,
    pub axes: &'a Axes,
    pub items: &'a [Item],
    pub response: &'a Response,
}

impl PointerContext<'_> {
    /// The item nearest to a `point`, if any is in reach.
    fn item_at(&self, point: Pos2) -> Option<&Item> {
        let is_note = self.axes.label_at(point).midi().is_some();
        let distance = |item: &Item| {
            self.axes.place(item).distance_to_pos(point) + if item.is_doubtful { DOUBT_POINTS } else { 0.0 }
        };
        let alike = self.items.iter().filter(|item| item.id.label.midi().is_some() == is_note);
        // Of two that overlap, the later is on top.
        let near =
            alike.rev().map(|item| (distance(item), item)).filter(|&(distance, _)| distance <= REACH_POINTS);
        near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
    }

    fn is_at_end(&self, item: &Item, point: Pos2) -> bool {
        let place = self.axes.place(item);
        item.id.label.midi().is_some() && point.x > place.right() - END_POINTS.min(0.3 * place.width())
    }

    fn tag(&self, ui: &Ui, at: Pos2, item: &Item, text: &str) {
        theme::tag(
            ui.painter(),
            self.axes.whole,
            at,
            text,
            colours::of_item(item, self.snapshot.review.as_deref()),
        );
    }
}

impl Pointer {
    pub fn follow(&mut self, ui: &Ui, context: &PointerContext, choice: &mut Choice) {
        let (modifiers, origin, point) =
            ui.input(|input| (input.modifiers, input.pointer.press_origin(), input.pointer.latest_pos()));
        let response = context.response;
        let mut distance = response.drag_delta();
        if let Some((origin, point)) =
            origin.zip(point).filter(|_| response.drag_started_by(PointerButton::Primary))
        {
            distance = point - origin;
            self.drag = Some(begin(context, choice, origin, distance, modifiers));
        }
        match (&mut self.drag, point) {
            (Some(drag), _) => drag.go_on(ui, context, choice, distance, point),
            (None, Some(point)) if response.hovered() || response.clicked() => {
                self.point(ui, context, choice, point)
            }
            _ => {}
        }
        if self.drag.take_if(|_| !response.dragged()).is_some() {
            choice.nudge = None;
        }
        self.menu(context, choice);
    }

    fn point(&mut self, ui: &Ui, context: &PointerContext, choice: &mut Choice, point: Pos2) {
        let PointerContext { snapshot, axes, response, .. } = *context;
        let (item, place) = (context.item_at(point), (axes.label_at(point), axes.time(point.x)));
        let is_adding = ui.input(|input| input.modifiers.shift || input.modifiers.command);
        if let Some(item) = item {
            let doubt = if item.is_doubtful { ", doubtful" } else { "" };
            context.tag(ui, point, item, &format!("{item}{doubt}"));
            let is_at_end = context.is_at_end(item, point);
            ui.ctx().set_cursor_icon(if is_at_end {
                CursorIcon::ResizeHorizontal
            } else {
                CursorIcon::PointingHand
            });
        }
        if response.secondary_clicked() {
            self.menu_place = item.is_none().then_some(place);
            item.inspect(|item| choice.lead_with(snapshot, item.id, choice.ids.contains(&item.id)));
        }
        match (item, response.double_clicked()) {
            _ if !response.clicked_by(PointerButton::Primary) => {}
            (Some(item), _) if is_adding => choice.toggle(snapshot, item.id),
            (Some(item), is_twice) => {
                choice.lead_with(snapshot, item.id, false);
                match choice.passage().filter(|_| is_twice) {
                    Some(seconds) => snapshot.audition(AuditionRequest::Stretch(seconds)),
                    None => choice.play_alone(snapshot),
                }
            }
            (None, true) => place.0.midi().into_iter().for_each(|key| choice.add(snapshot, key, place.1)),
            (None, false) if is_adding => {}
            (None, false) => {
                *choice = Choice::default();
                snapshot.audition(AuditionRequest::Silence);
            }
        }
    }

    fn menu(&self, &PointerContext { snapshot, response, .. }: &PointerContext, choice: &mut Choice) {
        Popup::context_menu(response).show(|ui| match self.menu_place {
            Some((label, seconds)) => {
                if let Some(key) = label.midi().filter(|_| ui.button(format!("Add {label} here")).clicked()) {
                    choice.add(snapshot, key, seconds);
                }
                let unseen = match label.kind() {
                    Kind::Note => vec![label, Label::Pedal, OTHER_NOISES],
                    Kind::Drum => Vec::new(),
                    _ => vec![label],
                };
                for label in unseen {
                    let tip = "For a sound that you hear and that is not drawn. It is looked for there.";
                    if ui.button(format!("Mute {} here", title(label))).on_hover_text(tip).clicked() {
                        choice.mute_unseen(snapshot, label, seconds);
                    }
                }
            }
            None => {
                if ui.button("Mute or unmute").clicked() {
                    choice.toggle_mute(snapshot);
                }
                if ui.button("Take back its edits").clicked() {
                    choice.restore(snapshot);
                }
            }
        });
    }
}

/// Starts a drag from an `origin`. The `distance` so far decides what it changes.
fn begin(
    context: &PointerContext,
    choice: &mut Choice,
    origin: Pos2,
    distance: Vec2,
    modifiers: Modifiers,
) -> Drag {
    let Some(item) = context.item_at(origin) else {
        if !modifiers.shift && !modifiers.command {
            *choice = Choice::default();
        }
        return Drag::Lasso { seconds: context.axes.time(origin.x), y: origin.y };
    };
    choice.lead_with(context.snapshot, item.id, choice.ids.contains(&item.id));
    let aspect = match distance.x.abs() > distance.y.abs() {
        true if context.is_at_end(item, origin) => Aspect::End,
        true => Aspect::Time,
        false if modifiers.command || item.id.label.midi().is_none() => Aspect::Level,
        false => Aspect::Pitch,
    };
    Drag::Change { aspect, coarse: Vec2::ZERO, fine: Vec2::ZERO }
}

impl Drag {
    /// Continues the drag by a further `distance`, to a `point` if the pointer is in the window.
    fn go_on(
        &mut self,
        ui: &Ui,
        context: &PointerContext,
        choice: &mut Choice,
        distance: Vec2,
        point: Option<Pos2>,
    ) {
        let PointerContext { snapshot, axes, items, response } = *context;
        match self {
            Self::Lasso { seconds, y } => {
                let Some(point) = point else { return };
                let lasso = Rect::from_two_pos(pos2(axes.x(*seconds), *y), point);
                let edge = Stroke::new(1.0, ACCENT);
                ui.painter_at(axes.whole).rect(
                    lasso,
                    2.0,
                    ACCENT.gamma_multiply(0.1),
                    edge,
                    StrokeKind::Inside,
                );
                if response.drag_stopped() {
                    let caught = items
                        .iter()
                        .filter(|item| axes.place(item).intersects(lasso.intersect(axes.room_of(item))));
                    choice
                        .set(snapshot, Vec::from_iter(caught.map(|item| item.id).chain(choice.ids.clone())));
                }
            }
            Self::Change { aspect, coarse, fine } => {
                *(if ui.input(|input| input.modifiers.shift) { &mut *fine } else { &mut *coarse }) +=
                    distance;
                let (rows, all) = ((-coarse.y / axes.row_points).round(), *coarse + FINE_SHARE * *fine);
                let nudge = match aspect {
                    Aspect::Pitch => Nudge::Semitones(rows - (CENTS_A_POINT * fine.y).round() / 100.0),
                    Aspect::Time => Nudge::Delay(axes.seconds_in(all.x)),
                    Aspect::End => Nudge::Hold(axes.seconds_in(all.x)),
                    Aspect::Level => Nudge::Decibels(-DECIBELS_A_POINT * all.y),
                };
                let before = choice.nudge.replace(nudge);
                if let Some((lead, point)) = choice.lead.as_ref().zip(point) {
                    context.tag(
                        ui,
                        point,
                        lead,
                        &drag_label(&Item { changes: lead.nudged(nudge), ..lead.clone() }, *aspect),
                    );
                }
                if response.drag_stopped() {
                    choice.apply(snapshot, nudge);
                } else if *aspect == Aspect::Pitch && *fine == Vec2::ZERO && before != Some(nudge) {
                    choice.play_alone(snapshot);
                }
            }
        }
    }
}

/// The text beside the pointer: the dragged aspect's new value.
fn drag_label(item: &Item, aspect: Aspect) -> String {
    match aspect {
        Aspect::Pitch => item.pitch().map(pitch_name).unwrap_or_default(),
        Aspect::Time => format!("{:+.0} ms", 1e3 * item.changes.delay_seconds),
        Aspect::End => format!("{:.2} s long", item.hold_seconds()),
        Aspect::Level => format!("{:+.1} dB", item.changes.gain_db),
    }
}

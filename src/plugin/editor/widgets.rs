//! Buttons and switches, and what every control of a value has in common.

use egui::accesskit::Action;
use egui::{
    Align2, Color32, EventFilter, FontId, Id, Key, Rect, Response, Role, Sense, Stroke, StrokeKind, TextEdit,
    Ui, Vec2, WidgetInfo, vec2,
};
use nice_plug::prelude::*;

use super::host::{self, Host};
use super::theme::{self, ACCENT, BACKGROUND, Cut, DIM_TEXT, LINE, RAISED, TEXT};

/// Shift slows a drag by this factor.
const FINE_DRAG: f32 = 0.1;
/// An arrow key moves a continuous parameter by this share of its travel.
const KEY_STEP: f32 = 0.02;
/// The height of each line in a list.
pub const ROW_HEIGHT: f32 = 22.0;

/// A control's text, accessible name, tooltip and colour.
#[derive(Clone, Copy)]
pub struct Face<'a> {
    /// The text on or beside the control.
    pub text: &'a str,
    /// For screen readers, and unique in the editor.
    pub name: &'a str,
    pub tip: &'a str,
    pub colour: Color32,
    pub is_enabled: bool,
}

impl<'a> Face<'a> {
    pub const fn new(text: &'a str, tip: &'a str) -> Self {
        Self { text, name: text, tip, colour: ACCENT, is_enabled: true }
    }

    pub fn named(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    pub fn coloured(self, colour: Color32) -> Self {
        Self { colour, ..self }
    }

    pub fn enabled(self, is_enabled: bool) -> Self {
        Self { is_enabled, ..self }
    }

    pub fn id(&self) -> Id {
        Id::unique(self.name)
    }
}

/// A button, which is lit in its colour if `lit` is true, and is a switch if `lit` is given.
pub fn button(ui: &Ui, rect: Rect, face: Face, lit: Option<bool>) -> Response {
    let response = ui
        .interact(rect, face.id(), if face.is_enabled { Sense::click() } else { Sense::hover() })
        .on_hover_text(face.tip);
    response.widget_info(|| match lit {
        Some(lit) => WidgetInfo::selected(Role::Button, face.is_enabled, lit, face.name),
        None => WidgetInfo::labeled(Role::Button, face.is_enabled, face.name),
    });
    let (fill, ink) = match lit {
        _ if !face.is_enabled => (RAISED.gamma_multiply(0.5), DIM_TEXT.gamma_multiply(0.5)),
        Some(true) => (face.colour, BACKGROUND),
        _ if response.hovered() => (LINE.lerp_to_gamma(DIM_TEXT, 0.12), TEXT),
        _ => (RAISED, TEXT.lerp_to_gamma(DIM_TEXT, 0.4)),
    };
    ui.painter().rect_filled(rect, (rect.height() / 5.0).round(), fill);
    let size = (0.3 * rect.height() + 5.2).clamp(theme::SMALL, theme::BODY);
    // The light typeface is drawn twice on a bright ground, to be legible there.
    for _ in 0..=usize::from(lit == Some(true)) {
        theme::text(&ui.painter_at(rect), rect.center(), Align2::CENTER_CENTER, face.text, size, ink);
    }
    focus_ring(ui, &response);
    response
}

/// Text at an `anchor` of a `rect`, cut off at its edges. It has a tooltip, unless the face's is empty.
pub fn label(ui: &Ui, rect: Rect, anchor: Align2, face: Face, size: f32) -> Response {
    let written =
        theme::text(&ui.painter_at(rect), anchor.pos_in_rect(&rect), anchor, face.text, size, face.colour);
    let response = announce(ui, written.intersect(rect), Id::unique("label").with(face.name), face.text);
    if face.tip.is_empty() { response } else { response.on_hover_text(face.tip) }
}

/// Draws wrapped `text` at the top of a `rect`, and cuts that much off the `rect`.
pub fn paragraph(ui: &Ui, rect: &mut Rect, text: &str, ink: Color32) {
    let galley = ui.painter().layout(text.into(), FontId::proportional(theme::BODY - 1.0), ink, rect.width());
    let place = rect.cut_top(galley.size().y + 8.0);
    ui.painter().galley(place.min, galley, ink);
    announce(ui, place, Id::unique("paragraph").with(text), text);
}

/// Tells a screen reader of some `text` that has been painted.
pub fn announce(ui: &Ui, rect: Rect, id: Id, text: &str) -> Response {
    let response = ui.interact(rect, id, Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, text));
    response
}

/// A bar that is filled by the `share` that is done.
pub fn progress(ui: &Ui, rect: Rect, share: f32) {
    ui.painter().rect_filled(rect, 3.0, LINE);
    ui.painter().rect_filled(
        rect.with_max_x(rect.left() + share.clamp(0.0, 1.0) * rect.width()),
        3.0,
        ACCENT,
    );
}

/// One of egui's own widgets, made to fit a `rect` that is as low as a bar's buttons.
pub fn compact(ui: &mut Ui, rect: Rect, widget: impl egui::Widget) -> Response {
    let mut inside = ui.new_child(egui::UiBuilder::new().max_rect(rect));
    let style = inside.style_mut();
    (style.spacing.button_padding, style.spacing.interact_size) = (vec2(2.0, 2.0), rect.size());
    style.drag_value_text_style = egui::TextStyle::Small;
    inside.place(rect, widget)
}

/// A dialog with some `text`, which returns one of its `answers` once that is given. Escape gives the last.
pub fn ask(egui: &egui::Context, text: &str, answers: &[&'static str]) -> Option<&'static str> {
    let dialog = theme::dialog(text).show(egui, |ui| {
        ui.set_width(440.0);
        ui.label(text);
        ui.add_space(10.0);
        let row = ui.horizontal(|ui| Vec::from_iter(answers.iter().map(|answer| ui.button(*answer))));
        // The first answer has the focus, so that Enter gives it and Tab reaches the others.
        if let Some(first) = row.inner.first().filter(|_| !row.inner.iter().any(Response::has_focus)) {
            first.request_focus();
        }
        row.inner.iter().position(Response::clicked)
    });
    let is_escaped = egui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, Key::Escape));
    dialog.inner.map(|place| answers[place]).or(answers.last().copied().filter(|_| is_escaped))
}

pub fn switch(ui: &Ui, host: &Host, rect: Rect, param: &BoolParam, face: Face) {
    if button(ui, rect, face, Some(param.value())).clicked() {
        host.set(param, !param.value());
    }
}

/// A button that opens a menu.
pub fn menu(ui: &Ui, rect: Rect, face: Face, items: impl FnOnce(&mut Ui)) {
    let response = button(ui, rect, face, None);
    let tip = rect.right_center() + vec2(-0.42 * rect.height(), 2.0);
    ui.painter().line(vec![tip + vec2(-3.0, -3.0), tip, tip + vec2(3.0, -3.0)], Stroke::new(1.2, DIM_TEXT));
    egui::Popup::menu(&response).gap(4.0).show(|ui| {
        ui.spacing_mut().button_padding = vec2(10.0, 5.0);
        ui.set_min_width(rect.width() - 12.0);
        items(ui);
    });
}

/// A menu of a stepped parameter's values.
pub fn choice(ui: &Ui, host: &Host, rect: Rect, param: &impl Param, face: Face) {
    let steps = param.step_count().unwrap_or(1);
    menu(ui, rect, face, |ui| {
        for position in (0..=steps).map(|step| step as f32 / steps as f32) {
            let is_chosen = host::is_at(param, param.preview_plain(position));
            if ui.selectable_label(is_chosen, param.normalized_value_to_string(position, true)).clicked() {
                host.set_normalised(param, position);
            }
        }
    });
}

fn focus_ring(ui: &Ui, response: &Response) {
    if response.has_focus() {
        ui.painter().rect_stroke(response.rect, 5.0, Stroke::new(1.0, ACCENT), StrokeKind::Outside);
    }
}

/// Makes `rect` set a parameter: by a drag, a double click or the arrow keys. A drag moves the normalised
/// value by the dot product of its distance and `per_point`.
pub fn adjust(ui: &Ui, host: &Host, rect: Rect, param: &impl Param, face: Face, per_point: Vec2) -> Response {
    let response = ui.interact(rect, face.id(), Sense::click_and_drag()).on_hover_text(face.tip);
    let position = param.unmodulated_normalized_value();
    response.widget_info(|| WidgetInfo {
        current_text_value: Some(param.to_string()),
        ..WidgetInfo::slider(true, f64::from(position), face.name)
    });
    let steps = key_steps(ui, &response);
    if response.double_clicked() {
        host.set(param, param.default_plain_value());
    } else if response.dragged() {
        let speed = if ui.input(|input| input.modifiers.shift) { FINE_DRAG } else { 1.0 };
        host.drag(response.id, param, speed * response.drag_delta().dot(per_point));
    } else if steps != 0.0 {
        let step = param.step_count().map_or(KEY_STEP, |count| 1.0 / count as f32);
        host.set_normalised(param, position + steps * step);
    }
    focus_ring(ui, &response);
    response
}

/// The net number of steps up that the arrow keys or a screen reader ask of a control.
fn key_steps(ui: &Ui, response: &Response) -> f32 {
    let focused = response.has_focus();
    if focused {
        let arrows = EventFilter { vertical_arrows: true, horizontal_arrows: true, ..EventFilter::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, arrows));
    }
    ui.input(|input| {
        let count = |[key, other]: [Key; 2], action: Action| {
            usize::from(focused) * (input.num_presses(key) + input.num_presses(other))
                + input.num_accesskit_action_requests(response.id, action)
        };
        count([Key::ArrowUp, Key::ArrowRight], Action::Increment) as f32
            - count([Key::ArrowDown, Key::ArrowLeft], Action::Decrement) as f32
    })
}

/// A parameter's value, which turns into a text field when clicked.
pub fn value(ui: &mut Ui, host: &Host, rect: Rect, param: &impl Param, face: Face, size: f32) {
    let (id, name) = (face.id().with("typed"), format!("{} value", face.name));
    let Some(mut typed) = ui.data(|data| data.get_temp::<String>(id)) else {
        let response = ui.interact(rect, id.with("shown"), Sense::click());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        let is_default = host::is_at(param, param.default_plain_value());
        let ink = if is_default && !response.hovered() { DIM_TEXT } else { TEXT };
        theme::text(ui.painter(), rect.center(), Align2::CENTER_CENTER, &param.to_string(), size, ink);
        if response.on_hover_cursor(egui::CursorIcon::Text).on_hover_text("Click to type a value.").clicked()
        {
            ui.data_mut(|data| data.insert_temp(id, String::new()));
            ui.memory_mut(|memory| memory.request_focus(id));
        }
        return;
    };
    let field = TextEdit::singleline(&mut typed).id(id).hint_text(param.to_string()).margin(vec2(1.0, 1.0));
    let response = ui.place(rect, field.font(FontId::proportional(size)).align(Align2::CENTER_CENTER));
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, typed));
        return;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    let cancelled = ui.input(|input| input.key_pressed(Key::Escape));
    if let Some(position) = param.string_to_normalized_value(&typed).filter(|_| !cancelled) {
        host.set_normalised(param, position);
    }
}

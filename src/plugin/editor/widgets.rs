//! Buttons and switches, and what every control of a value has in common.

use egui::accesskit::Action;
use egui::{
    Align2, Color32, EventFilter, FontId, Id, Key, Rect, Response, Role, Sense, Stroke, StrokeKind, TextEdit,
    Ui, WidgetInfo, vec2,
};
use nice_plug::prelude::*;

use super::host::{self, Host};
use super::theme::{self, ACCENT, BACKGROUND, DIM_TEXT, LINE, RAISED, TEXT};

/// Shift slows a drag by this factor.
const FINE_DRAG: f32 = 0.1;
/// An arrow key's share of the travel of a parameter that has no steps of its own.
const KEY_STEP: f32 = 0.02;

/// How a control presents itself.
#[derive(Clone, Copy)]
pub struct Face<'a> {
    /// Written on or beside it.
    pub text: &'a str,
    /// For screen readers, and unique in the editor.
    pub name: &'a str,
    pub tip: &'a str,
    pub colour: Color32,
}

impl<'a> Face<'a> {
    pub fn new(text: &'a str, tip: &'a str) -> Self {
        Self { text, name: text, tip, colour: ACCENT }
    }

    pub fn named(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    pub fn coloured(self, colour: Color32) -> Self {
        Self { colour, ..self }
    }

    pub fn id(&self) -> Id {
        Id::unique(self.name)
    }
}

/// A button, which is lit in its colour if `lit` is true, and is a switch if `lit` is given.
pub fn button(ui: &Ui, rect: Rect, face: Face, lit: Option<bool>) -> Response {
    let response = ui.interact(rect, face.id(), Sense::click()).on_hover_text(face.tip);
    response.widget_info(|| match lit {
        Some(lit) => WidgetInfo::selected(Role::Button, true, lit, face.name),
        None => WidgetInfo::labeled(Role::Button, true, face.name),
    });
    let (fill, ink) = match lit {
        Some(true) => (face.colour, BACKGROUND),
        _ if response.hovered() => (LINE.lerp_to_gamma(DIM_TEXT, 0.12), TEXT),
        _ => (RAISED, TEXT.lerp_to_gamma(DIM_TEXT, 0.4)),
    };
    ui.painter().rect_filled(rect, (rect.height() / 5.0).round(), fill);
    let size = if rect.height() < theme::BUTTON_HEIGHT - 4.0 { theme::SMALL } else { theme::BODY };
    // The light typeface needs a second coat to hold its own on a bright ground.
    for _ in 0..=usize::from(lit == Some(true)) {
        theme::text(&ui.painter_at(rect), rect.center(), Align2::CENTER_CENTER, face.text, size, ink);
    }
    focus_ring(ui, &response);
    response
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

/// Makes `rect` set a parameter: drag over `travel` points, double-click, or use the arrow keys.
pub fn adjust(ui: &Ui, host: &Host, rect: Rect, param: &impl Param, face: Face, travel: f32) -> Response {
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
        host.drag(response.id, param, -response.drag_delta().y * speed / travel);
    } else if steps != 0.0 {
        let step = param.step_count().map_or(KEY_STEP, |count| 1.0 / count as f32);
        host.set_normalised(param, position + steps * step);
    }
    focus_ring(ui, &response);
    response
}

/// The steps up that the arrow keys or a screen reader ask of a control.
fn key_steps(ui: &Ui, response: &Response) -> f32 {
    let focused = response.has_focus();
    if focused {
        let arrows = EventFilter { vertical_arrows: true, ..EventFilter::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, arrows));
    }
    ui.input(|input| {
        let count = |key, action| {
            usize::from(focused) * input.num_presses(key)
                + input.num_accesskit_action_requests(response.id, action)
        };
        count(Key::ArrowUp, Action::Increment) as f32 - count(Key::ArrowDown, Action::Decrement) as f32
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

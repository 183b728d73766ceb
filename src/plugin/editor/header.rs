//! The top bar: name, mode, undo, menus and bypass.

use std::f32::consts::TAU;

use egui::{Painter, Rect, Stroke, Ui, vec2};

use super::menus::Menus;
use super::shortcuts::Action;
use super::snapshot::Snapshot;
use super::theme::{self, ALARM, Cut, RAISED, TEXT, button_row};
use super::widgets::{self, Face};
use crate::label::Label;
use crate::plugin::edits::EditHistory;
use crate::plugin::params::ModeChoice;

const MODES: [(ModeChoice, &str, &str); 3] = [
    (
        ModeChoice::Separate,
        "Separate",
        "Pull the sound apart into notes, pedal noise and drums, and remix them.",
    ),
    (ModeChoice::Denoise, "Denoise", "Turn down hiss, hum, fans and room noise."),
    (ModeChoice::Repair, "Repair", "Fill dropouts, and rebuild a damaged range of frequencies."),
];

/// Draws the header, and leaves in `rect` the room that it has not used. The app puts its file buttons there.
pub fn show(ui: &mut Ui, snapshot: &Snapshot, rect: &mut Rect, menus: &mut Menus, actions: &mut Vec<Action>) {
    *rect = button_row(*rect);
    name(ui.painter(), rect.cut_left(150.0));
    let mut modes = rect.cut_left(228.0);
    ui.painter().rect_filled(modes, 6.0, RAISED);
    for (mode, name, tip) in MODES {
        let is_on = snapshot.params.mode.value() == mode;
        if widgets::button(ui, modes.cut_left(76.0), Face::new(name, tip), Some(is_on)).clicked() {
            snapshot.host.set(&snapshot.params.mode, mode);
        }
    }
    rect.cut_left(8.0);
    let [can_undo, can_redo] =
        [EditHistory::can_undo, EditHistory::can_redo].map(|can| can(&snapshot.instance.edits()));
    let steps = [
        (Face::new("Undo", "Ctrl-Z, or Cmd-Z.").enabled(can_undo), Action::Undo),
        (Face::new("Redo", "Ctrl-Y, or Cmd-Y.").enabled(can_redo), Action::Redo),
    ];
    for (face, action) in steps {
        rect.cut_left(4.0);
        actions.extend(widgets::button(ui, rect.cut_left(52.0), face, None).clicked().then_some(action));
    }
    if snapshot.remote.is_none() {
        let bypass = Face::new("Bypass", "Hear the input as it is, with the same latency.").coloured(ALARM);
        widgets::switch(ui, snapshot.host, rect.cut_right(68.0), &snapshot.params.bypass, bypass);
        rect.cut_right(6.0);
        menus.model_menu(ui, snapshot, rect.cut_right(84.0));
        rect.cut_right(6.0);
        menus.preset_menu(ui, snapshot, rect.cut_right(160.0));
    }
}

/// The logo and the name.
pub fn name(painter: &Painter, mut rect: Rect) {
    logo(painter, rect.cut_left(40.0).shrink(3.0));
    theme::capitals(painter, rect.left_center() + vec2(5.0, 0.0), "Unbraid", 17.0, TEXT);
}

/// Three strands, braided on the left and apart on the right.
fn logo(painter: &Painter, rect: Rect) {
    for (strand, midi) in [(-1.0, 60), (0.0, 65), (1.0, 64)] {
        let points = (0..=32).map(|n| {
            let along = n as f32 / 32.0;
            let freed = (2.2 * along - 0.9).clamp(0.0, 1.0);
            let freed = freed * freed * (3.0 - 2.0 * freed);
            let braided = 0.24 * (TAU * (1.5 * along + strand / 3.0 + 0.2)).sin();
            rect.lerp_inside(vec2(along, 0.5 + braided * (1.0 - freed) + 0.4 * strand * freed))
        });
        let colour = if strand == 0.0 { theme::ACCENT } else { theme::stem_colour(Label::Note(midi)) };
        painter.line(points.collect(), Stroke::new(2.0, colour));
    }
}

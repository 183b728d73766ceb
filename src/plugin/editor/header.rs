//! The top bar: name, mode, menus and bypass.

use std::f32::consts::TAU;

use egui::{Painter, Rect, Stroke, Ui, vec2};

use super::menus::Menus;
use super::snapshot::Snapshot;
use super::theme::{self, ALARM, Cut, RAISED, TEXT, button_row};
use super::widgets::{self, Face};
use crate::label::Label;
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

pub fn show(ui: &mut Ui, snapshot: &Snapshot, rect: Rect, menus: &mut Menus) {
    let mut row = button_row(rect);
    logo(ui.painter(), row.cut_left(42.0).shrink(3.0));
    theme::capitals(ui.painter(), row.cut_left(124.0).left_center() + vec2(6.0, 0.0), "Unbraid", 18.0, TEXT);

    let mut modes = row.cut_left(264.0);
    ui.painter().rect_filled(modes, 6.0, RAISED);
    for (mode, name, tip) in MODES {
        let is_on = snapshot.params.mode.value() == mode;
        if widgets::button(ui, modes.cut_left(88.0), Face::new(name, tip), Some(is_on)).clicked() {
            snapshot.host.set(&snapshot.params.mode, mode);
        }
    }

    let bypass = Face::new("Bypass", "Hear the input as it is, with the same latency.").coloured(ALARM);
    widgets::switch(ui, snapshot.host, row.cut_right(76.0), &snapshot.params.bypass, bypass);
    row.cut_right(8.0);
    menus.model_menu(ui, snapshot, row.cut_right(92.0));
    row.cut_right(8.0);
    menus.preset_menu(ui, snapshot, row.cut_right(176.0));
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

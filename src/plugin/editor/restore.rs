//! The panels of Denoise and Repair.

use egui::{Align2, Rect, Stroke, Ui, pos2, vec2};

use super::knob::knob;
use super::snapshot::Snapshot;
use super::spectrogram::GRID_HZ;
use super::status::legend;
use super::theme::{self, ALARM, BUTTON_HEIGHT, COOL, Cut, DIM_TEXT, LINE, SMALL};
use super::widgets::{self, Face};
use crate::live::{Column, Rows};

/// The share of the way to each new column that the drawn spectrum moves, to steady it.
const SPECTRUM_SMOOTHING: f32 = 0.15;

pub fn denoise_panel(ui: &mut Ui, snapshot: &Snapshot, rect: Rect) {
    let (host, params) = (snapshot.host, snapshot.params);
    let mut inside = theme::panel(ui.painter(), rect, "Denoise").shrink2(vec2(4.0, 0.0));
    let face = Face::new(
        "Hear what is removed",
        "Play only what Denoise takes out. You should hear no music in it.",
    );
    widgets::switch(ui, host, inside.cut_bottom(BUTTON_HEIGHT), &params.removed_only, face.coloured(ALARM));
    inside.cut_bottom(6.0);
    let mut row = inside.cut_bottom(BUTTON_HEIGHT);
    if snapshot.state.noise.is_some() && !params.learn_noise.value() {
        let face = Face::new("Forget noise", "Drop the learnt noise, and estimate it as the music plays.");
        if widgets::button(ui, row.cut_right(row.width() / 2.0 - 3.0), face, None).clicked() {
            snapshot.instance.revise(|state, _| state.noise = None);
        }
        row.cut_right(6.0);
    }
    let face =
        Face::new("Learn noise", "Optional: turn on over a second or two of noise alone, then turn off.");
    widgets::switch(ui, host, row, &params.learn_noise, face);
    let place = Rect::from_center_size(inside.center(), vec2(160.0, (inside.height() - 8.0).min(170.0)));
    knob(ui, host, place, &params.denoise, Face::new("Amount", "The most that the noise is turned down."));
}

pub fn repair_panel(ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect) {
    let (host, params) = (snapshot.host, snapshot.params);
    let mut dropouts = theme::panel(ui.painter(), rect.cut_top(140.0), "Dropouts and clicks");
    let face = Face::new("Remove clicks", "Also take out clicks and crackle. Drum hits and plucks stay.");
    widgets::switch(
        ui,
        host,
        dropouts.cut_bottom(BUTTON_HEIGHT).shrink2(vec2(4.0, 0.0)),
        &params.clicks,
        face,
    );
    let text = "Short gaps, dips and repeated buffers are found and filled by themselves.";
    paragraph(ui, dropouts, text);
    // The band is marked by automation, and the app has none.
    if snapshot.remote.is_some() {
        return;
    }
    rect.cut_top(theme::GAP);

    let mut inside = theme::panel(ui.painter(), rect, "Damaged band");
    let text = "Set the band around a cough, a squeak or a hole, and switch it on for just that moment. \
                It is rebuilt from the sound around it.";
    paragraph(ui, inside.cut_top(72.0), text);
    let face = Face::new(
        "Treat as missing",
        "Replace the band with what the rest of the sound implies. Automate this.",
    );
    widgets::switch(
        ui,
        host,
        inside.cut_bottom(BUTTON_HEIGHT).shrink2(vec2(4.0, 0.0)),
        &params.missing,
        face,
    );
    let knobs =
        Rect::from_center_size(inside.center(), vec2(inside.width(), (inside.height() - 16.0).min(132.0)));
    let (low, high) = knobs.split_left_right_at_fraction(0.5);
    knob(ui, host, low, &params.band_low, Face::new("Low", "The bottom of the damaged band."));
    knob(ui, host, high, &params.band_high, Face::new("High", "The top of the damaged band."));
}

fn paragraph(ui: &Ui, rect: Rect, text: &str) {
    widgets::paragraph(ui, &mut rect.shrink2(vec2(4.0, 2.0)), text, DIM_TEXT);
}

/// The input's spectrum with the noise floor over it.
pub struct Spectrum {
    power: [f32; Rows::COUNT],
    floor: [f32; Rows::COUNT],
}

impl Default for Spectrum {
    fn default() -> Self {
        Self { power: [0.0; Rows::COUNT], floor: [0.0; Rows::COUNT] }
    }
}

impl Spectrum {
    pub fn push(&mut self, column: &Column) {
        for (drawn, power) in self.power.iter_mut().zip(column.power) {
            *drawn += SPECTRUM_SMOOTHING * (power - *drawn);
        }
        self.floor = column.floor;
    }

    pub fn show(&self, ui: &Ui, rect: Rect) {
        let painter = ui.painter();
        let mut plot = theme::panel(painter, rect, "Spectrum");
        legend(
            ui,
            &mut rect.shrink2(vec2(14.0, 8.0)).cut_top(20.0),
            &[("Input", COOL), ("Noise floor", ALARM)],
        );
        let axis = plot.cut_bottom(12.0);
        plot.cut_bottom(3.0);
        painter.rect_filled(plot, 4.0, theme::WELL);
        for (hz, name) in GRID_HZ {
            let x = plot.left() + Rows::height(hz) * plot.width();
            painter.vline(x, plot.y_range(), Stroke::new(1.0, LINE.gamma_multiply(0.6)));
            theme::text(painter, pos2(x, axis.top()), Align2::CENTER_TOP, name, SMALL - 1.0, DIM_TEXT);
        }
        theme::area(painter, plot, &self.power.map(height), COOL);
        painter.line(theme::curve(plot, &self.floor.map(height)), Stroke::new(1.6, ALARM));
    }
}

/// A power's height in the plot, from 0 to 1. The scale reaches lower than the meters', since noise is faint
/// in any one row.
fn height(power: f32) -> f32 {
    const RANGE_DB: f32 = 120.0;
    (1.0 + 10.0 * power.max(1e-20).log10() / RANGE_DB).clamp(0.0, 1.0)
}

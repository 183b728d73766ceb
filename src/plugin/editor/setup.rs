//! The drawer of the live engine's settings: how the sound is analysed and learnt, and the output.

use egui::{Rect, Stroke, Ui, vec2};

use super::knob::knob;
use super::snapshot::Snapshot;
use super::theme::{COOL, Cut, LINE, button_row};
use super::widgets::{self, Face};
use crate::settings::Mode;

pub const HEIGHT: f32 = 82.0;
const KNOB_WIDTH: f32 = 70.0;
const SWITCH_WIDTH: f32 = 96.0;
/// Relearn stays on for this long, so that a host with long blocks passes it on and can record it.
const PRESS_SECONDS: f64 = 0.25;

#[derive(Default)]
pub struct Setup {
    relearn_pressed_at: Option<f64>,
}

impl Setup {
    pub fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, rect: Rect) {
        let (host, params) = (snapshot.host, snapshot.params);
        let mut row = rect.shrink2(vec2(0.0, 7.0));
        let face = Face::new(
            "Window",
            "Longer tells close notes apart; shorter follows drums and has less latency.",
        );
        knob(ui, host, row.cut_left(KNOB_WIDTH), &params.window, face);
        let face = Face::new(
            "Low latency",
            "About 22 ms, for playing live. Stems leak a little more into each other.",
        );
        let mut switches = row.cut_left(SWITCH_WIDTH);
        if snapshot.controls.settings.mode == Mode::Separate {
            widgets::switch(
                ui,
                host,
                switches.cut_top(34.0).shrink2(vec2(0.0, 6.0)),
                &params.low_latency,
                face,
            );
            let face = Face::new(
                "Attacks apart",
                "Take the hammer strikes out of the notes, into a stem of their own.",
            );
            widgets::switch(
                ui,
                host,
                switches.shrink2(vec2(0.0, 6.0)).translate(vec2(0.0, -4.0)),
                &params.attacks_apart,
                face,
            );
            divider(ui, row.cut_left(24.0));
            self.learning(ui, snapshot, &mut row);
        } else {
            widgets::switch(ui, host, button_row(switches), &params.low_latency, face);
        }

        let mut output = row.cut_right(2.0 * KNOB_WIDTH);
        divider(ui, row.cut_right(12.0));
        knob(
            ui,
            host,
            output.cut_left(KNOB_WIDTH),
            &params.mix,
            Face::new("Mix", "Blend the result with the untouched input."),
        );
        knob(ui, host, output, &params.output, Face::new("Output", "The level of everything that leaves."));
    }

    /// Switches Relearn off after its press. Call it in every frame, since the drawer may be closed while
    /// Relearn is on.
    pub fn release_relearn(&mut self, ui: &Ui, snapshot: &Snapshot) {
        let now = ui.input(|input| input.time);
        if self.relearn_pressed_at.take_if(|pressed_at| now - *pressed_at > PRESS_SECONDS).is_some() {
            snapshot.host.set(&snapshot.params.relearn, false);
        }
    }

    fn learning(&mut self, ui: &mut Ui, snapshot: &Snapshot, row: &mut Rect) {
        let (host, params) = (snapshot.host, snapshot.params);
        let face = Face::new(
            "Detail",
            "Turn up to find quieter sounds; turn down if stems appear that were not played.",
        );
        knob(ui, host, row.cut_left(KNOB_WIDTH), &params.detail, face);
        let face = Face::new("Components", "The most building blocks to look for. A key takes one.");
        knob(ui, host, row.cut_left(KNOB_WIDTH), &params.max_components, face);
        let face = Face::new(
            "Refit",
            "How often the stems are updated. Shorter finds new notes sooner and uses more CPU.",
        );
        knob(ui, host, row.cut_left(KNOB_WIDTH), &params.refit, face);
        let face = Face::new("Sharpness", "Higher leaks less between stems; lower sounds smoother.");
        knob(ui, host, row.cut_left(KNOB_WIDTH), &params.sharpness, face);
        divider(ui, row.cut_left(24.0));

        let face =
            Face::new("Freeze", "Stop learning and keep these stems, so that every pass sounds the same.");
        widgets::switch(ui, host, button_row(row.cut_left(76.0)), &params.freeze, face.coloured(COOL));
        row.cut_left(8.0);
        let face = Face::new("Relearn", "Forget the stems and listen afresh, as for a new instrument.");
        if widgets::button(ui, button_row(row.cut_left(76.0)), face, Some(params.relearn.value())).clicked() {
            // Done here as well, for hosts that stop calling the plugin while the transport is stopped.
            snapshot.instance.revise(|state, reserved| state.forget_model(reserved));
            host.set(&params.relearn, true);
            self.relearn_pressed_at = Some(ui.input(|input| input.time));
        }
    }
}

fn divider(ui: &Ui, rect: Rect) {
    ui.painter().vline(rect.center().x, rect.y_range().shrink(8.0), Stroke::new(1.0, LINE));
}

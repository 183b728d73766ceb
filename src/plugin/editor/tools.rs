//! The bar over the keyboard: what a click or a drag does to the keys, and what MIDI does.

use egui::{Align2, DragValue, Rect, Ui, vec2};

use super::snapshot::{Change, Snapshot};
use super::theme::{ACCENT, ALARM, BODY, COOL, Cut, DIM_TEXT, GOOD, RAISED};
use super::widgets::{self, Face};
use crate::dsp::pitch::KEYS;
use crate::label::Label;
use crate::live::{EXTRA_OUTPUTS, Strip};
use crate::settings::GAIN_DB;

const TOOL_WIDTH: f32 = 62.0;

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    Mute,
    Solo,
    Level,
    Output,
}

pub struct Tools {
    tool: Tool,
    level_db: f32,
    output: u8,
}

impl Default for Tools {
    fn default() -> Self {
        Self { tool: Tool::Mute, level_db: -12.0, output: 1 }
    }
}

impl Tools {
    /// The change made by a gesture that begins on a key with the controls `first`. Repeating a mute, solo or
    /// level undoes it.
    pub fn change(&self, first: Strip) -> Change {
        match self.tool {
            Tool::Mute => Change::Mute(!first.mute),
            Tool::Solo => Change::Solo(!first.solo),
            Tool::Level => Change::Level(self.level_after(first.gain_db)),
            Tool::Output => Change::Output(self.output),
        }
    }

    /// The level that the tool gives to a key at `gain_db`: the tool's level, or 0 dB if the key is already
    /// there.
    fn level_after(&self, gain_db: f32) -> f32 {
        if (gain_db.max(*GAIN_DB.start()) - self.level_db).abs() < 0.05 { 0.0 } else { self.level_db }
    }

    pub fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, rect: Rect) {
        let mut row = Rect::from_center_size(rect.center(), vec2(rect.width() - 16.0, 24.0));
        let tools = [
            (
                Tool::Mute,
                "Mute",
                ALARM,
                "Click a key, or drag across keys, to silence them or to bring them back.",
            ),
            (Tool::Solo, "Solo", ACCENT, "Click or drag across keys to hear only them."),
            (
                Tool::Level,
                "Level",
                COOL,
                "Click a key, or drag across keys, to set them to a level, or back to 0 dB.",
            ),
            (Tool::Output, "Route", GOOD, "Drag across keys to send them to an output of their own."),
        ];
        let tools = &tools[..3 + usize::from(snapshot.instance.multi)];
        let mut buttons = row.cut_left(TOOL_WIDTH * tools.len() as f32);
        ui.painter().rect_filled(buttons, 5.0, RAISED);
        for &(tool, text, colour, tip) in tools {
            let name = format!("{text} tool");
            let face = Face::new(text, tip).named(&name).coloured(colour);
            if widgets::button(ui, buttons.cut_left(TOOL_WIDTH), face, Some(self.tool == tool)).clicked() {
                self.tool = tool;
            }
        }
        row.cut_left(8.0);
        self.setting(ui, &mut row);

        let (held_keys, shown) =
            (&snapshot.params.held_keys, format!("MIDI in: {}   ", snapshot.params.held_keys));
        let face =
            Face::new(&shown, "What happens to a note while MIDI holds its key down.").named("MIDI in");
        widgets::choice(ui, snapshot.host, row.cut_right(112.0), held_keys, face);
        row.cut_right(8.0);
        let face = Face::new("Reset keys", "Put every key back at 0 dB, on the main output.");
        if widgets::button(ui, row.cut_right(84.0), face, None).clicked() {
            snapshot.gather_keys();
            for change in [Change::Mute(false), Change::Solo(false), Change::Level(0.0), Change::Output(0)] {
                KEYS.for_each(|midi| snapshot.change(Label::Note(midi), change));
            }
        }
        if snapshot.instance.multi {
            row.cut_right(8.0);
            let (route, tip) = (
                &snapshot.params.soloist_route,
                "Where the soloist goes. On Main it goes with the key that it is on.",
            );
            let shown = format!("Soloist: {route}   ");
            widgets::choice(
                ui,
                snapshot.host,
                row.cut_right(120.0),
                route,
                Face::new(&shown, tip).named("Soloist output"),
            );
        }
        let hint = Face::new("Click a key, or drag across a range", "").coloured(DIM_TEXT);
        if row.width() > 210.0 {
            widgets::label(ui, row.shrink2(vec2(4.0, 0.0)), Align2::LEFT_CENTER, hint, BODY - 1.0);
        }
    }

    /// The level or the output that the tool gives.
    fn setting(&mut self, ui: &mut Ui, row: &mut Rect) {
        let name = |output: u8| if output == 0 { "Main".to_owned() } else { format!("Out {output}") };
        match self.tool {
            Tool::Mute | Tool::Solo => return,
            Tool::Level => {
                let level = DragValue::new(&mut self.level_db)
                    .range(GAIN_DB)
                    .speed(0.2)
                    .fixed_decimals(1)
                    .suffix(" dB");
                widgets::compact(ui, row.cut_left(84.0), level)
                    .on_hover_text("The level to give. Drag it, or click to type one.");
            }
            Tool::Output => {
                let shown = name(self.output) + "   ";
                widgets::menu(
                    ui,
                    row.cut_left(84.0),
                    Face::new(&shown, "The output to send keys to.").named("Route to"),
                    |ui| {
                        for output in 0..=EXTRA_OUTPUTS as u8 {
                            ui.selectable_value(&mut self.output, output, name(output));
                        }
                    },
                );
            }
        }
        row.cut_left(8.0);
    }
}

//! The bar over the picture: what the engine is doing, and what it has found.

use std::collections::VecDeque;

use egui::{Align2, Color32, Id, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::snapshot::Snapshot;
use super::theme::{self, ACCENT, ALARM, BODY, COOL, Cut, DIM_TEXT, GOOD, TEXT};
use crate::live::{Column, Owner};
use crate::settings::Mode;

/// The component count is plotted at this many moments, half a second apart.
const COUNT_POINTS: usize = 60;
/// A narrower bar has no room for that.
const PLOTTED_WIDTH: f32 = 400.0;
const COLUMNS_A_POINT: usize = Column::PER_SECOND / 2;

#[derive(Default)]
pub struct Status {
    counts: VecDeque<usize>,
    unplotted_columns: usize,
    /// Since the editor opened.
    repairs: usize,
    is_repairing: bool,
}

impl Status {
    pub fn push(&mut self, column: &Column) {
        self.unplotted_columns += 1;
        let is_repairing = column.owner.contains(&Owner::Filled);
        self.repairs += usize::from(is_repairing && !self.is_repairing);
        self.is_repairing = is_repairing;
    }

    pub fn show(&mut self, ui: &Ui, snapshot: &Snapshot, bar: Rect) {
        let mut row = bar.shrink2(vec2(12.0, 0.0));
        let (state, colour, tip) = self.state(snapshot);
        ui.painter().circle_filled(row.left_center() + vec2(4.0, 0.0), 7.0, colour.gamma_multiply(0.2));
        ui.painter().circle_filled(row.cut_left(18.0).left_center() + vec2(4.0, 0.0), 3.5, colour);
        label(ui, row, Align2::LEFT_CENTER, state, TEXT, tip);
        match snapshot.controls.settings.mode {
            Mode::Separate => self.components(ui, snapshot, row),
            Mode::Denoise => legend(ui, &mut row, [("Removed", ALARM), ("Kept", COOL)]),
            Mode::Repair => {
                legend(ui, &mut row, [("Filled", ACCENT), ("Intact", COOL)]);
                let tip = "The repairs made since this window was opened.";
                label(ui, row, Align2::RIGHT_CENTER, &counted(self.repairs, "repair"), TEXT, tip);
            }
        }
    }

    fn state(&self, snapshot: &Snapshot) -> (&'static str, Color32, &'static str) {
        let (controls, state) = (&snapshot.controls, &snapshot.state);
        let has_stems = state.model.as_ref().is_some_and(|model| !model.labels().is_empty());
        match controls.settings.mode {
            _ if controls.bypass => ("Bypassed", DIM_TEXT, "You are hearing the input as it is."),
            Mode::Separate if controls.freeze => {
                ("Frozen", COOL, "The stems stay as they are; nothing new is learnt.")
            }
            Mode::Separate if snapshot.instance.session.is_behind() => (
                "Worker behind",
                ALARM,
                "Learning cannot keep up. The sound goes on with the stems found so far; try a longer Refit.",
            ),
            Mode::Separate if has_stems => ("Tracking", GOOD, "Separating, and still learning new sounds."),
            Mode::Separate => {
                ("Listening", ACCENT, "Separating with the built-in piano, until it has learnt this one.")
            }
            Mode::Denoise if controls.learn_noise => ("Learning the noise", ACCENT, "Play only noise."),
            Mode::Denoise if state.noise.is_some() => {
                ("Using the learnt noise", COOL, "It is saved with the project.")
            }
            Mode::Denoise => ("Tracking the noise", GOOD, "The noise is estimated as the music plays."),
            Mode::Repair if self.is_repairing => ("Repairing", ACCENT, "Damage is being filled."),
            Mode::Repair => ("Watching for dropouts", GOOD, "Undamaged sound passes through unchanged."),
        }
    }

    fn components(&mut self, ui: &Ui, snapshot: &Snapshot, mut row: Rect) {
        let model = snapshot.state.model.as_deref();
        let (stems, components) = model.map_or((0, 0), |model| (model.labels().len(), model.components()));
        self.counts.extend(std::iter::repeat_n(components, self.unplotted_columns / COLUMNS_A_POINT));
        self.unplotted_columns %= COLUMNS_A_POINT;
        self.counts.drain(..self.counts.len().saturating_sub(COUNT_POINTS));
        let most = self.counts.iter().copied().fold(1, usize::max) as f32;
        let mut heights = vec![0.0; COUNT_POINTS - self.counts.len()];
        heights.extend(self.counts.iter().map(|&count| count as f32 / most));
        if row.width() > PLOTTED_WIDTH {
            theme::area(ui.painter(), row.cut_right(84.0).shrink2(vec2(0.0, 9.0)), &heights, DIM_TEXT);
            row.cut_right(10.0);
        }
        let text = format!("{}  ·  {}", counted(stems, "stem"), counted(components, "component"));
        let tip = "Components are the building blocks of stems. Unbraid keeps as many as the sound needs; \
                   the curve shows the last half minute.";
        label(ui, row, Align2::RIGHT_CENTER, &text, DIM_TEXT, tip);
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn label(ui: &Ui, row: Rect, anchor: Align2, text: &str, ink: Color32, tip: &str) {
    let rect = theme::text(ui.painter(), anchor.pos_in_rect(&row), anchor, text, BODY, ink);
    let response = ui.interact(rect, Id::unique(tip), Sense::hover()).on_hover_text(tip);
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, text));
}

/// Takes room from the right of `row` for the meanings of colours.
pub fn legend(ui: &Ui, row: &mut Rect, entries: [(&str, Color32); 2]) {
    for (name, colour) in entries {
        let text =
            theme::text(ui.painter(), row.right_center(), Align2::RIGHT_CENTER, name, theme::SMALL, DIM_TEXT);
        ui.painter().rect_filled(
            Rect::from_center_size(text.left_center() - vec2(9.0, 0.0), vec2(8.0, 8.0)),
            2.0,
            colour,
        );
        row.cut_right(text.width() + 30.0);
    }
}

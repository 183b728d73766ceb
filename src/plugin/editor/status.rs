//! The bar over the picture: what the engine is doing, and what it has found.

use std::collections::VecDeque;

use egui::{Align2, Color32, FontId, Id, Rect, Ui, vec2};

use super::snapshot::Snapshot;
use super::theme::{self, ACCENT, ALARM, BODY, COOL, Cut, DIM_TEXT, GAP, GOOD, SMALL, TEXT};
use super::widgets::{self, Face};
use crate::live::{Column, Owner};
use crate::settings::Mode;

/// The component count is plotted at this many moments, half a second apart.
const COUNT_POINTS: usize = 60;
const PLOT_WIDTH: f32 = 84.0;
/// With less room than this, the stems are not counted.
const STEMS_WIDTH: f32 = 190.0;
const COLUMNS_A_POINT: usize = Column::PER_SECOND / 2;

#[derive(Default)]
pub struct StatusBar {
    counts: VecDeque<usize>,
    unplotted_columns: usize,
    /// The number of repairs since the editor opened.
    repairs: usize,
    is_repairing: bool,
}

impl StatusBar {
    pub fn push(&mut self, column: &Column) {
        self.unplotted_columns += 1;
        let is_repairing = column.owner.contains(&Owner::Filled);
        self.repairs += usize::from(is_repairing && !self.is_repairing);
        self.is_repairing = is_repairing;
    }

    /// Draws the bar. In the app's Separate, the count of components is the one at the roll's time,
    /// `seconds`.
    pub fn show(&mut self, ui: &Ui, snapshot: &Snapshot, mut row: Rect, seconds: f64) {
        let (state, colour, tip) = self.state(snapshot);
        ui.painter().circle_filled(row.left_center() + vec2(8.0, 0.0), 7.0, colour.gamma_multiply(0.2));
        ui.painter().circle_filled(row.cut_left(20.0).left_center() + vec2(8.0, 0.0), 3.5, colour);
        row.cut_left(label(ui, row, Align2::LEFT_CENTER, &state, TEXT, tip).width() + GAP);
        match (snapshot.controls.settings.mode, snapshot.remote) {
            (Mode::Separate, None) => self.components(ui, snapshot, row),
            (Mode::Separate, Some(_)) => {
                let tip = "The building blocks that pruning has kept, in this part of the recording.";
                let count = snapshot.findings.components_at(seconds);
                count.inspect(|&count| {
                    _ = label(ui, row, Align2::LEFT_CENTER, &counted(count, "component"), DIM_TEXT, tip)
                });
            }
            (Mode::Denoise, _) => legend(ui, &mut row, &[("Kept", COOL), ("Removed", ALARM)]),
            (Mode::Repair, _) => {
                let tip = "The repairs made since this window was opened.";
                row.cut_left(
                    label(ui, row, Align2::LEFT_CENTER, &counted(self.repairs, "repair"), DIM_TEXT, tip)
                        .width(),
                );
                legend(ui, &mut row, &[("Intact", COOL), ("Filled", ACCENT)]);
            }
        }
    }

    /// The status's text, colour and tooltip. In the app they describe the analysis or the sound device, and
    /// otherwise the live engine.
    fn state(&self, snapshot: &Snapshot) -> (String, Color32, &'static str) {
        let (share, is_separating) =
            (snapshot.findings.share_shown, snapshot.controls.settings.mode == Mode::Separate);
        let (state, colour, tip) = match snapshot.remote.map(|remote| remote.state().fault.is_some()) {
            Some(_) if is_separating && share < 1.0 => {
                let tip = "The notes fill in from where you are looking. Those that are there can be edited.";
                return (format!("Analysing {:.0}%", 100.0 * share), ACCENT, tip);
            }
            Some(true) => {
                ("No sound", ALARM, "No sound device can be used. Editing and exporting still work.")
            }
            Some(false) if is_separating => ("Ready", GOOD, "The whole recording has been analysed."),
            _ => self.engine_state(snapshot),
        };
        (state.into(), colour, tip)
    }

    fn engine_state(&self, snapshot: &Snapshot) -> (&'static str, Color32, &'static str) {
        let (controls, state) = (&snapshot.controls, &snapshot.state);
        let has_stems = state.model.as_ref().is_some_and(|model| !model.labels().is_empty());
        match controls.settings.mode {
            _ if snapshot.params.bypass.value() => {
                ("Bypassed", DIM_TEXT, "You are hearing the input as it is.")
            }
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
        let components = counted(components, "component");
        let text = if row.width() > STEMS_WIDTH {
            format!("{components} in {}", counted(stems, "stem"))
        } else {
            components
        };
        let tip = "Components are the building blocks of stems. Pruning keeps as many as the sound needs; \
                   the curve shows the last half minute.";
        row.cut_left(label(ui, row, Align2::LEFT_CENTER, &text, DIM_TEXT, tip).width() + GAP);
        if row.width() > PLOT_WIDTH {
            theme::area(ui.painter(), row.cut_left(PLOT_WIDTH).shrink2(vec2(0.0, 4.0)), &heights, DIM_TEXT);
        }
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn label(ui: &Ui, row: Rect, anchor: Align2, text: &str, ink: Color32, tip: &str) -> Rect {
    widgets::label(ui, row, anchor, Face::new(text, tip).named(tip).coloured(ink), BODY - 1.0).rect
}

/// Takes room from the right of `row` for the meanings of colours, if it has room for them all.
pub fn legend(ui: &Ui, row: &mut Rect, entries: &[(impl AsRef<str>, Color32)]) {
    const SWATCH_POINTS: f32 = 24.0;
    let lay_out =
        |name: &str| ui.painter().layout_no_wrap(name.into(), FontId::proportional(SMALL), DIM_TEXT);
    let galleys = Vec::from_iter(entries.iter().map(|(name, colour)| (lay_out(name.as_ref()), *colour)));
    if galleys.iter().map(|(galley, _)| galley.size().x + SWATCH_POINTS).sum::<f32>() > row.width() {
        return;
    }
    for (galley, colour) in galleys.into_iter().rev() {
        let place = row.cut_right(galley.size().x + SWATCH_POINTS);
        let swatch =
            Rect::from_center_size(place.left_center() + vec2(SWATCH_POINTS - 9.0, 0.0), vec2(8.0, 8.0));
        ui.painter().rect_filled(swatch, 2.0, colour);
        widgets::announce(ui, place, Id::unique("legend").with(galley.text()), galley.text());
        ui.painter().galley(
            place.left_center() + vec2(SWATCH_POINTS, -0.5 * galley.size().y),
            galley,
            DIM_TEXT,
        );
    }
}

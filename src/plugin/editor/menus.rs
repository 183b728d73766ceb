//! The preset and model menus, and the files behind them.

use std::path::Path;

use egui::{Rect, Ui};
use nice_plug::prelude::Param;

use super::browser::{Browser, Errand};
use super::view::Shared;
use super::widgets::{self, Face};
use super::{host, theme};
use crate::error::{Error, Result};
use crate::files::{self, Overwrite, Preset};
use crate::live::SLOTS;
use crate::plugin::params::Assign;
use crate::settings::Settings;

pub struct Menus {
    /// The defaults, the built-in presets, then the files that have been loaded.
    presets: Vec<Preset>,
    browser: Browser,
    /// Shown until the user dismisses it.
    notice: Option<String>,
}

impl Default for Menus {
    fn default() -> Self {
        let description = "Every setting as it was when Unbraid was inserted.".into();
        let default = Preset { name: "default".into(), description, settings: Settings::default() };
        Self {
            presets: [vec![default], Preset::built_in()].concat(),
            browser: Browser::default(),
            notice: None,
        }
    }
}

/// Stays true while each parameter is at the value that it is given.
struct Matches(bool);

impl Assign for Matches {
    fn assign<P: Param>(&mut self, param: &P, value: P::Plain) {
        self.0 &= host::is_at(param, value);
    }
}

impl Menus {
    pub fn preset_menu(&mut self, ui: &Ui, shared: &Shared, rect: Rect) {
        let current = self.presets.iter().rposition(|preset| {
            let mut matches = Matches(true);
            shared.params.express(&preset.settings, &mut matches);
            matches.0
        });
        let shown = current.map_or("Custom".into(), |index| title(&self.presets[index].name));
        widgets::menu(
            ui,
            rect,
            Face::new(&shown, "Starting points for common jobs.").named("Presets"),
            |ui| {
                for (index, preset) in self.presets.iter().enumerate() {
                    let item = ui.selectable_label(current == Some(index), title(&preset.name));
                    if item.on_hover_text(&preset.description).clicked() {
                        shared.params.express(&preset.settings, &mut { shared.host });
                    }
                }
                ui.separator();
                if ui.button("Load preset file…").clicked() {
                    self.browser.open(Errand::LoadPreset);
                }
            },
        );
    }

    pub fn model_menu(&mut self, ui: &Ui, shared: &Shared, rect: Rect) {
        let face = Face::new("Model", "Keep the stems that were learnt, to use on another take or project.");
        widgets::menu(ui, rect, face, |ui| {
            if ui.button("Load model…").clicked() {
                self.browser.open(Errand::LoadModel);
            }
            if ui.add_enabled(shared.learnt.model.is_some(), egui::Button::new("Save model…")).clicked() {
                self.browser.open(Errand::SaveModel);
            }
        });
    }

    pub fn show_dialogs(&mut self, ui: &Ui, shared: &Shared) {
        if let Some((errand, path)) = self.browser.show(ui.ctx()) {
            match self.run(errand, &path, shared) {
                Ok(()) => self.browser.close(),
                Err(error) => self.browser.complain(error.to_string()),
            }
        }
        let Some(notice) = &self.notice else { return };
        let dialog = theme::dialog("notice").show(ui.ctx(), |ui| {
            ui.set_width(360.0);
            ui.label(notice);
            ui.button("OK").clicked()
        });
        if dialog.inner || dialog.should_close() {
            self.notice = None;
        }
    }

    fn run(&mut self, errand: Errand, path: &Path, shared: &Shared) -> Result<()> {
        match errand {
            Errand::LoadPreset => {
                let preset = Preset::load(path)?;
                shared.params.express(&preset.settings, &mut { shared.host });
                self.presets.retain(|known| *known != preset);
                self.presets.push(preset);
            }
            Errand::LoadModel => {
                let model = files::read_model(path)?;
                let stems = model.labels().len();
                self.notice = (stems > SLOTS).then(|| {
                    format!("This model has {stems} stems and there are {SLOTS} slots, so its outermost notes are left out.")
                });
                shared.instance.revise(|learnt, reserved| {
                    learnt.forget_model(reserved);
                    learnt.set_model(model, reserved);
                });
            }
            Errand::SaveModel => {
                let model = shared
                    .learnt
                    .model
                    .as_deref()
                    .ok_or(Error::Invalid("there is no model to save".into()))?;
                // The browser has asked before replacing a file.
                files::write_model(path, model, &Overwrite { force: true, inputs: Vec::new() })?;
            }
        }
        Ok(())
    }
}

/// "remove-pedal" becomes "Remove pedal".
fn title(name: &str) -> String {
    let mut letters = name.chars().map(|letter| if letter == '-' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

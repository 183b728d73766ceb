//! The preset and model menus, and the files behind them and behind the edits.

use std::path::Path;

use egui::{Rect, Ui};
use nice_plug::prelude::Param;

use super::browser::{Browser, Errand};
use super::host;
use super::snapshot::Snapshot;
use super::theme::{self, ALARM};
use super::widgets::{self, Face};
use crate::error::{Error, Result};
use crate::files::{self, OutputFile, Overwrite, Preset};
use crate::plugin::params::Assign;
use crate::settings::Settings;

pub struct Menus {
    /// The defaults, the built-in presets, then the files that have been loaded.
    presets: Vec<Preset>,
    browser: Browser,
}

impl Default for Menus {
    fn default() -> Self {
        let description = "Every setting as it was when Unbraid was inserted.".into();
        let default = Preset { name: "default".into(), description, settings: Settings::default() };
        // Clipping is restored only in files.
        let playable = Preset::built_in().into_iter().filter(|preset| !preset.settings.clipping);
        Self { presets: [default].into_iter().chain(playable).collect(), browser: Browser::default() }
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
    pub fn preset_menu(&mut self, ui: &Ui, snapshot: &Snapshot, rect: Rect) {
        let current = self.presets.iter().rposition(|preset| {
            let mut matches = Matches(true);
            snapshot.params.express(&preset.settings, &mut matches);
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
                        snapshot.params.express(&preset.settings, &mut { snapshot.host });
                    }
                }
                ui.separator();
                if ui.button("Load preset file…").clicked() {
                    self.browser.open(Errand::LoadPreset);
                }
            },
        );
    }

    pub fn model_menu(&mut self, ui: &Ui, snapshot: &Snapshot, rect: Rect) {
        let face = Face::new("Model", "Keep the stems that were learnt, to use on another take or project.");
        widgets::menu(ui, rect, face, |ui| {
            if ui.button("Load model…").clicked() {
                self.browser.open(Errand::LoadModel);
            }
            if ui.add_enabled(snapshot.state.model.is_some(), egui::Button::new("Save model…")).clicked() {
                self.browser.open(Errand::SaveModel);
            }
        });
    }

    pub fn open(&mut self, errand: Errand) {
        self.browser.open(errand);
    }

    pub fn show_dialogs(&mut self, ui: &Ui, snapshot: &Snapshot) {
        tell_of_refusal(ui, snapshot);
        if let Some((errand, path)) = self.browser.show(ui.ctx()) {
            match self.run(errand, &path, snapshot) {
                Ok(()) => self.browser.close(),
                Err(error) => self.browser.complain(error.to_string()),
            }
        }
    }

    fn run(&mut self, errand: Errand, path: &Path, snapshot: &Snapshot) -> Result<()> {
        match errand {
            Errand::LoadPreset => {
                let preset = Preset::load(path)?;
                snapshot.params.express(&preset.settings, &mut { snapshot.host });
                self.presets.retain(|known| *known != preset);
                self.presets.push(preset);
            }
            Errand::LoadModel => {
                let model = files::read_model(path)?;
                snapshot.instance.revise(|state, reserved| {
                    state.forget_model(reserved);
                    state.set_model(model, reserved);
                });
            }
            Errand::SaveModel => {
                let model = snapshot
                    .state
                    .model
                    .as_deref()
                    .ok_or(Error::Invalid("there is no model to save".into()))?;
                save(path, &model.to_json())?;
            }
            Errand::LoadEdits => {
                let file = files::read_edits(path)?.delayed(snapshot.instance.file_start_seconds.load());
                let file = file.map_err(|cause| Error::file(path, cause))?;
                if file.edits().is_empty() {
                    return Err(Error::file(path, "it has no edits"));
                }
                snapshot.instance.edit(|history| history.replace(file));
            }
            Errand::SaveEdits => {
                let file = snapshot.edits.delayed(-snapshot.instance.file_start_seconds.load());
                save(path, file.map_err(|cause| Error::file(path, cause))?.text())?;
            }
        }
        Ok(())
    }
}

/// Writes a file whole or not at all. The browser has asked before replacing one.
fn save(path: &Path, text: &str) -> Result<()> {
    let mut file = OutputFile::new(path, &Overwrite { force: true, inputs: Vec::new() })?;
    file.write(text.as_bytes())?;
    file.commit()
}

/// Many hosts say nothing when a plugin refuses its state.
fn tell_of_refusal(ui: &Ui, snapshot: &Snapshot) {
    let Some(cause) = snapshot.instance.refusal().clone() else { return };
    let dialog = theme::dialog("refusal").show(ui.ctx(), |ui| {
        ui.set_width(440.0);
        ui.colored_label(ALARM, format!("The saved settings could not be opened: {cause}."));
        ui.label("Saving the project now would replace them. To keep them, save it under another name.");
        ui.add_space(8.0);
        ui.button("Close").clicked()
    });
    if dialog.inner {
        *snapshot.instance.refusal() = None;
    }
}

/// "remove-pedal" becomes "Remove pedal".
fn title(name: &str) -> String {
    let mut letters = name.chars().map(|letter| if letter == '-' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

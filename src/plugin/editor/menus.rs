//! The preset and model menus, and the loading and saving of presets, models, edits and scores.

use std::path::{Path, PathBuf};

use egui::{Rect, Ui};
use nice_plug::prelude::Param;

use super::browser::{Browser, Purpose, Request};
use super::host;
use super::snapshot::Snapshot;
use super::widgets::{self, Face};
use crate::edit::EditsFile;
use crate::error::{Error, Result};
use crate::files::{self, OutputFile, Overwrite, Preset};
use crate::plugin::fader_lines;
use crate::plugin::params::Assign;
use crate::settings::Settings;
use crate::take::ScoreCheck;

pub const SCORE_EXTENSIONS: &[&str] = &["musicxml", "mxl", "xml", "mid", "midi"];

/// What a file is being chosen for.
#[derive(Clone, Copy)]
pub enum FileAction {
    LoadPreset,
    LoadModel,
    SaveModel,
    LoadEdits,
    SaveEdits,
    LoadScore,
}

pub struct Menus {
    /// The defaults, the built-in presets, then the files that have been loaded.
    presets: Vec<Preset>,
    browser: Browser<FileAction>,
    /// Edits that have been read from a file, until the user has said whether they are added to the others or
    /// replace them.
    offered: Option<EditsFile>,
}

impl Default for Menus {
    fn default() -> Self {
        let description = "Every setting as it was when Unbraid was inserted.".into();
        let default = Preset { name: "default".into(), description, settings: Settings::default() };
        // Clipping is restored only in files.
        let playable = Preset::built_in().into_iter().filter(|preset| !preset.settings.clipping);
        Self {
            presets: [default].into_iter().chain(playable).collect(),
            browser: Browser::default(),
            offered: None,
        }
    }
}

/// Checks whether the parameters already have all the values that it is given.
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
                    self.open(FileAction::LoadPreset);
                }
            },
        );
    }

    pub fn model_menu(&mut self, ui: &Ui, snapshot: &Snapshot, rect: Rect) {
        let face = Face::new("Model", "Keep the stems that were learnt, to use on another take or project.");
        widgets::menu(ui, rect, face, |ui| {
            if ui.button("Load model…").clicked() {
                self.open(FileAction::LoadModel);
            }
            if ui.add_enabled(snapshot.state.model.is_some(), egui::Button::new("Save model…")).clicked() {
                self.open(FileAction::SaveModel);
            }
        });
    }

    pub fn open(&mut self, file_action: FileAction) {
        let request = match file_action {
            FileAction::LoadPreset => Request::new("Load a preset", Purpose::Load, &["toml"]),
            FileAction::LoadModel => Request::new("Load a model", Purpose::Load, &["json"]),
            FileAction::SaveModel => Request::new("Save the model", Purpose::Save, &["json"]),
            FileAction::LoadEdits => Request::new("Load edits", Purpose::Load, &["txt"]),
            FileAction::SaveEdits => Request::new("Save the edits", Purpose::Save, &["txt"]),
            FileAction::LoadScore => Request::new("Load a score", Purpose::Load, SCORE_EXTENSIONS),
        };
        self.browser.open(file_action, request);
    }

    pub fn browse_in(&mut self, folder: &Path) {
        self.browser.folder = folder.into();
    }

    pub fn show_dialogs(&mut self, ui: &Ui, snapshot: &Snapshot) {
        show_refusal(ui, snapshot);
        self.ask_about_offered_edits(ui, snapshot);
        if let Some((file_action, path)) = self.browser.show(ui.ctx()) {
            match self.run(file_action, &path, snapshot) {
                Ok(()) => self.browser.close(),
                Err(error) => self.browser.complain(error.to_string()),
            }
        }
    }

    fn ask_about_offered_edits(&mut self, ui: &Ui, snapshot: &Snapshot) {
        let Some(offered) = &self.offered else { return };
        let [in_file, here] = [offered, &*snapshot.edits].map(|file| file.edits().len());
        let question =
            format!("Add the file's edits ({in_file}) to those that are here ({here}), or replace those?");
        let Some(answer) = widgets::ask(ui.ctx(), &question, &["Add", "Replace", "Cancel"]) else { return };
        if answer != "Cancel" {
            load_edits(snapshot, offered, answer == "Add");
        }
        self.offered = None;
    }

    pub fn run(&mut self, file_action: FileAction, path: &Path, snapshot: &Snapshot) -> Result<()> {
        match file_action {
            FileAction::LoadPreset => {
                let preset = Preset::load(path)?;
                snapshot.params.express(&preset.settings, &mut { snapshot.host });
                self.presets.retain(|known| *known != preset);
                self.presets.push(preset);
            }
            FileAction::LoadModel => {
                let model = files::read_model(path)?;
                snapshot.instance.revise(|state, reserved| {
                    state.forget_model(reserved);
                    state.set_model(model, reserved);
                });
            }
            FileAction::SaveModel => {
                let model = snapshot
                    .state
                    .model
                    .as_deref()
                    .ok_or(Error::Invalid("there is no model to save".into()))?;
                save(path, model.to_json().as_bytes(), Vec::new())?;
            }
            FileAction::LoadEdits => {
                let file = files::read_edits(path)?.delayed(snapshot.instance.file_start_seconds.load());
                let file = file.map_err(|cause| Error::file(path, cause))?;
                if file.edits().is_empty() {
                    return Err(Error::file(path, "it has no edits"));
                }
                match snapshot.edits.edits() {
                    [] => load_edits(snapshot, &file, true),
                    _ => self.offered = Some(file),
                }
            }
            FileAction::LoadScore => {
                *snapshot.instance.score() = Some(ScoreCheck::start(&snapshot.instance.take, path)?)
            }
            FileAction::SaveEdits => {
                let file = snapshot.edits.delayed(-snapshot.instance.file_start_seconds.load());
                let faders = Vec::from_iter(
                    fader_lines::of(snapshot.params)
                        .map(|(_, line)| line)
                        .filter(|_| snapshot.remote.is_some()),
                );
                let file = file.and_then(|file| file.amended(&[], &faders));
                save(path, file.map_err(|cause| Error::file(path, cause))?.text().as_bytes(), Vec::new())?;
            }
        }
        Ok(())
    }
}

/// Adds a `file` to the edits, or replaces them with it. In the app, its lines for the faders set the faders
/// instead.
fn load_edits(snapshot: &Snapshot, file: &EditsFile, is_added: bool) {
    let (mut file, mut host) = (file.clone(), snapshot.host);
    if snapshot.remote.is_some() {
        let levels;
        (file, levels) = fader_lines::split(&file, snapshot.params);
        for (fader, db) in levels {
            db.or((!is_added).then_some(0.0)).inspect(|&db| host.assign(fader, db));
        }
    }
    let joined = if is_added && !snapshot.edits.edits().is_empty() {
        snapshot.edits.joined(&file).ok()
    } else {
        Some(file)
    };
    joined.into_iter().for_each(|file| snapshot.instance.edit(|history| history.replace(file)));
}

/// Writes a file whole or not at all, and never over one of some `inputs`. The browser has asked before replacing any other.
pub fn save(path: &Path, bytes: &[u8], inputs: Vec<PathBuf>) -> Result<()> {
    let mut file = OutputFile::new(path, &Overwrite { force: true, inputs })?;
    file.write(bytes)?;
    file.commit()
}

/// Shows why a saved state was refused, since many hosts say nothing.
fn show_refusal(ui: &Ui, snapshot: &Snapshot) {
    let Some(cause) = snapshot.instance.refusal().clone() else { return };
    let text = format!(
        "The saved settings could not be opened: {cause}.\n\n\
         Saving the project now would replace them. To keep them, save it under another name."
    );
    if widgets::ask(ui.ctx(), &text, &["Close"]).is_some() {
        *snapshot.instance.refusal() = None;
    }
}

/// "remove-pedal" becomes "Remove pedal".
fn title(name: &str) -> String {
    let mut letters = name.chars().map(|letter| if letter == '-' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

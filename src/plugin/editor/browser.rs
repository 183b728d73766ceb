//! A file chooser inside the editor. A native one would block the host, or outlive the plugin.

use std::path::{Path, PathBuf};

use egui::{Context, Key, RichText, ScrollArea, TextEdit, Ui};

use super::theme::{self, ACCENT, ALARM, DIM_TEXT, TEXT};

const PARENT: &str = "..";
const LIST_HEIGHT: f32 = 250.0;

/// What a file is being chosen for.
#[derive(Clone, Copy, PartialEq)]
pub enum Errand {
    LoadPreset,
    LoadModel,
    SaveModel,
    LoadEdits,
    SaveEdits,
}

impl Errand {
    fn title_and_extension(self) -> (&'static str, &'static str) {
        match self {
            Self::LoadPreset => ("Load a preset", "toml"),
            Self::LoadModel => ("Load a model", "json"),
            Self::SaveModel => ("Save the model", "json"),
            Self::LoadEdits => ("Load edits", "txt"),
            Self::SaveEdits => ("Save the edits", "txt"),
        }
    }

    fn is_saving(self) -> bool {
        matches!(self, Self::SaveModel | Self::SaveEdits)
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ListedFile {
    is_file: bool,
    name: String,
}

#[derive(Default)]
pub struct Browser {
    /// Present while the dialog is open.
    errand: Option<Errand>,
    folder: PathBuf,
    entries: Vec<ListedFile>,
    /// A name in the folder, or a whole path.
    typed: String,
    complaint: String,
    /// The existing file that the user has been warned about.
    replacing: Option<PathBuf>,
}

impl Browser {
    /// Opens in the last folder used, or else at home.
    pub fn open(&mut self, errand: Errand) {
        self.errand = Some(errand);
        let last = Some(self.folder.clone()).filter(|folder| folder.is_dir());
        self.enter(last.or_else(std::env::home_dir).unwrap_or_else(std::env::temp_dir), errand);
    }

    pub fn close(&mut self) {
        self.errand = None;
    }

    pub fn complain(&mut self, complaint: String) {
        self.complaint = complaint;
    }

    /// Draws the dialog if it is open, and returns the file once one is chosen.
    pub fn show(&mut self, egui: &Context) -> Option<(Errand, PathBuf)> {
        let errand = self.errand?;
        let dialog = theme::dialog("browser").show(egui, |ui| {
            ui.set_width(480.0);
            ui.spacing_mut().item_spacing.y = 6.0;
            ui.label(RichText::new(errand.title_and_extension().0).size(17.0));
            ui.add(egui::Label::new(RichText::new(self.folder.to_string_lossy()).color(DIM_TEXT)).truncate());
            ui.separator();
            let picked = self.list(ui);
            ui.separator();
            self.confirmation(ui, errand) || picked
        });
        if dialog.should_close() {
            self.close();
        }
        dialog.inner.then(|| self.choose(errand)).flatten().map(|path| (errand, path))
    }

    /// Returns whether an entry was opened: a folder by a click, a file by a double click.
    fn list(&mut self, ui: &mut Ui) -> bool {
        let mut picked = false;
        let area = ScrollArea::vertical()
            .max_height(LIST_HEIGHT)
            .min_scrolled_height(LIST_HEIGHT)
            .auto_shrink(false);
        area.show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            ui.with_layout(egui::Layout::top_down_justified(egui::Align::LEFT), |ui| {
                for ListedFile { is_file, name } in &self.entries {
                    let (text, ink) = match name.as_str() {
                        PARENT => ("Up one folder".into(), DIM_TEXT),
                        _ if *is_file => (name.clone(), ACCENT),
                        _ => (format!("{name}/"), TEXT),
                    };
                    let item = ui.selectable_label(*name == self.typed, RichText::new(text).color(ink));
                    if item.clicked() {
                        self.typed.clone_from(name);
                        picked = !is_file || item.double_clicked();
                    }
                }
            });
        });
        picked
    }

    /// Returns whether the name was confirmed.
    fn confirmation(&mut self, ui: &mut Ui, errand: Errand) -> bool {
        let verb = match errand.is_saving() {
            true if self.replacing == Some(self.target(errand)) => "Replace",
            true => "Save",
            false => "Load",
        };
        ui.spacing_mut().interact_size.y = 26.0;
        let row = ui.horizontal(|ui| {
            let caption = ui.label("File");
            let field = TextEdit::singleline(&mut self.typed).hint_text("A name, or a whole path").margin(5);
            let field = ui.add(field.desired_width(304.0)).labelled_by(caption.id);
            let confirmed = ui.button(verb).clicked();
            if ui.button("Cancel").clicked() {
                self.close();
            }
            confirmed || (field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)))
        });
        if !self.complaint.is_empty() {
            ui.colored_label(ALARM, &self.complaint);
        }
        row.inner && !self.typed.trim().is_empty()
    }

    fn target(&self, errand: Errand) -> PathBuf {
        let mut path = self.folder.join(self.typed.trim());
        let extension = errand.title_and_extension().1;
        if errand.is_saving() && !path.is_dir() && !has_extension(&path, extension) {
            path.add_extension(extension);
        }
        path
    }

    /// Enters a folder, warns before replacing a file, or returns the file.
    fn choose(&mut self, errand: Errand) -> Option<PathBuf> {
        let path = self.target(errand);
        if path.is_dir() {
            self.enter(path, errand);
            None
        } else if errand.is_saving() && path.exists() && self.replacing.as_ref() != Some(&path) {
            self.complaint = "That file exists already.".into();
            self.replacing = Some(path);
            None
        } else {
            Some(path)
        }
    }

    fn enter(&mut self, folder: PathBuf, errand: Errand) {
        let listing = folder.read_dir();
        self.complaint = listing.as_ref().err().map(ToString::to_string).unwrap_or_default();
        let entries = listing.into_iter().flatten().flatten().filter_map(|entry| {
            let (path, name) = (entry.path(), entry.file_name().into_string().ok()?);
            let is_wanted = path.is_dir() || has_extension(&path, errand.title_and_extension().1);
            (is_wanted && !name.starts_with('.')).then(|| ListedFile { is_file: !path.is_dir(), name })
        });
        self.entries = entries.collect();
        self.entries.sort();
        self.entries.insert(0, ListedFile { is_file: false, name: PARENT.into() });
        self.folder = folder.canonicalize().unwrap_or(folder);
        (self.typed, self.replacing) = (String::new(), None);
    }
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

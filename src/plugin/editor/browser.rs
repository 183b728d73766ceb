//! A file chooser inside the editor. A native one would block the host, or outlive the plugin.

use std::path::{Path, PathBuf};

use egui::{Context, Key, RichText, ScrollArea, TextEdit, Ui};

use super::theme::{self, ACCENT, ALARM, DIM_TEXT, TEXT};

const PARENT: &str = "..";
const LIST_HEIGHT: f32 = 250.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Load,
    Save,
    /// What is saved is a folder of files.
    SaveFolder,
}

/// What the file chooser is opened for.
#[derive(Clone)]
pub struct Request {
    pub title: &'static str,
    pub purpose: Purpose,
    /// The extensions of the files that are listed. A name that is saved with none of them gets the first.
    pub extensions: &'static [&'static str],
    /// The name that is offered when saving.
    pub name: String,
}

impl Request {
    pub fn new(title: &'static str, purpose: Purpose, extensions: &'static [&'static str]) -> Self {
        Self { title, purpose, extensions, name: String::new() }
    }

    pub fn lists(&self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| {
            self.extensions.iter().any(|listed| extension.eq_ignore_ascii_case(listed))
        })
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ListedFile {
    is_file: bool,
    name: String,
}

/// The file chooser. It returns each file with the `FileAction` that it was opened for.
pub struct Browser<FileAction> {
    /// Present while the dialog is open.
    file_action: Option<(FileAction, Request)>,
    /// The folder that is shown, or was last.
    pub folder: PathBuf,
    entries: Vec<ListedFile>,
    /// A name in the folder, or a whole path.
    typed: String,
    complaint: String,
    /// The existing file that the user has been warned about.
    replacing: Option<PathBuf>,
    /// Whether the name's field is to get the keyboard's focus.
    must_focus: bool,
}

impl<FileAction> Default for Browser<FileAction> {
    fn default() -> Self {
        let (folder, entries, typed, complaint) = Default::default();
        Self { file_action: None, folder, entries, typed, complaint, replacing: None, must_focus: false }
    }
}

impl<FileAction: Copy> Browser<FileAction> {
    /// Opens in the last folder used, or else at home.
    pub fn open(&mut self, file_action: FileAction, request: Request) {
        let last = Some(self.folder.clone()).filter(|folder| folder.is_dir());
        self.enter(last.or_else(std::env::home_dir).unwrap_or_else(std::env::temp_dir), &request);
        self.file_action = Some((file_action, request));
    }

    pub fn close(&mut self) {
        self.file_action = None;
    }

    pub fn complain(&mut self, complaint: String) {
        self.complaint = complaint;
    }

    /// Draws the dialog if it is open, and returns the file once one is chosen.
    pub fn show(&mut self, egui: &Context) -> Option<(FileAction, PathBuf)> {
        let (file_action, request) = self.file_action.clone()?;
        let dialog = theme::dialog("browser").show(egui, |ui| {
            ui.set_width(480.0);
            ui.spacing_mut().item_spacing.y = 6.0;
            ui.label(RichText::new(request.title).size(17.0));
            ui.add(egui::Label::new(RichText::new(self.folder.to_string_lossy()).color(DIM_TEXT)).truncate());
            ui.separator();
            let picked = self.list(ui);
            ui.separator();
            [self.confirmation(ui, &request), picked]
        });
        if dialog.should_close() {
            self.close();
        }
        let [is_confirmed, is_picked] = dialog.inner;
        (is_confirmed || is_picked)
            .then(|| self.choose(&request, is_picked))
            .flatten()
            .map(|path| (file_action, path))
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
    fn confirmation(&mut self, ui: &mut Ui, request: &Request) -> bool {
        let verb = match request.purpose {
            Purpose::Load => "Load",
            _ if self.replacing == Some(self.target(request)) => "Replace",
            _ => "Save",
        };
        ui.spacing_mut().interact_size.y = 26.0;
        let row = ui.horizontal(|ui| {
            let caption = ui.label("File");
            let field = TextEdit::singleline(&mut self.typed).hint_text("A name, or a whole path").margin(5);
            let field = ui.add(field.desired_width(304.0)).labelled_by(caption.id);
            if !ui.is_sizing_pass() && std::mem::take(&mut self.must_focus) {
                field.request_focus();
            }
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

    fn target(&self, request: &Request) -> PathBuf {
        let mut path = self.folder.join(self.typed.trim());
        if request.purpose == Purpose::Save && !path.is_dir() && !request.lists(&path) {
            path.add_extension(request.extensions[0]);
        }
        path
    }

    /// Enters a folder, warns before replacing something, or returns what is chosen.
    fn choose(&mut self, request: &Request, is_picked: bool) -> Option<PathBuf> {
        let path = self.target(request);
        if path.is_dir() && (is_picked || request.purpose != Purpose::SaveFolder) {
            self.enter(path, request);
            None
        } else if request.purpose != Purpose::Load && path.exists() && self.replacing.as_ref() != Some(&path)
        {
            let is_folder = request.purpose == Purpose::SaveFolder;
            self.complaint = if is_folder {
                "Any stems in that folder will be replaced."
            } else {
                "That file exists already."
            }
            .into();
            self.replacing = Some(path);
            None
        } else {
            Some(path)
        }
    }

    fn enter(&mut self, folder: PathBuf, request: &Request) {
        let listing = folder.read_dir();
        self.complaint = listing.as_ref().err().map(ToString::to_string).unwrap_or_default();
        let entries = listing.into_iter().flatten().flatten().filter_map(|entry| {
            let (path, name) = (entry.path(), entry.file_name().into_string().ok()?);
            let is_wanted = path.is_dir() || request.lists(&path);
            (is_wanted && !name.starts_with('.')).then(|| ListedFile { is_file: !path.is_dir(), name })
        });
        self.entries = entries.collect();
        self.entries.sort();
        self.entries.insert(0, ListedFile { is_file: false, name: PARENT.into() });
        self.folder = folder.canonicalize().unwrap_or(folder);
        (self.typed, self.replacing, self.must_focus) = (request.name.clone(), None, true);
    }
}

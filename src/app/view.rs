//! What the app's window shows: the editor on a recording, the buttons for its files, and the dialogs. It
//! asks before any edit or file is lost.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use egui::{Align2, Button, Context, Key, Modifiers, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::document::Document;
use super::export::Export;
use super::host::AppHost;
use super::player::{OutputQueue, Player};
use super::reader::Reader;
use crate::background::Background;
use crate::edit::Grouping;
use crate::error::{Error, Result, printable};
use crate::files::{AUDIO_EXTENSIONS, AudioFile};
use crate::plugin::editor::theme::{self, BACKGROUND, BODY, Cut, DIM_TEXT, TEXT};
use crate::plugin::editor::widgets::{self, Face};
use crate::plugin::editor::{self, Browser, Purpose, Request, SCORE_EXTENSIONS, View};
use crate::settings::Mode;

const EDITS_EXTENSIONS: &[&str] = &["txt"];
const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

/// What a file is being chosen for.
#[derive(Clone, Copy, PartialEq)]
enum FileAction {
    Open,
    SaveEdits,
    Audio,
    StemsOfSources,
    StemsOfKeys,
    Midi,
}

/// An action that closes the open recording.
enum Leaving {
    Open(PathBuf),
    Quit,
}

/// The result of a background job.
enum Done {
    Opened(PathBuf, Box<AudioFile>),
    /// An export has been written. It holds the message for the user.
    Exported(String),
}

/// An edit that an export cannot make. It analyses the recording anew, and may not find a note that the editor has shown.
struct Refused {
    line: String,
    cause: String,
}

/// The open recording. The player is the first field, so that it is dropped before the take that it reads.
struct Opened {
    _player: Player,
    view: View,
    document: Document,
}

pub struct AppView {
    /// The queue to the sound device, or why there is none.
    output: std::result::Result<Arc<OutputQueue>, String>,
    opened: Option<Opened>,
    browser: Browser<FileAction>,
    /// The running background job, with the title of its dialog.
    work: Option<(String, Background<Done>)>,
    /// The last export that was begun, so that it can be tried again.
    export: Option<(FileAction, PathBuf)>,
    /// The edit that has stopped that export, if any.
    refused: Option<Refused>,
    /// The action that waits for the user to say what becomes of the unsaved edits.
    leaving: Option<Leaving>,
    /// A message that is shown until the user closes it.
    notice: Option<String>,
    /// Whether the window is to close.
    pub has_quit: bool,
}

impl AppView {
    pub fn new(output: std::result::Result<Arc<OutputQueue>, String>, egui: &Context) -> Self {
        theme::install(egui);
        Self {
            output,
            opened: None,
            browser: Browser::default(),
            work: None,
            export: None,
            refused: None,
            leaving: None,
            notice: None,
            has_quit: false,
        }
    }

    pub fn document(&self) -> Option<&Document> {
        self.opened.as_ref().map(|opened| &opened.document)
    }

    pub fn title(&self) -> String {
        let named = |document: &Document| {
            format!("{}{} – Unbraid", document.name(), if document.is_unsaved() { " *" } else { "" })
        };
        self.document().map_or("Unbraid".into(), named)
    }

    /// Opens a recording, or loads a score or an edits file into the recording that is open.
    pub fn take_file(&mut self, path: &Path) {
        let is_a =
            |extensions: &'static [&'static str]| Request::new("", Purpose::Load, extensions).lists(path);
        match &mut self.opened {
            Some(Opened { view, .. }) if is_a(SCORE_EXTENSIONS) || is_a(EDITS_EXTENSIONS) => {
                let loaded = view.load(path, is_a(SCORE_EXTENSIONS));
                self.show_any_error(loaded);
            }
            _ => self.leave(Leaving::Open(path.into())),
        }
    }

    pub fn quit(&mut self) {
        self.leave(Leaving::Quit);
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let egui = &ui.ctx().clone();
        let dropped = egui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()));
        dropped.filter(|_| !has_dialog(ui)).inspect(|path| self.take_file(path));
        match self.opened.as_mut().map(|opened| opened.view.show(ui)) {
            Some(header) => self.file_buttons(ui, header),
            None => self.welcome(ui),
        }
        if let Some((file_action, path)) = self.browser.show(egui) {
            match self.run(file_action, path) {
                Ok(()) => self.browser.close(),
                Err(error) => self.browser.complain(error.to_string()),
            }
        }
        self.follow_work(egui);
        self.ask_about_refused_edit(egui);
        self.ask_before_leaving(egui);
        self.notice.take_if(|notice| widgets::ask(egui, notice, &["Close"]).is_some());
    }

    fn welcome(&mut self, ui: &Ui) {
        ui.painter().rect_filled(ui.clip_rect(), 0.0, BACKGROUND);
        let mut column = Rect::from_center_size(ui.max_rect().center(), vec2(520.0, 170.0));
        editor::name(ui.painter(), Rect::from_center_size(column.cut_top(56.0).center(), vec2(140.0, 28.0)));
        let lines = [
            ("Drop a recording here, to see its notes and mend them.", TEXT),
            ("WAV, FLAC, MP3, a video, and most else.", DIM_TEXT),
        ];
        for (text, ink) in lines {
            widgets::label(
                ui,
                column.cut_top(26.0),
                Align2::CENTER_CENTER,
                Face::new(text, "").coloured(ink),
                BODY + 1.0,
            );
        }
        if is_asked(ui, Rect::from_center_size(column.center(), vec2(120.0, 32.0)), OPEN, Key::O) {
            self.browse(FileAction::Open);
        }
    }

    fn file_buttons(&mut self, ui: &Ui, mut row: Rect) {
        let Some(document) = self.document() else { return };
        let (mode, is_analysed) =
            (document.instance.params.settings().mode, document.instance.take.findings().share_shown >= 1.0);
        let (mut file_action, is_separating) =
            (is_typed(ui, Key::E).then_some(FileAction::Audio), mode == Mode::Separate);
        let audio = match mode {
            Mode::Separate => "Audio, with the edits…",
            Mode::Denoise => "Denoised audio…",
            Mode::Repair => "Repaired audio…",
        };
        widgets::menu(
            ui,
            row.cut_right(88.0),
            Face::new("Export   ", "Write audio, stems or MIDI. Ctrl-E or Cmd-E is for audio.")
                .named("Export"),
            |ui| {
                let items = [
                    (audio, FileAction::Audio, true),
                    ("Stems by source…", FileAction::StemsOfSources, is_separating),
                    ("Stems by key…", FileAction::StemsOfKeys, is_separating),
                    ("MIDI…", FileAction::Midi, is_separating && is_analysed),
                ];
                for (text, action, is_possible) in items {
                    let item = ui
                        .add_enabled(is_possible, Button::new(text))
                        .on_disabled_hover_text("It needs Separate, and for MIDI the whole analysis.");
                    file_action = file_action.or(item.clicked().then_some(action));
                }
            },
        );
        row.cut_right(6.0);
        let tip = format!(
            "Save the edits and the faders as {}: Ctrl-S, or Cmd-S.",
            printable(&document.edits_path)
        );
        let is_saving =
            is_asked(ui, row.cut_right(56.0), Face::new("Save", &tip).enabled(document.is_unsaved()), Key::S);
        row.cut_right(6.0);
        file_action =
            file_action.or(is_asked(ui, row.cut_right(64.0), OPEN, Key::O).then_some(FileAction::Open));
        let (name, path) = (document.name(), printable(&document.path));
        widgets::label(
            ui,
            row.shrink2(vec2(14.0, 0.0)),
            Align2::LEFT_CENTER,
            Face::new(&name, &path).coloured(DIM_TEXT),
            BODY,
        );
        if is_saving {
            self.save();
        }
        file_action.into_iter().for_each(|file_action| self.browse(file_action));
    }

    fn browse(&mut self, file_action: FileAction) {
        let file_name = |path: Option<&std::ffi::OsStr>| path.unwrap_or_default().display().to_string();
        let (stem, edits_name) = self
            .document()
            .map(|document| {
                (file_name(document.path.file_stem()), file_name(document.edits_path.file_name()))
            })
            .unwrap_or_default();
        let (title, purpose, extensions, name): (_, _, &[&str], _) = match file_action {
            FileAction::Open => ("Open a recording", Purpose::Load, &AUDIO_EXTENSIONS, String::new()),
            FileAction::SaveEdits => ("Save the edits", Purpose::Save, EDITS_EXTENSIONS, edits_name),
            FileAction::Audio => (
                "Export audio, as WAV or FLAC",
                Purpose::Save,
                &["wav", "flac"],
                format!("{stem}-edited.wav"),
            ),
            FileAction::StemsOfSources | FileAction::StemsOfKeys => {
                ("Export a folder of stems", Purpose::SaveFolder, &[], format!("{stem}-stems"))
            }
            FileAction::Midi => {
                ("Export MIDI", Purpose::Save, &["mid", "midi"], format!("{stem}-edited.mid"))
            }
        };
        self.browser.open(file_action, Request { name, ..Request::new(title, purpose, extensions) });
    }

    fn run(&mut self, file_action: FileAction, path: PathBuf) -> Result<()> {
        let Some(Opened { document, view, .. }) =
            self.opened.as_mut().filter(|_| file_action != FileAction::Open)
        else {
            self.leave(Leaving::Open(path));
            return Ok(());
        };
        let grouping = match file_action {
            FileAction::SaveEdits => return document.save(&path),
            FileAction::Midi => {
                editor::save(&path, &view.midi(), document.inputs())?;
                self.notice = Some(format!("Wrote {}.", printable(&path)));
                return Ok(());
            }
            FileAction::StemsOfSources => Some(Grouping::Sources),
            FileAction::StemsOfKeys => Some(Grouping::Each),
            FileAction::Audio | FileAction::Open => None,
        };
        let (export, title) = (Export::of(document)?, format!("Writing {}", printable(&path)));
        self.export = Some((file_action, path.clone()));
        let work = Background::start(move |progress| {
            let told = match grouping {
                Some(grouping) => export.stems(&path, &grouping, progress),
                None => export.audio(&path, progress),
            };
            told.map(Done::Exported)
        })?;
        self.work = Some((title, work));
        Ok(())
    }

    /// Returns whether the edits have been saved. If they cannot go beside the recording, the user is asked for another place.
    fn save(&mut self) -> bool {
        let Some(Opened { document, .. }) = &mut self.opened else { return true };
        let path = document.edits_path.clone();
        let saved = match document.would_lose_file() {
            true => Err(Error::file(
                &path,
                "it has lines that are not in the editor; replace it, or give another name",
            )),
            false => document.save(&path),
        };
        if let Err(error) = &saved {
            self.browse(FileAction::SaveEdits);
            self.browser.complain(error.to_string());
        }
        saved.is_ok()
    }

    fn leave(&mut self, leaving: Leaving) {
        match self.document().is_some_and(Document::is_unsaved) {
            true => self.leaving = Some(leaving),
            false => self.go(leaving),
        }
    }

    fn ask_before_leaving(&mut self, egui: &Context) {
        let Some(name) = self.document().filter(|_| self.leaving.is_some()).map(Document::name) else {
            return;
        };
        let question = format!("The edits of {name} have not been saved.");
        let Some(answer) = widgets::ask(egui, &question, &["Save them", "Discard them", "Cancel"]) else {
            return;
        };
        let may_go = answer == "Discard them" || answer == "Save them" && self.save();
        self.leaving.take().filter(|_| may_go).into_iter().for_each(|leaving| self.go(leaving));
    }

    /// Quits, or starts to read another recording. The open one stays open until that has been read.
    fn go(&mut self, leaving: Leaving) {
        let Leaving::Open(path) = leaving else { return self.has_quit = true };
        let title = format!("Reading {}", printable(&path));
        let work = Background::start(move |progress| {
            AudioFile::open(&path, progress).map(|file| Done::Opened(path, Box::new(file)))
        });
        self.work = self.show_any_error(work).map(|work| (title, work));
    }

    fn follow_work(&mut self, egui: &Context) {
        let Some((title, work)) = &mut self.work else { return };
        let dialog = theme::dialog("work").show(egui, |ui| {
            ui.set_width(440.0);
            ui.label(&*title);
            let bar = ui.allocate_space(vec2(ui.available_width(), 26.0)).1;
            widgets::progress(ui, bar.shrink2(vec2(0.0, 10.0)), work.share_done());
            ui.button("Cancel").clicked()
        });
        egui.request_repaint_after(PROGRESS_INTERVAL);
        let result = work.take_result();
        self.work.take_if(|_| dialog.inner || result.is_some());
        if let Some(Err(Error::Edit { index, cause })) = result {
            // The job's dialog is modal, so the edits are still those that were exported.
            let line = self
                .document()
                .and_then(|document| Some(document.edits().ok()?.edits().get(index)?.to_string()));
            self.refused = Some(Refused { line: line.unwrap_or_default(), cause });
            return;
        }
        match result.and_then(|result| self.show_any_error(result)) {
            Some(Done::Opened(path, file)) => self.begin(&path, *file, egui),
            Some(Done::Exported(told)) => self.notice = Some(told),
            None => {}
        }
    }

    fn ask_about_refused_edit(&mut self, egui: &Context) {
        let Some((Refused { line, cause }, document)) = self.refused.as_ref().zip(self.document()) else {
            return;
        };
        let question = format!(
            "Nothing has been written, since `{line}` cannot be made in {}: {cause}.",
            document.name()
        );
        let Some(answer) = widgets::ask(egui, &question, &["Remove it and export", "Cancel"]) else { return };
        if let Some((file_action, path)) = self.export.clone().filter(|_| answer != "Cancel") {
            document.remove(line);
            let begun = self.run(file_action, path);
            self.show_any_error(begun);
        }
        self.refused = None;
    }

    fn begin(&mut self, path: &Path, file: AudioFile, egui: &Context) {
        // The old player must have stopped before the new one writes to the output queue.
        self.opened = None;
        let mut warnings =
            Vec::from_iter(file.warnings().iter().map(|warning| format!("{}: {warning}", printable(path))));
        let (document, error) = Document::open(path, Reader::new(file));
        warnings.extend(
            error.map(|error| {
                format!("The edits beside it cannot be read, and are left as they are. {error}")
            }),
        );
        self.notice = (!warnings.is_empty()).then(|| warnings.join("\n\n"));
        let (instance, remote) = (Arc::clone(&document.instance), Arc::clone(&document.remote));
        let mut view = View::new(instance, GuiContext::new(Arc::new(AppHost)), Some(remote), egui);
        self.browser.folder = document.folder();
        view.browse_in(&self.browser.folder);
        self.opened = Some(Opened { _player: Player::start(&document, self.output.clone()), view, document });
    }

    /// Shows any error to the user.
    fn show_any_error<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.notice = Some(error.to_string())).ok()
    }
}

const OPEN: Face = Face::new("Open…", "Open a recording: Ctrl-O, or Cmd-O. Or drop one on the window.");

/// Whether a button has been clicked, or its `key` typed.
fn is_asked(ui: &Ui, rect: Rect, face: Face, key: Key) -> bool {
    widgets::button(ui, rect, face, None).clicked() || face.is_enabled && is_typed(ui, key)
}

/// Whether a `key` has been pressed with Ctrl or Cmd, while no dialog is open.
fn is_typed(ui: &Ui, key: Key) -> bool {
    !has_dialog(ui) && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, key))
}

fn has_dialog(ui: &Ui) -> bool {
    ui.memory(|memory| memory.top_modal_layer().is_some())
}

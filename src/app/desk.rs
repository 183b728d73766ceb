//! What the app's window shows: the editor on a recording, the buttons for its files, and the dialogs. Nothing is lost unasked.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use egui::{Align2, Button, Context, Key, Modifiers, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::document::Document;
use super::export::Export;
use super::host::OwnHost;
use super::player::{Player, Speaker};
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
enum Errand {
    Open,
    SaveEdits,
    Audio,
    StemsOfSources,
    StemsOfKeys,
    Midi,
}

/// What would leave the recording that is open.
enum Leaving {
    Open(PathBuf),
    Quit,
}

/// What long work comes to.
enum Done {
    Opened(PathBuf, Box<AudioFile>),
    /// With what to tell the user.
    Exported(String),
}

/// An edit that an export cannot make. It analyses the recording anew, and may not find a note that the editor has shown.
struct Refused {
    line: String,
    cause: String,
}

/// The player comes first, so that it is gone before the take that it reads.
struct Opened {
    _player: Player,
    view: View,
    document: Document,
}

pub struct Desk {
    /// Or why there is none.
    speaker: std::result::Result<Arc<Speaker>, String>,
    opened: Option<Opened>,
    browser: Browser<Errand>,
    /// With what it is called.
    work: Option<(String, Background<Done>)>,
    /// The last that was begun, and any edit that has stopped it.
    export: Option<(Errand, PathBuf)>,
    refused: Option<Refused>,
    /// It waits for the user to say what becomes of the unsaved edits.
    leaving: Option<Leaving>,
    /// For the user to read.
    notice: Option<String>,
    /// Whether the window is to close.
    pub has_quit: bool,
}

impl Desk {
    pub fn new(speaker: std::result::Result<Arc<Speaker>, String>, egui: &Context) -> Self {
        theme::install(egui);
        Self {
            speaker,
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

    /// Opens a recording. With one open, a score or an edits file is loaded into that.
    pub fn take_file(&mut self, path: &Path) {
        let is_a =
            |extensions: &'static [&'static str]| Request::new("", Purpose::Load, extensions).lists(path);
        match &mut self.opened {
            Some(Opened { view, .. }) if is_a(SCORE_EXTENSIONS) || is_a(EDITS_EXTENSIONS) => {
                let loaded = view.load(path, is_a(SCORE_EXTENSIONS));
                self.tell_of(loaded);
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
        if let Some((errand, path)) = self.browser.show(egui) {
            match self.run(errand, path) {
                Ok(()) => self.browser.close(),
                Err(error) => self.browser.complain(error.to_string()),
            }
        }
        self.follow_work(egui);
        self.ask_of_refused(egui);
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
            self.browse(Errand::Open);
        }
    }

    fn file_buttons(&mut self, ui: &Ui, mut row: Rect) {
        let Some(document) = self.document() else { return };
        let (mode, is_analysed) =
            (document.instance.params.settings().mode, document.instance.take.findings().share_shown >= 1.0);
        let (mut errand, is_separating) =
            (is_typed(ui, Key::E).then_some(Errand::Audio), mode == Mode::Separate);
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
                    (audio, Errand::Audio, true),
                    ("Stems by source…", Errand::StemsOfSources, is_separating),
                    ("Stems by key…", Errand::StemsOfKeys, is_separating),
                    ("MIDI…", Errand::Midi, is_separating && is_analysed),
                ];
                for (text, own, is_possible) in items {
                    let item = ui
                        .add_enabled(is_possible, Button::new(text))
                        .on_disabled_hover_text("It needs Separate, and for MIDI the whole analysis.");
                    errand = errand.or(item.clicked().then_some(own));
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
        errand = errand.or(is_asked(ui, row.cut_right(64.0), OPEN, Key::O).then_some(Errand::Open));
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
        errand.into_iter().for_each(|errand| self.browse(errand));
    }

    fn browse(&mut self, errand: Errand) {
        let file_name = |path: Option<&std::ffi::OsStr>| path.unwrap_or_default().display().to_string();
        let (stem, edits_name) = self
            .document()
            .map(|own| (file_name(own.path.file_stem()), file_name(own.edits_path.file_name())))
            .unwrap_or_default();
        let (title, purpose, extensions, name): (_, _, &[&str], _) = match errand {
            Errand::Open => ("Open a recording", Purpose::Load, &AUDIO_EXTENSIONS, String::new()),
            Errand::SaveEdits => ("Save the edits", Purpose::Save, EDITS_EXTENSIONS, edits_name),
            Errand::Audio => (
                "Export audio, as WAV or FLAC",
                Purpose::Save,
                &["wav", "flac"],
                format!("{stem}-edited.wav"),
            ),
            Errand::StemsOfSources | Errand::StemsOfKeys => {
                ("Export a folder of stems", Purpose::SaveFolder, &[], format!("{stem}-stems"))
            }
            Errand::Midi => ("Export MIDI", Purpose::Save, &["mid", "midi"], format!("{stem}-edited.mid")),
        };
        self.browser.open(errand, Request { name, ..Request::new(title, purpose, extensions) });
    }

    fn run(&mut self, errand: Errand, path: PathBuf) -> Result<()> {
        let Some(Opened { document, view, .. }) = self.opened.as_mut().filter(|_| errand != Errand::Open)
        else {
            self.leave(Leaving::Open(path));
            return Ok(());
        };
        let grouping = match errand {
            Errand::SaveEdits => return document.save(&path),
            Errand::Midi => {
                editor::save(&path, &view.midi(), document.inputs())?;
                self.notice = Some(format!("Wrote {}.", printable(&path)));
                return Ok(());
            }
            Errand::StemsOfSources => Some(Grouping::Sources),
            Errand::StemsOfKeys => Some(Grouping::Each),
            Errand::Audio | Errand::Open => None,
        };
        let (export, title) = (Export::of(document)?, format!("Writing {}", printable(&path)));
        self.export = Some((errand, path.clone()));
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
            self.browse(Errand::SaveEdits);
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

    /// The recording that is open stays so until another has been read.
    fn go(&mut self, leaving: Leaving) {
        let Leaving::Open(path) = leaving else { return self.has_quit = true };
        let title = format!("Reading {}", printable(&path));
        let work = Background::start(move |progress| {
            AudioFile::open(&path, progress).map(|file| Done::Opened(path, Box::new(file)))
        });
        self.work = self.tell_of(work).map(|work| (title, work));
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
            // The dialog has kept the edits as they were.
            let line = self
                .document()
                .and_then(|document| Some(document.edits().ok()?.edits().get(index)?.to_string()));
            self.refused = Some(Refused { line: line.unwrap_or_default(), cause });
            return;
        }
        match result.and_then(|result| self.tell_of(result)) {
            Some(Done::Opened(path, file)) => self.begin(&path, *file, egui),
            Some(Done::Exported(told)) => self.notice = Some(told),
            None => {}
        }
    }

    fn ask_of_refused(&mut self, egui: &Context) {
        let Some((Refused { line, cause }, document)) = self.refused.as_ref().zip(self.document()) else {
            return;
        };
        let question = format!(
            "Nothing has been written, since `{line}` cannot be made in {}: {cause}.",
            document.name()
        );
        let Some(answer) = widgets::ask(egui, &question, &["Remove it and export", "Cancel"]) else { return };
        if let Some((errand, path)) = self.export.clone().filter(|_| answer != "Cancel") {
            document.remove(line);
            let begun = self.run(errand, path);
            self.tell_of(begun);
        }
        self.refused = None;
    }

    fn begin(&mut self, path: &Path, file: AudioFile, egui: &Context) {
        // The last player must be gone before the next has the speaker.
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
        let mut view = View::new(instance, GuiContext::new(Arc::new(OwnHost)), Some(remote), egui);
        self.browser.folder = document.folder();
        view.browse_in(&self.browser.folder);
        self.opened =
            Some(Opened { _player: Player::start(&document, self.speaker.clone()), view, document });
    }

    /// Has the user told of any error.
    fn tell_of<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.notice = Some(error.to_string())).ok()
    }
}

const OPEN: Face = Face::new("Open…", "Open a recording: Ctrl-O, or Cmd-O. Or drop one on the window.");

/// Whether a button has been clicked, or its `key` typed.
fn is_asked(ui: &Ui, rect: Rect, face: Face, key: Key) -> bool {
    widgets::button(ui, rect, face, None).clicked() || face.is_enabled && is_typed(ui, key)
}

/// With Ctrl or Cmd, while no dialog is open.
fn is_typed(ui: &Ui, key: Key) -> bool {
    !has_dialog(ui) && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, key))
}

fn has_dialog(ui: &Ui) -> bool {
    ui.memory(|memory| memory.top_modal_layer().is_some())
}

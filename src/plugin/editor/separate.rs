//! Separate's part of the window: the notes fill it, with the faders under them. All else is in a panel or a drawer.

use egui::{Rect, Ui, vec2};

use super::keyboard::Keyboard;
use super::menus::Menus;
use super::notes::{Command, NotesView};
use super::setup::{self, Setup};
use super::shortcuts::{Action, ZOOM_IN, ZOOM_OUT};
use super::snapshot::Snapshot;
use super::spectrogram::SpectrogramView;
use super::status::StatusBar;
use super::strips::Strips;
use super::theme::{self, ALARM, BAR_HEIGHT, COOL, Cut, GAP, PANEL};
use super::tools::Tools;
use super::widgets::{self, Face};
use super::{faders, toolbar};
use crate::live::Column;
use crate::settings::Mode;

const PANEL_WIDTH: f32 = 250.0;
const FADERS_HEIGHT: f32 = 48.0;
const KEYS_HEIGHT: f32 = 124.0;
const STEMS_HEIGHT: f32 = 170.0;

/// The panels that open at the right of the notes.
#[derive(Clone, Copy, PartialEq)]
enum Panel {
    Edits,
    Score,
}

/// The drawers that open under the faders.
#[derive(Clone, Copy, PartialEq)]
enum Drawer {
    Keys,
    Stems,
    Setup,
}

#[derive(Default)]
pub struct SeparateView {
    pub notes: NotesView,
    shows_spectrogram: bool,
    panel: Option<Panel>,
    drawer: Option<Drawer>,
    keyboard: Keyboard,
    tools: Tools,
    strips: Strips,
}

/// The parts of the editor that the other modes use too.
pub struct SharedPanels<'a> {
    pub menus: &'a mut Menus,
    pub setup: &'a mut Setup,
    pub status: &'a mut StatusBar,
    pub spectrogram: &'a mut SpectrogramView,
    pub actions: &'a mut Vec<Action>,
}

impl SeparateView {
    /// A host with no projects has no notes to edit, so there the Keys drawer starts open.
    pub fn new(has_projects: bool) -> Self {
        Self { drawer: (!has_projects).then_some(Drawer::Keys), ..Self::default() }
    }

    pub fn push(&mut self, column: &Column) {
        self.notes.push(column);
        self.keyboard.push(column);
    }

    pub fn shows_roll(&self, snapshot: &Snapshot) -> bool {
        snapshot.controls.settings.mode == Mode::Separate && !self.shows_spectrogram
    }

    /// Opens the Score panel, or else the Edits panel.
    pub fn open_panel(&mut self, is_score: bool) {
        self.panel = Some(if is_score { Panel::Score } else { Panel::Edits });
    }

    pub fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect, shared: SharedPanels) {
        let SharedPanels { menus, setup, status, spectrogram, actions } = shared;
        let drawer = rect.cut_bottom(match self.drawer {
            Some(Drawer::Keys) => KEYS_HEIGHT + GAP,
            Some(Drawer::Stems) => STEMS_HEIGHT + GAP,
            Some(Drawer::Setup) => setup::HEIGHT,
            None => 0.0,
        });
        let mut faders = rect.cut_bottom(FADERS_HEIGHT);
        let mut bar = theme::framed(ui.painter(), &mut rect).shrink2(vec2(6.0, 5.0));
        toolbar::listening(ui, snapshot, &mut bar, actions);
        self.picture_buttons(ui, snapshot, &mut bar, actions);
        status.show(ui, snapshot, bar, self.notes.middle_seconds());

        rect = rect.shrink(1.0);
        // This comes before the roll, so that a value that is being typed goes to its own note when another is clicked.
        if snapshot.has_timeline && !self.shows_spectrogram {
            self.notes.show_bar(ui, snapshot, rect.cut_bottom(BAR_HEIGHT));
        }
        let side = rect.cut_right(if self.panel.is_some() { PANEL_WIDTH } else { 0.0 });
        match self.shows_spectrogram {
            true => spectrogram.show(ui, snapshot, rect),
            false => self.notes.show(ui, snapshot, rect),
        }
        ui.painter().rect_filled(side, 0.0, PANEL);
        match self.panel {
            Some(Panel::Edits) => self.notes.show_edits(ui, snapshot, side.shrink(GAP), menus),
            Some(Panel::Score) => self.notes.show_score(ui, snapshot, side.shrink(GAP), menus),
            None => {}
        }
        // The room has been cut for the drawer that was open as the frame began.
        let open = self.drawer;
        if snapshot.remote.is_none() {
            self.drawer_buttons(ui, faders.cut_right(186.0).shrink2(vec2(6.0, 12.0)));
        }
        faders::show(ui, snapshot, faders, self.notes.has_soloist(), open == Some(Drawer::Stems));
        match open {
            Some(Drawer::Keys) => self.keys(ui, snapshot, drawer.with_max_y(drawer.bottom() - GAP)),
            Some(Drawer::Stems) => self.strips.show(ui, snapshot, drawer.with_max_y(drawer.bottom() - GAP)),
            Some(Drawer::Setup) => setup.show(ui, snapshot, drawer),
            None => {}
        }
    }

    fn keys(&mut self, ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect) {
        theme::plate(ui.painter(), rect, PANEL);
        self.tools.show(ui, snapshot, rect.cut_top(BAR_HEIGHT + 4.0));
        self.keyboard.show(ui, snapshot, &self.tools, rect.shrink2(vec2(8.0, 2.0)));
    }

    fn picture_buttons(&mut self, ui: &Ui, snapshot: &Snapshot, row: &mut Rect, actions: &mut Vec<Action>) {
        if snapshot.host.has_projects() {
            let counted = |name: &str, count: usize| {
                if count == 0 { name.to_owned() } else { format!("{name} {count}") }
            };
            let text = counted("Edits", snapshot.edits.edits().len());
            let place = row.cut_right(66.0);
            tab(
                ui,
                place,
                Face::new(&text, "List the edits, and load a file of them.").named("Edits"),
                &mut self.panel,
                Panel::Edits,
            );
            if !snapshot.refusals().is_empty() {
                ui.painter().circle_filled(place.right_top(), 4.0, ALARM);
            }
            row.cut_right(4.0);
            let text = counted("Score", snapshot.review.as_ref().map_or(0, |review| review.mistakes.len()));
            let face = Face::new(&text, "Load a score, and step through the slips.").named("Score");
            tab(ui, row.cut_right(66.0), face, &mut self.panel, Panel::Score);
            row.cut_right(4.0);
        }
        let face = Face::new("Spectrogram", "Every partial of what is playing, in place of the notes.")
            .named("Show Spectrogram");
        self.shows_spectrogram ^=
            widgets::button(ui, row.cut_right(86.0), face.coloured(COOL), Some(self.shows_spectrogram))
                .clicked();
        row.cut_right(10.0);
        let zooms = [
            (Face::new("Fit", "Show every key that is played, at the usual zoom: 0."), Command::Fit),
            (
                Face::new("+", "Zoom in: I, or the wheel with Ctrl or Cmd.").named("Zoom in"),
                Command::ZoomTime(ZOOM_IN),
            ),
            (
                Face::new("–", "Zoom out: O, or the wheel with Ctrl or Cmd.").named("Zoom out"),
                Command::ZoomTime(ZOOM_OUT),
            ),
        ];
        for (face, command) in zooms.into_iter().filter(|_| snapshot.has_timeline) {
            let response =
                widgets::button(ui, row.cut_right(28.0), face.enabled(!self.shows_spectrogram), None);
            actions.extend(response.clicked().then_some(Action::Roll(command)));
            row.cut_right(2.0);
        }
        row.cut_right(6.0);
    }

    fn drawer_buttons(&mut self, ui: &Ui, mut row: Rect) {
        let drawers = [
            (Drawer::Keys, "Keys", "Mute, solo, turn or route whole keys, and choose what MIDI does."),
            (
                Drawer::Stems,
                "Stems",
                "Every fader, and a strip for the pedal, each drum and each other sound.",
            ),
            (Drawer::Setup, "Setup", "How the sound is analysed and learnt, and the output."),
        ];
        for (drawer, name, tip) in drawers {
            row.cut_left(4.0);
            tab(ui, row.cut_left(54.0), Face::new(name, tip), &mut self.drawer, drawer);
        }
    }
}

/// A button that opens `this` panel or drawer in place of whichever is `open`, or closes it.
fn tab<T: Copy + PartialEq>(ui: &Ui, rect: Rect, face: Face, open: &mut Option<T>, this: T) {
    if widgets::button(ui, rect, face.coloured(COOL), Some(*open == Some(this))).clicked() {
        *open = (*open != Some(this)).then_some(this);
    }
}

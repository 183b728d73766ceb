//! The open editor: what it remembers from frame to frame, and where its panels go.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Context, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::Param;

use super::host::Host;
use super::menus::{FileAction, Menus};
use super::meters::Meters;
use super::notes::{self, Command};
use super::remote::Remote;
use super::restore::{self, Spectrum};
use super::separate::{SeparateView, SharedPanels};
use super::setup::{self, Setup};
use super::shortcuts::{Action, KeysInUse};
use super::snapshot::{Links, Snapshot};
use super::spectrogram::SpectrogramView;
use super::status::StatusBar;
use super::theme::{self, BACKGROUND, Cut, GAP};
use super::{header, toolbar};
use crate::error::Result;
use crate::live::Column;
use crate::plugin::edits::{EditHistory, Values};
use crate::plugin::instance::Instance;
use crate::settings::Mode;

const FRAME_INTERVAL: Duration = Duration::from_millis(25);
/// While nothing sounds, only the take and the host's playhead can change by themselves.
const IDLE_INTERVAL: Duration = Duration::from_millis(100);
const HEADER_HEIGHT: f32 = 46.0;

pub struct View {
    links: Links,
    body: Body,
    /// The keys in use at the end of the last frame.
    pub(super) keys: KeysInUse,
}

/// Everything under the header.
struct Body {
    menus: Menus,
    setup: Setup,
    status: StatusBar,
    spectrogram: SpectrogramView,
    separate: SeparateView,
    spectrum: Spectrum,
}

impl View {
    /// With a `remote` it is the app's editor, which lacks the controls that only act on the live engine.
    pub fn new(
        instance: Arc<Instance>,
        host: GuiContext,
        remote: Option<Arc<Remote>>,
        egui: &Context,
    ) -> Self {
        theme::install(egui);
        // Whatever is queued is from when the editor was last open.
        while instance.session.columns.take().is_some() {}
        let host = Host::new(host);
        let body = Body {
            menus: Menus::default(),
            setup: Setup::default(),
            status: StatusBar::default(),
            spectrogram: SpectrogramView::new(egui),
            separate: SeparateView::new(host.has_projects()),
            spectrum: Spectrum::default(),
        };
        let links = Links { instance, host, meters: Meters::default(), transport: None, remote };
        Self { links, body, keys: KeysInUse::default() }
    }

    /// Returns the room that is left in the header.
    pub fn show(&mut self, ui: &mut Ui) -> Rect {
        let (links, body) = (&mut self.links, &mut self.body);
        links.transport = links.instance.link.transport.pop().or(links.transport);
        links.meters.fall(ui.input(|input| input.stable_dt));
        while let Some(column) = links.instance.session.columns.take() {
            links.meters.push(&column);
            body.push(&column);
        }
        // Each action sees what the one before it has done.
        for action in self.keys.take(ui.ctx()) {
            let snapshot = &Snapshot::new(links);
            body.separate.notes.refresh(ui, snapshot);
            body.obey(action, snapshot);
        }
        let snapshot = &Snapshot::new(links);
        body.separate.notes.refresh(ui, snapshot);
        ui.painter().rect_filled(ui.clip_rect(), 0.0, BACKGROUND);
        let mut rest = ui.max_rect().shrink2(vec2(GAP, 0.0));
        let (mut spare, mut actions) = (rest.cut_top(HEADER_HEIGHT), Vec::new());
        header::show(ui, snapshot, &mut spare, &mut body.menus, &mut actions);
        body.show(ui, snapshot, rest, &mut actions);
        actions.into_iter().for_each(|action| body.obey(action, snapshot));
        body.menus.show_dialogs(ui, snapshot);
        body.setup.release_relearn(ui, snapshot);
        record(&links.instance, links.host.end_frame(ui.ctx()));
        self.keys = KeysInUse::now(ui.ctx(), |action| body.can(action, snapshot));
        let is_lively = snapshot.playing.is_some()
            || snapshot.meters.loudest(|_| true) > 0.0
            || !body.separate.shows_roll(snapshot);
        ui.ctx().request_repaint_after(if is_lively { FRAME_INTERVAL } else { IDLE_INTERVAL });
        spare
    }

    /// Makes the file choosers open in a `folder`.
    pub fn browse_in(&mut self, folder: &Path) {
        self.body.menus.browse_in(folder);
    }

    /// Loads a score or an edits file, as the panel's button would.
    pub fn load(&mut self, path: &Path, is_score: bool) -> Result<()> {
        self.body.separate.open_panel(is_score);
        let file_action = if is_score { FileAction::LoadScore } else { FileAction::LoadEdits };
        self.body.menus.run(file_action, path, &Snapshot::new(&self.links))
    }

    /// A MIDI file of the notes with their edits.
    pub fn midi(&self) -> Vec<u8> {
        notes::midi(&Snapshot::new(&self.links))
    }
}

/// Closing the editor ends Before, so that what is heard is what the project saves.
impl Drop for View {
    fn drop(&mut self) {
        self.links.instance.is_before.store(false, Relaxed);
    }
}

/// Records one step to undo, for the parameters that have been changed from the values `before`. Mode,
/// Bypass, Relearn and Learn Noise are left out, since they only choose what to hear or are on for a moment.
fn record(instance: &Instance, mut before: Values) {
    let params = &instance.params;
    let passing =
        [params.mode.as_ptr(), params.bypass.as_ptr(), params.relearn.as_ptr(), params.learn_noise.as_ptr()];
    before.retain(|(param, _)| !passing.contains(param));
    if !before.is_empty() {
        instance.edits().record(before);
    }
}

impl Body {
    fn push(&mut self, column: &Column) {
        self.status.push(column);
        self.separate.push(column);
        self.spectrogram.push(column);
        self.spectrum.push(column);
    }

    fn can(&self, action: Action, snapshot: &Snapshot) -> bool {
        match action {
            Action::Undo => snapshot.instance.edits().can_undo(),
            Action::Redo => snapshot.instance.edits().can_redo(),
            Action::Compare => true,
            Action::PlayOrStop | Action::Loop | Action::Rewind => snapshot.remote.is_some(),
            Action::Roll(command) => {
                self.separate.shows_roll(snapshot) && self.separate.notes.can(command, snapshot)
            }
        }
    }

    fn obey(&mut self, action: Action, snapshot: &Snapshot) {
        let step = |step: fn(&mut EditHistory) -> Values| {
            // The host is told after the history's lock is released, since it may save the project there and
            // then.
            let mut values = Values::new();
            snapshot.instance.edit(|history| values = step(history));
            snapshot.host.restore(values);
        };
        match (action, snapshot.remote) {
            (Action::Undo, _) => step(EditHistory::undo),
            (Action::Redo, _) => step(EditHistory::redo),
            (Action::Compare, _) => {
                snapshot.instance.is_before.fetch_not(Relaxed);
                if snapshot.playing.is_none() {
                    self.obey(Action::Roll(Command::PlayPassage), snapshot);
                }
            }
            (Action::PlayOrStop, Some(remote)) => remote.toggle(snapshot.playing),
            (Action::Loop, Some(remote)) => {
                let is_looping = remote.state().looped.is_some();
                remote.set_loop((!is_looping).then(|| self.separate.notes.passage()));
            }
            (Action::Rewind, Some(remote)) => remote.seek(0.0),
            (Action::Roll(command), _) if self.can(action, snapshot) => {
                self.separate.notes.obey(command, snapshot)
            }
            _ => {}
        }
    }

    fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, rect: Rect, actions: &mut Vec<Action>) {
        let Self { menus, setup, status, spectrogram, separate, .. } = self;
        match snapshot.controls.settings.mode {
            Mode::Separate => {
                separate.show(ui, snapshot, rect, SharedPanels { menus, setup, status, spectrogram, actions })
            }
            mode => self.restore(ui, snapshot, rect, mode, actions),
        }
    }

    /// The spectrogram, with the mode's controls beside it and in Denoise the spectrum below.
    fn restore(
        &mut self,
        ui: &mut Ui,
        snapshot: &Snapshot,
        mut rect: Rect,
        mode: Mode,
        actions: &mut Vec<Action>,
    ) {
        match snapshot.remote {
            None => self.setup.show(ui, snapshot, rect.cut_bottom(setup::HEIGHT)),
            Some(_) => _ = rect.cut_bottom(GAP),
        }
        if mode == Mode::Denoise {
            self.spectrum.show(ui, rect.cut_bottom((0.38 * rect.height()).clamp(186.0, 280.0).round()));
            rect.cut_bottom(GAP);
        }
        let side = rect.cut_right(theme::side_width(rect));
        rect.cut_right(GAP);
        let mut bar = theme::framed(ui.painter(), &mut rect).shrink2(vec2(6.0, 5.0));
        toolbar::listening(ui, snapshot, &mut bar, actions);
        self.status.show(ui, snapshot, bar, 0.0);
        self.spectrogram.show(ui, snapshot, rect);
        if mode == Mode::Denoise {
            restore::denoise_panel(ui, snapshot, side)
        } else {
            restore::repair_panel(ui, snapshot, side)
        }
    }
}

//! The open editor: what it remembers from frame to frame, and where its panels go.

use std::sync::Arc;
use std::time::Duration;

use egui::{Context, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::footer::Footer;
use super::header;
use super::host::Host;
use super::menus::Menus;
use super::meters::Meters;
use super::restore::{self, Spectrum};
use super::separate::{SeparateView, SharedPanels};
use super::snapshot::Snapshot;
use super::spectrogram::SpectrogramView;
use super::status::Status;
use super::theme::{self, BACKGROUND, Cut, GAP};
use crate::live::Column;
use crate::plugin::instance::Instance;
use crate::settings::Mode;

const FRAME_INTERVAL: Duration = Duration::from_millis(25);
const HEADER_HEIGHT: f32 = 54.0;
const FOOTER_HEIGHT: f32 = 82.0;

pub struct View {
    instance: Arc<Instance>,
    host: Host,
    meters: Meters,
    menus: Menus,
    body: Body,
    footer: Footer,
}

/// Everything between the header and the footer.
struct Body {
    status: Status,
    spectrogram: SpectrogramView,
    separate: SeparateView,
    spectrum: Spectrum,
}

impl View {
    pub fn new(instance: Arc<Instance>, host: GuiContext, egui: &Context) -> Self {
        theme::install(egui);
        // Whatever is queued is from when the editor was last open.
        while instance.session.columns.take().is_some() {}
        let body = Body {
            status: Status::default(),
            spectrogram: SpectrogramView::new(egui),
            separate: SeparateView::default(),
            spectrum: Spectrum::default(),
        };
        Self {
            instance,
            host: Host::new(host),
            meters: Meters::default(),
            menus: Menus::default(),
            body,
            footer: Footer::default(),
        }
    }

    /// Whether Ctrl-Z would be the editor's, and not the host's.
    pub fn takes_undo_keys(&self, ui: &Ui) -> bool {
        let history = self.instance.edits();
        ui.input(|input| input.modifiers.command)
            && (history.can_undo() || history.can_redo())
            && self.instance.params.settings().mode == Mode::Separate
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let instance = &*self.instance;
        self.meters.fall(ui.input(|input| input.stable_dt));
        while let Some(column) = instance.session.columns.take() {
            self.meters.push(&column);
            self.body.push(&column);
        }
        let snapshot = &Snapshot::new(instance, &self.host, &self.meters);
        ui.painter().rect_filled(ui.clip_rect(), 0.0, BACKGROUND);
        let mut rest = ui.max_rect().shrink2(vec2(GAP + 2.0, 0.0));
        header::show(ui, snapshot, rest.cut_top(HEADER_HEIGHT), &mut self.menus);
        let footer = rest.cut_bottom(FOOTER_HEIGHT);
        match snapshot.controls.settings.mode {
            Mode::Separate => {
                let Body { status, spectrogram, separate, .. } = &mut self.body;
                separate.show(
                    ui,
                    snapshot,
                    rest,
                    SharedPanels { status, spectrogram, menus: &mut self.menus },
                );
            }
            mode => self.body.restore(ui, snapshot, rest, mode),
        }
        self.footer.show(ui, snapshot, footer);
        self.menus.show_dialogs(ui, snapshot);
        self.host.end_frame(ui.ctx());
        ui.ctx().request_repaint_after(FRAME_INTERVAL);
    }
}

impl Body {
    fn push(&mut self, column: &Column) {
        self.status.push(column);
        self.separate.push(column);
        self.spectrogram.push(column);
        self.spectrum.push(column);
    }

    /// The spectrogram, with the mode's controls beside it and in Denoise the spectrum below.
    fn restore(&mut self, ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect, mode: Mode) {
        if mode == Mode::Denoise {
            self.spectrum.show(ui, rect.cut_bottom((0.38 * rect.height()).clamp(186.0, 280.0).round()));
            rect.cut_bottom(GAP);
        }
        let side = rect.cut_right(theme::side_width(rect));
        rect.cut_right(GAP);
        let bar = theme::framed(ui.painter(), &mut rect);
        self.status.show(ui, snapshot, bar);
        self.spectrogram.show(ui, snapshot, rect);
        if mode == Mode::Denoise {
            restore::denoise_panel(ui, snapshot, side)
        } else {
            restore::repair_panel(ui, snapshot, side)
        }
    }
}

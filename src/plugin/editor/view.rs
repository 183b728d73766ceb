//! The open editor: what it remembers from frame to frame, and where its panels go.

use std::sync::Arc;
use std::time::Duration;

use egui::{Context, Rect, Ui};
use nice_plug::context::gui::GuiContext;

use super::footer::Footer;
use super::host::Host;
use super::menus::Menus;
use super::restore::{self, Spectrum};
use super::spectrogram::Spectrogram;
use super::status::Status;
use super::strips::Strips;
use super::theme::{self, BACKGROUND, Cut, GAP};
use super::{header, kinds};
use crate::live::{Column, Controls, Learnt, RESIDUAL};
use crate::plugin::params::UnbraidParams;
use crate::plugin::state::Instance;
use crate::settings::Mode;

const FRAME_INTERVAL: Duration = Duration::from_millis(25);
const HEADER_HEIGHT: f32 = 54.0;
const FOOTER_HEIGHT: f32 = 82.0;
/// Meters lose this share of their scale in a second.
const METER_FALL: f32 = 0.9;

/// Levels from 0 to 1, which jump up and sink slowly.
#[derive(Clone, Copy, Default)]
pub struct Meters {
    pub slots: [f32; RESIDUAL + 1],
    /// The hammer strikes within the notes.
    pub strikes: f32,
}

impl Meters {
    fn levels(&mut self) -> impl Iterator<Item = &mut f32> {
        self.slots.iter_mut().chain([&mut self.strikes])
    }

    fn fall(&mut self, seconds: f32) {
        self.levels().for_each(|level| *level = (*level - METER_FALL * seconds).max(0.0));
    }

    fn push(&mut self, column: &Column) {
        for (level, power) in self.levels().zip(column.activity.into_iter().chain([column.strikes])) {
            *level = level.max(theme::loudness(power).powi(2));
        }
    }
}

/// What every panel sees in one frame.
pub struct Shared<'a> {
    pub instance: &'a Instance,
    pub params: &'a UnbraidParams,
    pub host: &'a Host,
    pub controls: Controls,
    pub learnt: Learnt,
    pub meters: Meters,
}

pub struct View {
    instance: Arc<Instance>,
    host: Host,
    meters: Meters,
    menus: Menus,
    spectrogram: Spectrogram,
    spectrum: Spectrum,
    status: Status,
    strips: Strips,
    footer: Footer,
}

impl View {
    pub fn new(instance: Arc<Instance>, host: GuiContext, egui: &Context) -> Self {
        theme::install(egui);
        // Whatever is queued is from when the editor was last open.
        while instance.session.screen.take().is_some() {}
        Self {
            instance,
            host: Host::new(host),
            meters: Meters::default(),
            menus: Menus::default(),
            spectrogram: Spectrogram::new(egui),
            spectrum: Spectrum::default(),
            status: Status::default(),
            strips: Strips::default(),
            footer: Footer::default(),
        }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        self.take_columns(ui.input(|input| input.stable_dt));
        let instance = &*self.instance;
        let shared = &Shared {
            instance,
            params: &instance.params,
            host: &self.host,
            controls: instance.params.controls(),
            learnt: instance.session.learnt(),
            meters: self.meters,
        };
        let Layout { header, picture, side, below, footer } =
            Layout::new(ui.max_rect(), shared.controls.settings.mode);
        ui.painter().rect_filled(ui.clip_rect(), 0.0, BACKGROUND);
        header::show(ui, shared, header, &mut self.menus);
        let bar = self.spectrogram.show(ui, shared, picture);
        self.status.show(ui, shared, bar);
        match shared.controls.settings.mode {
            Mode::Separate => {
                kinds::show(ui, shared, side);
                self.strips.show(ui, shared, below);
            }
            Mode::Denoise => {
                restore::denoise_panel(ui, shared, side);
                self.spectrum.show(ui, below);
            }
            Mode::Repair => restore::repair_panel(ui, shared, side),
        }
        self.footer.show(ui, shared, footer);
        self.menus.show_dialogs(ui, shared);
        self.host.end_frame(ui.ctx());
        ui.ctx().request_repaint_after(FRAME_INTERVAL);
    }

    fn take_columns(&mut self, seconds: f32) {
        self.meters.fall(seconds);
        while let Some(column) = self.instance.session.screen.take() {
            self.meters.push(&column);
            self.spectrogram.push(&column);
            self.spectrum.push(&column);
            self.status.push(&column);
        }
    }
}

struct Layout {
    header: Rect,
    picture: Rect,
    /// Beside the picture: the mode's main controls.
    side: Rect,
    /// Under both: the strips or the spectrum.
    below: Rect,
    footer: Rect,
}

impl Layout {
    fn new(window: Rect, mode: Mode) -> Self {
        let mut rest = window.shrink2(egui::vec2(GAP + 2.0, 0.0));
        let header = rest.cut_top(HEADER_HEIGHT);
        let footer = rest.cut_bottom(FOOTER_HEIGHT);
        let below_height = (0.38 * rest.height()).clamp(186.0, 280.0).round() + GAP;
        let mut below = rest.cut_bottom(if mode == Mode::Repair { 0.0 } else { below_height });
        below.cut_top(GAP);
        let side = rest.cut_right((0.3 * rest.width()).clamp(312.0, 420.0).round());
        rest.cut_right(GAP);
        Self { header, picture: rest, side, below, footer }
    }
}

//! The open editor: what it remembers from frame to frame, and where its panels go.

use std::sync::Arc;
use std::time::Duration;

use egui::{Context, Rect, Stroke, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::footer::Footer;
use super::host::Host;
use super::keyboard::{Keyboard, RIBBON_HEIGHT};
use super::menus::Menus;
use super::meters::Meters;
use super::restore::{self, Spectrum};
use super::roll::Roll;
use super::snapshot::Snapshot;
use super::spectrogram::SpectrogramView;
use super::status::Status;
use super::strips::Strips;
use super::theme::{self, BACKGROUND, COOL, Cut, GAP, LINE, RAISED, WELL};
use super::tools::Tools;
use super::widgets::{self, Face};
use super::{header, kinds};
use crate::live::Column;
use crate::plugin::instance::Instance;
use crate::settings::Mode;

const FRAME_INTERVAL: Duration = Duration::from_millis(25);
const HEADER_HEIGHT: f32 = 54.0;
const FOOTER_HEIGHT: f32 = 82.0;
const BAR_HEIGHT: f32 = 34.0;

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
    shows_roll: bool,
    roll: Roll,
    spectrogram: SpectrogramView,
    keyboard: Keyboard,
    tools: Tools,
    strips: Strips,
    spectrum: Spectrum,
}

impl View {
    pub fn new(instance: Arc<Instance>, host: GuiContext, egui: &Context) -> Self {
        theme::install(egui);
        // Whatever is queued is from when the editor was last open.
        while instance.session.columns.take().is_some() {}
        let body = Body {
            status: Status::default(),
            shows_roll: true,
            roll: Roll::default(),
            spectrogram: SpectrogramView::new(egui),
            keyboard: Keyboard::default(),
            tools: Tools::default(),
            strips: Strips::default(),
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

    pub fn show(&mut self, ui: &mut Ui) {
        let instance = &*self.instance;
        self.meters.fall(ui.input(|input| input.stable_dt));
        while let Some(column) = instance.session.columns.take() {
            self.meters.push(&column);
            self.body.push(&column);
        }
        let snapshot = &Snapshot {
            instance,
            params: &instance.params,
            host: &self.host,
            controls: instance.controls(),
            state: instance.session.state(),
            meters: &self.meters,
        };
        ui.painter().rect_filled(ui.clip_rect(), 0.0, BACKGROUND);
        let mut rest = ui.max_rect().shrink2(vec2(GAP + 2.0, 0.0));
        header::show(ui, snapshot, rest.cut_top(HEADER_HEIGHT), &mut self.menus);
        let footer = rest.cut_bottom(FOOTER_HEIGHT);
        match snapshot.controls.settings.mode {
            Mode::Separate => self.body.separate(ui, snapshot, rest),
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
        self.roll.push(column);
        self.spectrogram.push(column);
        self.keyboard.push(column);
        self.spectrum.push(column);
    }

    /// The keyboard has the whole width, with its picture above and the faders below.
    fn separate(&mut self, ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect) {
        let mut faders = rect.cut_bottom((0.32 * rect.height()).clamp(150.0, 260.0).round());
        rect.cut_bottom(GAP);
        let mut bar = framed(ui, &mut rect);
        self.picture_switch(ui, bar.cut_right(186.0).shrink2(vec2(8.0, 6.0)));
        self.status.show(ui, snapshot, bar);
        self.tools.show(ui, snapshot, rect.cut_bottom(BAR_HEIGHT + 2.0));
        let mut picture = rect.shrink2(vec2(8.0, 0.0));
        let keys = picture
            .cut_bottom((0.075 * picture.width()).min(0.36 * picture.height()).round() + RIBBON_HEIGHT);
        let roll = self.shows_roll.then(|| self.roll.show(ui, snapshot, picture));
        if roll.is_none() {
            self.spectrogram.show(ui, snapshot, picture);
        }
        self.keyboard.show(ui, snapshot, &self.tools, keys, roll.as_ref());
        kinds::show(ui, snapshot, faders.cut_left(side_width(faders)));
        faders.cut_left(GAP);
        self.strips.show(ui, snapshot, faders);
    }

    fn picture_switch(&mut self, ui: &Ui, mut rect: Rect) {
        ui.painter().rect_filled(rect, 4.0, RAISED);
        let pictures = [
            (true, 70.0, "Notes", "A piano roll of the strokes that are heard."),
            (false, 100.0, "Spectrogram", "Every partial, in the colour of its stem."),
        ];
        for (is_roll, width, text, tip) in pictures {
            let name = format!("Show {text}");
            let face = Face::new(text, tip).named(&name).coloured(COOL);
            if widgets::button(ui, rect.cut_left(width), face, Some(self.shows_roll == is_roll)).clicked() {
                self.shows_roll = is_roll;
            }
        }
    }

    /// The spectrogram, with the mode's controls beside it and in Denoise the spectrum below.
    fn restore(&mut self, ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect, mode: Mode) {
        if mode == Mode::Denoise {
            self.spectrum.show(ui, rect.cut_bottom((0.38 * rect.height()).clamp(186.0, 280.0).round()));
            rect.cut_bottom(GAP);
        }
        let side = rect.cut_right(side_width(rect));
        rect.cut_right(GAP);
        let bar = framed(ui, &mut rect);
        self.status.show(ui, snapshot, bar);
        self.spectrogram.show(ui, snapshot, rect);
        if mode == Mode::Denoise {
            restore::denoise_panel(ui, snapshot, side)
        } else {
            restore::repair_panel(ui, snapshot, side)
        }
    }
}

fn side_width(row: Rect) -> f32 {
    (0.3 * row.width()).clamp(312.0, 420.0).round()
}

/// Draws the frame of a picture, and cuts off the bar along its top.
fn framed(ui: &Ui, rect: &mut Rect) -> Rect {
    theme::plate(ui.painter(), *rect, WELL);
    let bar = rect.cut_top(BAR_HEIGHT);
    ui.painter().hline(bar.x_range().shrink(1.0), bar.bottom(), Stroke::new(1.0, LINE.gamma_multiply(0.7)));
    bar
}

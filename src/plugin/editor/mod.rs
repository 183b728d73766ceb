//! The editor. It reads the parameters and the session, and never shares a lock with the audio.

mod browser;
mod footer;
mod header;
mod host;
mod kinds;
mod knob;
mod menus;
mod restore;
mod spectrogram;
mod status;
mod strips;
#[cfg(test)]
mod tests;
mod theme;
mod view;
mod widgets;

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::ResizeHint;
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier,
};

use self::view::View;
use super::state::Instance;

const DEFAULT_SIZE: LogicalSize<f32> = LogicalSize::new(1120.0, 720.0);
const SMALLEST_SIZE: LogicalSize<f32> = LogicalSize::new(860.0, 560.0);

pub type Editor = EguiEditor<App>;

pub fn create(instance: Arc<Instance>, title: &str) -> Option<Editor> {
    let resizing = ResizeHint::resizable().with_min_logical_size(SMALLEST_SIZE);
    let settings =
        EguiNiceSettings { title: title.into(), resize_hint: resizing, ..EguiNiceSettings::default() };
    let state = EguiEditorState::from_size(DEFAULT_SIZE, 1.0);
    nice_plug_egui::create_egui_editor(state, RepaintNotifier::new(), settings, App { instance, view: None })
}

/// Makes a new view each time that the window opens.
pub struct App {
    instance: Arc<Instance>,
    view: Option<View>,
}

impl NiceEguiApp for App {
    fn build(&mut self, egui: egui::Context, host: GuiContext, _: &mut Frame) -> Result<(), HandlerError> {
        #[cfg(feature = "standalone")]
        if host.plugin_api() == nice_plug::prelude::PluginApi::Standalone {
            super::standalone::obey_signals();
        }
        self.view = Some(View::new(Arc::clone(&self.instance), host, &egui));
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(view) = &mut self.view else { return };
        let smallest = egui::vec2(SMALLEST_SIZE.width, SMALLEST_SIZE.height);
        ResizableWindow::new("window").min_size(smallest).show(ui, |ui| view.show(ui));
        // The space bar and the other shortcuts stay the host's, except while typing.
        let typing = ui.ctx().text_edit_focused();
        frame.set_key_capture(if typing { KeyCapture::CaptureAll } else { KeyCapture::IgnoreAll });
    }
}

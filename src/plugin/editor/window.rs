//! The editor's window, which opens at the size that the project saved.

use std::cell::RefCell;
use std::error::Error;
use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, SpawnedEditor};
use nice_plug::prelude::{Editor, ParentWindowHandle, ResizeHint};
use nice_plug_egui::baseview::{self, HandlerError};
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp,
    RepaintNotifier,
};

use super::view::View;
use crate::plugin::instance::Instance;
use crate::plugin::state::WindowSize;

fn logical(WindowSize(width, height): WindowSize) -> LogicalSize<f32> {
    LogicalSize::new(width.into(), height.into())
}

fn rounded(size: LogicalSize<f32>) -> WindowSize {
    WindowSize(size.width.round() as u16, size.height.round() as u16).clamped()
}

/// The framework's editor is given its size when it is made, which is before any state is loaded. So
/// it is made again if the size has changed while it was closed.
pub struct SizedEditor {
    instance: Arc<Instance>,
    title: &'static str,
    inner: RefCell<(EguiEditor<App>, Arc<EguiEditorState>)>,
}

impl SizedEditor {
    pub fn new(instance: Arc<Instance>, title: &'static str) -> Option<Self> {
        Some(Self { inner: RefCell::new(Self::make(&instance, title)?), instance, title })
    }

    fn make(instance: &Arc<Instance>, title: &str) -> Option<(EguiEditor<App>, Arc<EguiEditorState>)> {
        let resize_hint = ResizeHint::resizable().with_min_logical_size(logical(WindowSize::SMALLEST));
        let settings = EguiNiceSettings { title: title.into(), resize_hint, ..EguiNiceSettings::default() };
        let state = EguiEditorState::from_size(logical(instance.window_size.load()), 1.0);
        let app = App { instance: Arc::clone(instance), view: None };
        Some((
            nice_plug_egui::create_egui_editor(Arc::clone(&state), RepaintNotifier::new(), settings, app)?,
            state,
        ))
    }

    fn renew(&self) {
        // A host may ask for the size while the window is being opened.
        let Ok(mut inner) = self.inner.try_borrow_mut() else { return };
        let is_stale =
            !inner.1.is_open() && rounded(inner.1.logical_size()) != self.instance.window_size.load();
        if let Some(resized) = is_stale.then(|| Self::make(&self.instance, self.title)).flatten() {
            *inner = resized;
        }
    }
}

impl Editor for SizedEditor {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        self.renew();
        self.inner.borrow().0.spawn(parent, wait_for_parent, scale, context, host)
    }

    fn size(&self) -> NativeSize<u32> {
        self.renew();
        self.inner.borrow().0.size()
    }

    fn resize_hint(&self) -> ResizeHint {
        self.inner.borrow().0.resize_hint()
    }

    unsafe fn assume_standalone_in_process(&self) {
        // SAFETY: the caller makes the same promise.
        unsafe { self.inner.borrow().0.assume_standalone_in_process() }
    }
}

/// Makes a new view each time that the window opens.
struct App {
    instance: Arc<Instance>,
    view: Option<View>,
}

impl NiceEguiApp for App {
    fn build(&mut self, egui: egui::Context, host: GuiContext, _: &mut Frame) -> Result<(), HandlerError> {
        #[cfg(feature = "standalone")]
        if host.plugin_api() == nice_plug::prelude::PluginApi::Standalone {
            obey_signals();
        }
        self.view = Some(View::new(Arc::clone(&self.instance), host, &egui));
        Ok(())
    }

    fn resized(&mut self, size: baseview::WindowSize) {
        self.instance.window_size.store(rounded(size.logical.cast()));
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(view) = &mut self.view else { return };
        let smallest = logical(WindowSize::SMALLEST);
        ResizableWindow::new("window")
            .min_size(egui::vec2(smallest.width, smallest.height))
            .show(ui, |ui| view.show(ui));
        // The space bar and the other shortcuts stay the host's, except while typing.
        let typing = ui.ctx().text_edit_focused();
        frame.set_key_capture(if typing { KeyCapture::CaptureAll } else { KeyCapture::IgnoreAll });
    }
}

/// Lets Ctrl-C and `kill` end the standalone application. The framework catches both, but looks at
/// what it has caught only when there is no editor.
#[cfg(feature = "standalone")]
fn obey_signals() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the default action runs none of this program's code.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
}

//! The editor's window, which opens at the size that the project saved.

use std::cell::{Cell, RefCell};
use std::error::Error;
use std::sync::Arc;

use crossbeam_utils::atomic::AtomicCell;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, SpawnedEditor};
use nice_plug::prelude::{Editor, ParentWindowHandle, ResizeHint};
use nice_plug_egui::baseview::{self, HandlerError};
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditorState, EguiNiceSettings, Frame, Key, KeyCapture, NiceEguiApp, RepaintNotifier,
};

use super::handle::{Handle, WindowThread};
use super::shortcuts::KeysInUse;
use super::view::View;
use crate::plugin::instance::Instance;
use crate::plugin::state::WindowSize;

fn logical(WindowSize(width, height): WindowSize) -> LogicalSize<f32> {
    LogicalSize::new(width.into(), height.into())
}

fn rounded(size: LogicalSize<f32>) -> WindowSize {
    WindowSize(size.width.round() as u16, size.height.round() as u16).clamped()
}

/// The plugin's editor. The framework's editor is given its size when it is made, and knows nothing of the
/// screen's scale until it has been resized. So this answers the host's questions about sizes, and makes the
/// framework's editor only to open it.
pub struct SizedEditor {
    instance: Arc<Instance>,
    title: &'static str,
    /// The pixels to a point that the host suggests. The desktop's setting overrides it.
    suggested_scale: Cell<Option<f64>>,
    /// The state of the window that was last opened.
    state: RefCell<Option<Arc<EguiEditorState>>>,
    shown: Arc<AtomicCell<Option<baseview::WindowSize>>>,
}

impl SizedEditor {
    pub fn new(instance: Arc<Instance>, title: &'static str) -> Self {
        Self {
            instance,
            title,
            suggested_scale: Cell::default(),
            state: RefCell::default(),
            shown: Arc::default(),
        }
    }

    pub fn suggest_scale(&self, scale: f64) {
        self.suggested_scale.set(Some(scale));
    }

    /// The allowed size that is nearest to one that the host proposes.
    pub fn nearest_size(&self, size: NativeSize<u32>) -> NativeSize<u32> {
        self.resize_hint().adjust_size(size, self.size(), self.scale())
    }

    fn open_size(&self) -> Option<baseview::WindowSize> {
        self.shown.load().filter(|_| self.state.borrow().as_ref().is_some_and(|state| state.is_open()))
    }

    fn scale(&self) -> f64 {
        let open = self.open_size().map(|size| size.scale_factor);
        open.or_else(desktop_scale).or(self.suggested_scale.get()).unwrap_or(1.0)
    }
}

/// An X11 window goes by `Xft.dpi`, of which 96 is one pixel to a point.
#[cfg(target_os = "linux")]
fn desktop_scale() -> Option<f64> {
    let resources = x11rb::resource_manager::new_from_default(&x11rb::connect(None).ok()?.0).ok()?;
    Some(f64::from(resources.get_value::<u32>("Xft.dpi", "").ok()??) / 96.0)
}

#[cfg(not(target_os = "linux"))]
fn desktop_scale() -> Option<f64> {
    None
}

impl Editor for SizedEditor {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        let settings = EguiNiceSettings {
            title: self.title.into(),
            resize_hint: self.resize_hint(),
            ..EguiNiceSettings::default()
        };
        let state = EguiEditorState::from_size(logical(self.instance.window_size.load()), 1.0);
        let thread = WindowThread::default();
        let app = App {
            thread: thread.clone(),
            instance: Arc::clone(&self.instance),
            shown: Arc::clone(&self.shown),
            view: None,
            #[cfg(target_os = "linux")]
            x11: None,
        };
        let editor =
            nice_plug_egui::create_egui_editor(Arc::clone(&state), RepaintNotifier::new(), settings, app);
        let editor = editor.ok_or("the framework has made no editor")?;
        // On X11 a window that is created with a scale draws at that scale but is not enlarged. So the scale
        // is given afterwards.
        let scale = scale.or(self.suggested_scale.get());
        let (first, later) = if cfg!(target_os = "linux") { (None, scale) } else { (scale, None) };
        let spawned = editor.spawn(parent, wait_for_parent, first, context, host)?;
        later.map(|scale| spawned.window.suggest_fallback_scale_factor(scale)).transpose()?;
        self.shown.store(Some(spawned.window.size()));
        self.state.replace(Some(state));
        Ok(Handle::wrap(spawned, thread))
    }

    fn size(&self) -> NativeSize<u32> {
        match self.open_size() {
            Some(size) => NativeSize::from_logical_or_physical(size.logical, size.physical),
            None => NativeSize::from_size(logical(self.instance.window_size.load()).into(), self.scale()),
        }
    }

    fn resize_hint(&self) -> ResizeHint {
        ResizeHint::resizable().with_min_logical_size(logical(WindowSize::SMALLEST))
    }
}

/// What the open window runs.
struct App {
    thread: WindowThread,
    instance: Arc<Instance>,
    shown: Arc<AtomicCell<Option<baseview::WindowSize>>>,
    view: Option<View>,
    #[cfg(target_os = "linux")]
    x11: Option<super::x11::Workarounds>,
}

impl NiceEguiApp for App {
    fn build(
        &mut self,
        egui: egui::Context,
        host: GuiContext,
        _frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        self.thread.register_current();
        #[cfg(feature = "standalone")]
        if host.plugin_api() == nice_plug::prelude::PluginApi::Standalone {
            obey_signals();
        }
        #[cfg(target_os = "linux")]
        {
            self.x11 = super::x11::Workarounds::of(_frame.baseview_window());
        }
        self.view = Some(View::new(Arc::clone(&self.instance), host, None, &egui));
        Ok(())
    }

    fn resized(&mut self, size: baseview::WindowSize) {
        self.shown.store(Some(size));
        self.instance.window_size.store(rounded(size.logical.cast()));
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(view) = &mut self.view else { return };
        #[cfg(target_os = "linux")]
        if let Some(workarounds) = &mut self.x11 {
            workarounds.begin_frame(&view.keys);
            workarounds.hold_focus(&ui.input(|input| input.pointer.clone()));
        }
        let smallest = logical(WindowSize::SMALLEST);
        ResizableWindow::new("window")
            .min_size(egui::vec2(smallest.width, smallest.height))
            .show(ui, |ui| view.show(ui));
        frame.set_key_capture(capture(&view.keys, ui.input(|input| input.modifiers)));
    }
}

/// On Windows and macOS, the framework passes on to the host each key that is not captured.
fn capture(keys: &KeysInUse, modifiers: egui::Modifiers) -> KeyCapture {
    let names = keys.keys(modifiers).flat_map(|key| match key {
        egui::Key::ArrowLeft | egui::Key::ArrowRight | egui::Key::ArrowUp | egui::Key::ArrowDown => {
            vec![format!("Arrow{}", key.name())]
        }
        _ => vec![key.name().to_owned(), key.name().to_lowercase()],
    });
    match keys.is_typing {
        true => KeyCapture::CaptureAll,
        false => KeyCapture::CaptureKeys(names.filter_map(|name| name.parse::<Key>().ok()).collect()),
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

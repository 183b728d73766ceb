//! What a host holds of an open editor: the framework's handle, and a window whose closing waits for its thread.
//!
//! On X11 the windowing library runs each window on a thread of its own. When the window is dropped, the library tells that thread to
//! stop, sends it one more request, and joins it only if the request is answered. Often it is not, and the thread is still
//! releasing OpenGL when the host goes on. A host that then exits, or unloads the plugin, crashes.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use nice_plug::editor::dpi::NativeSize;
use nice_plug::editor::{EditorHandle, SpawnedEditor};
use nice_plug::prelude::ParentWindowHandle;
use nice_plug_egui::{EguiEditorHandle, baseview};

/// A thread that a stalled X server holds up must not hang the host too.
const LONGEST_WAIT: Duration = Duration::from_secs(5);
const POLLING_INTERVAL: Duration = Duration::from_millis(1);

/// The folder in `/proc` of a window's thread, which exists until that thread has ended. It is set only on
/// Linux.
#[derive(Clone, Default)]
pub struct WindowThread(Arc<OnceLock<PathBuf>>);

impl WindowThread {
    /// Records that the calling thread is the window's.
    pub fn register_current(&self) {
        if cfg!(target_os = "linux")
            && let Ok(task) = std::fs::read_link("/proc/thread-self")
        {
            self.0.get_or_init(|| Path::new("/proc").join(task));
        }
    }
}

/// Waits, when it is dropped, for the thread to end.
struct Join(WindowThread);

impl Drop for Join {
    fn drop(&mut self) {
        let deadline = Instant::now() + LONGEST_WAIT;
        while self.0.0.get().is_some_and(|task| task.exists()) && Instant::now() < deadline {
            std::thread::sleep(POLLING_INTERVAL);
        }
    }
}

/// Fields are dropped in order: the window is closed, and then its thread is waited for.
pub struct Window {
    inner: baseview::Window,
    _join: Join,
}

pub struct Handle(EguiEditorHandle);

impl Handle {
    pub fn wrap(spawned: SpawnedEditor<EguiEditorHandle>, thread: WindowThread) -> SpawnedEditor<Self> {
        SpawnedEditor {
            handle: Self(spawned.handle),
            window: Window { inner: spawned.window, _join: Join(thread) },
        }
    }
}

impl EditorHandle for Handle {
    type Window = Window;
    type Error = baseview::Error;

    fn run_until_closed(window: Window) -> Result<(), Self::Error> {
        EguiEditorHandle::run_until_closed(window.inner)
    }

    fn set_parent(&self, parent: ParentWindowHandle, window: &Window) -> Result<(), Self::Error> {
        self.0.set_parent(parent, &window.inner)
    }

    fn show(&self, window: &Window) -> Result<(), Self::Error> {
        self.0.show(&window.inner)
    }

    fn hide(&self, window: &Window) -> Result<(), Self::Error> {
        self.0.hide(&window.inner)
    }

    fn set_size(&self, size: NativeSize<u32>, window: &Window) -> Result<(), Self::Error> {
        self.0.set_size(size, &window.inner)
    }

    fn host_main_thread_callback(&self, window: &Window) {
        self.0.host_main_thread_callback(&window.inner);
    }

    fn adjust_size(&self, size: NativeSize<u32>, window: &Window) -> Option<NativeSize<u32>> {
        self.0.adjust_size(size, &window.inner)
    }

    fn set_fallback_scale_factor(&self, scale: f64, window: &Window) -> Result<(), Self::Error> {
        self.0.set_fallback_scale_factor(scale, &window.inner)
    }

    fn state_changed(&self) {
        self.0.state_changed();
    }

    fn param_value_changed(&self, id: &str, normalized: f32) {
        self.0.param_value_changed(id, normalized);
    }

    fn param_modulation_changed(&self, id: &str, offset: f32) {
        self.0.param_modulation_changed(id, offset);
    }
}

//! The editor as a VST3 host sees it. All of it runs on the host's UI thread.

use std::cell::{Cell, RefCell};
use std::error::Error;
use std::ffi::{CStr, c_void};
use std::num::NonZeroIsize;
use std::ptr::NonNull;
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{NativeSize, Size};
use nice_plug::editor::{EditorHandle, HostCallbacks, HostMainThreadCaller, HostMethods, SpawnedEditor};
use nice_plug::prelude::{Editor, ParentWindowHandle};
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::host::Host;
use super::timer::Timer;
use crate::plugin::editor::SizedEditor;

const PLATFORM: &CStr = if cfg!(windows) {
    c"HWND"
} else if cfg!(target_os = "macos") {
    c"NSView"
} else {
    c"X11EmbedWindowID"
};

type Window = SpawnedEditor<<SizedEditor as Editor>::Handle>;

pub struct View(Rc<Shared>);

/// The view's state. The host may call back from within any call to it, so no cell is borrowed across one.
struct Shared {
    host: Arc<Host>,
    editor: SizedEditor,
    /// The COM object that the host holds, which owns this state.
    this: Cell<*mut IPlugView>,
    frame: RefCell<Option<ComPtr<IPlugFrame>>>,
    window: RefCell<Option<Rc<Window>>>,
    timer: Cell<Option<Timer>>,
    /// The size that the host was last told.
    known_size: Cell<Option<NativeSize<u32>>>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl View {
    pub fn create(host: Arc<Host>, title: &'static str) -> *mut IPlugView {
        let shared = Rc::new(Shared {
            editor: SizedEditor::new(Arc::clone(&host.instance), title),
            host,
            this: Cell::default(),
            frame: RefCell::default(),
            window: RefCell::default(),
            timer: Cell::default(),
            known_size: Cell::default(),
        });
        let view = ComWrapper::new(Self(Rc::clone(&shared))).to_com_ptr();
        shared.this.set(view.map_or(std::ptr::null_mut(), ComPtr::into_raw));
        shared.this.get()
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Shared {
    fn window(&self) -> Option<Rc<Window>> {
        self.window.borrow().clone()
    }

    fn open(self: &Rc<Self>, parent: ParentWindowHandle) -> Result<(), Box<dyn Error>> {
        self.host.adopt_this_thread();
        let methods = HostMethods {
            callbacks: Box::new(Callbacks(Rc::downgrade(self))),
            main_thread_caller: Box::new(OnTheTimer),
        };
        let window = self.editor.spawn(
            Some(parent),
            false,
            None,
            GuiContext::new(self.host.clone()),
            Some(methods),
        )?;
        window.handle.show(&window.window)?;
        self.window.replace(Some(Rc::new(window)));
        self.start_timer();
        self.ask_for(self.editor.size());
        Ok(())
    }

    fn start_timer(self: &Rc<Self>) {
        let (frame, weak) =
            (self.frame.borrow().clone().filter(|_| self.window().is_some()), Rc::downgrade(self));
        let tick = move || {
            let Some(shared) = weak.upgrade() else { return };
            shared.window().inspect(|window| window.handle.host_main_thread_callback(&window.window));
            shared.host.tell();
        };
        let timer = frame.and_then(|frame| Timer::start(frame.cast()?, tick));
        self.host.has_editor_timer.store(timer.is_some(), Relaxed);
        self.timer.set(timer);
    }

    fn close(&self) {
        if self.window.take().is_some() {
            self.timer.take();
            self.host.has_editor_timer.store(false, Relaxed);
            self.host.tell();
        }
    }

    /// Asks the host to resize the view, unless it already has that size.
    fn ask_for(&self, size: NativeSize<u32>) {
        let frame = self.frame.borrow().clone();
        if let Some(frame) = frame.filter(|_| self.known_size.replace(Some(size)) != Some(size)) {
            // SAFETY: the frame and the view are alive.
            unsafe { frame.resizeView(self.this.get(), &mut rect_of(size)) };
        }
    }
}

fn rect_of(size: NativeSize<u32>) -> ViewRect {
    ViewRect { left: 0, top: 0, right: size.width as int32, bottom: size.height as int32 }
}

fn size_of(rect: &ViewRect) -> NativeSize<u32> {
    let length = |from: int32, to: int32| to.saturating_sub(from).clamp(1, u16::MAX.into()) as u32;
    NativeSize::new(length(rect.left, rect.right), length(rect.top, rect.bottom))
}

fn result(is_done: bool) -> tresult {
    if is_done { kResultOk } else { kResultFalse }
}

struct Callbacks(Weak<Shared>);

impl HostCallbacks for Callbacks {
    fn request_resize(&mut self, size: Size, scale: f64) -> Result<(), Box<dyn Error>> {
        self.0.upgrade().inspect(|shared| shared.ask_for(NativeSize::from_size(size, scale)));
        Ok(())
    }

    fn destroyed(&mut self) {}
}

/// The window's requests for the main thread need no action, since the timer polls it anyway.
struct OnTheTimer;

impl HostMainThreadCaller for OnTheTimer {
    fn call_main_thread(&mut self) {}
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        // SAFETY: the host gives a C string, or null.
        result(!platform.is_null() && unsafe { CStr::from_ptr(platform) } == PLATFORM)
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        let parent = match PLATFORM.to_bytes() {
            b"HWND" => NonZeroIsize::new(parent as isize).map(ParentWindowHandle::Win32Hwnd),
            b"NSView" => NonNull::new(parent).map(ParentWindowHandle::AppKitNsView),
            _ => (!parent.is_null()).then_some(ParentWindowHandle::XlibWindow(parent as usize as _)),
        };
        // SAFETY: the host makes the same promise.
        let is_possible =
            unsafe { self.isPlatformTypeSupported(platform) } == kResultOk && self.0.window().is_none();
        let Some(parent) = parent.filter(|_| is_possible) else { return kInvalidArgument };
        result(
            self.0
                .open(parent)
                .inspect_err(|cause| nice_plug::nice_error!("The editor cannot open: {cause}"))
                .is_ok(),
        )
    }

    unsafe fn removed(&self) -> tresult {
        self.0.close();
        kResultOk
    }

    unsafe fn getSize(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: the host gives room for the answer, or null.
        let Some(rect) = (unsafe { rect.as_mut() }) else { return kInvalidArgument };
        *rect = rect_of(self.0.editor.size());
        self.0.known_size.set(Some(size_of(rect)));
        kResultOk
    }

    unsafe fn onSize(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: the host gives a size, or null.
        let Some(size) = unsafe { rect.as_ref() }.map(size_of) else { return kInvalidArgument };
        self.0.known_size.set(Some(size));
        result(self.0.window().is_none_or(|window| window.handle.set_size(size, &window.window).is_ok()))
    }

    unsafe fn checkSizeConstraint(&self, rect: *mut ViewRect) -> tresult {
        // SAFETY: the host gives a size, or null.
        let Some(rect) = (unsafe { rect.as_mut() }) else { return kInvalidArgument };
        let size = self.0.editor.nearest_size(size_of(rect));
        rect.right = rect.left.saturating_add_unsigned(size.width);
        rect.bottom = rect.top.saturating_add_unsigned(size.height);
        kResultOk
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        // SAFETY: the host gives its frame, or null.
        self.0.frame.replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
        self.0.start_timer();
        kResultOk
    }

    unsafe fn canResize(&self) -> tresult {
        kResultOk
    }

    // The window gets the wheel, the keys and the focus from the system.

    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultFalse
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: f32) -> tresult {
        // On macOS sizes are in points, whatever the screen.
        if cfg!(target_os = "macos") || !(0.25..=16.0).contains(&scale) {
            return kResultFalse;
        }
        self.0.editor.suggest_scale(scale.into());
        if let Some(window) = self.0.window()
            && window.handle.set_fallback_scale_factor(scale.into(), &window.window).is_ok()
        {
            self.0.ask_for(self.0.editor.size());
        }
        kResultOk
    }
}

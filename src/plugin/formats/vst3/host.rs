//! Notifications to a VST3 host. They may be made only on its UI thread, and never from within `process`.
//!
//! They wait here until that thread calls the plugin: on a timer, or in the host's next call about a
//! parameter.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::{Arc, Mutex};

use nice_plug::prelude::*;
use nice_plug::wrapper::vst3::vst3::ComPtr;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;

use super::parameters::{Parameters, Target};
use crate::dsp::Framing;
use crate::plugin::inbox::set_value;
use crate::plugin::instance::Instance;
use crate::plugin::state;
use crate::sync::locked;

#[derive(Clone, Copy)]
enum Gesture {
    Begin,
    Perform(f32),
    End,
}

/// The plugin's connection to its VST3 host.
pub struct Host {
    pub instance: Arc<Instance>,
    pub parameters: Parameters,
    /// Whether the host has switched processing on.
    pub is_processing: AtomicBool,
    /// The [`thread_mark`] of the thread that is inside `process`, or zero.
    block_thread: AtomicUsize,
    /// Whether any block has been processed.
    has_played: AtomicBool,
    /// Whether a state has been loaded since the last block, in which case the host may still be loading.
    is_loading: AtomicBool,
    /// Whether the host has given a handler for notifications.
    is_connected: AtomicBool,
    /// Whether a timer on the UI thread serves the open editor. On Linux the editor runs on a separate
    /// thread.
    pub has_editor_timer: AtomicBool,
    /// The latency that the host was last told, or zero if it has not asked.
    known_latency: AtomicU32,
    ui_thread: AtomicUsize,
    /// The audio thread locks neither of these.
    handler: Mutex<Option<ComPtr<IComponentHandler>>>,
    gestures: Mutex<Vec<(ParamID, Gesture)>>,
}

impl Host {
    pub fn new(instance: Arc<Instance>, parameters: Parameters) -> Arc<Self> {
        let host = Arc::new(Self {
            instance,
            parameters,
            is_processing: AtomicBool::new(false),
            block_thread: AtomicUsize::new(0),
            has_played: AtomicBool::new(false),
            is_connected: AtomicBool::new(false),
            is_loading: AtomicBool::new(false),
            has_editor_timer: AtomicBool::new(false),
            known_latency: AtomicU32::new(0),
            handler: Mutex::default(),
            ui_thread: AtomicUsize::new(0),
            gestures: Mutex::default(),
        });
        let weak = Arc::downgrade(&host);
        let wake = move || weak.upgrade().into_iter().for_each(|host| host.tell_if_on_ui_thread());
        host.instance.link.waker.get_or_init(|| Box::new(wake));
        host
    }

    /// Sets the host's handler. Call it on the UI thread.
    pub fn connect(&self, handler: Option<ComPtr<IComponentHandler>>) {
        self.is_connected.store(handler.is_some(), Relaxed);
        *locked(&self.handler) = handler;
        self.adopt_this_thread();
    }

    /// Records the calling thread as the UI thread.
    pub fn adopt_this_thread(&self) {
        self.ui_thread.store(thread_mark(), Relaxed);
    }

    /// Answers the host's question about the latency with the one that the parameters ask for.
    pub fn report_latency(&self) -> u32 {
        let latency = self.adopt_window();
        self.known_latency.store(latency, Relaxed);
        latency
    }

    /// Lets the engine switch to the window that the parameters ask for, which takes it under a second, and
    /// returns that window's latency. Until this is called the engine keeps its window, so the audio stays in
    /// time however long the UI thread takes.
    pub fn adopt_window(&self) -> u32 {
        let settings = self.instance.params.settings();
        self.instance.link.agree_on(Some(settings).filter(|_| self.is_connected.load(Relaxed)));
        Framing::live(self.instance.link.rate.load(Relaxed), &settings).span as u32
    }

    /// Call this after a state is loaded. Ardour 7 hangs if it is told of a latency while it loads a preset,
    /// but after opening a project it must be told, since it never asks again. A preset is recognised by its
    /// coming after some blocks.
    pub fn follow_state(&self) {
        self.is_loading.store(self.has_played.load(Relaxed), Relaxed);
        self.tell_in_passing();
    }

    pub fn wanted_latency(&self) -> u32 {
        Framing::live(self.instance.link.rate.load(Relaxed), &self.instance.params.settings()).span as u32
    }

    /// Sets a parameter from outside a block, and returns whether it did. While the host is processing, a
    /// value is left for the block that brings it at its sample. The two that change the latency are set at
    /// once, since the host must be notified on this thread.
    pub fn set_between_blocks(&self, param: ParamPtr, value: f32) -> bool {
        let params = &self.instance.params;
        let is_now = !self.is_processing.load(Relaxed)
            || [params.window.as_ptr(), params.low_latency.as_ptr()].contains(&param);
        is_now.then(|| set_value(param, value)).is_some()
    }

    /// Runs the `work` of a block. No notification is sent meanwhile, even if this is the UI thread.
    pub fn in_block<T>(&self, work: impl FnOnce() -> T) -> T {
        self.block_thread.store(thread_mark(), Relaxed);
        self.has_played.store(true, Relaxed);
        self.is_loading.store(false, Relaxed);
        let result = work();
        self.block_thread.store(0, Relaxed);
        result
    }

    /// Like [`Self::tell_if_on_ui_thread`], but for use inside a call from the host, which may still be
    /// loading a state.
    pub fn tell_in_passing(&self) {
        if !self.is_loading.load(Relaxed) {
            self.tell_if_on_ui_thread();
        }
    }

    pub fn tell_if_on_ui_thread(&self) {
        if self.block_thread.load(Relaxed) != thread_mark() && self.is_on_ui_thread() {
            self.tell();
        }
    }

    /// Sends the pending gestures, dirty flag and latency. Call it on the UI thread. The host may call back
    /// meanwhile, so no lock is held.
    pub fn tell(&self) {
        self.pass_gestures();
        let Some(handler) = locked(&self.handler).clone() else { return };
        if self.instance.link.is_changed.swap(false, Relaxed)
            && let Some(handler) = handler.cast::<IComponentHandler2>()
        {
            // SAFETY: the handler is alive.
            unsafe { handler.setDirty(1) };
        }
        let latency = self.adopt_window();
        if ![0, latency].contains(&self.known_latency.load(Relaxed)) {
            self.known_latency.store(latency, Relaxed);
            // SAFETY: the handler is alive.
            unsafe { handler.restartComponent(RestartFlags_::kLatencyChanged) };
        }
    }

    fn is_on_ui_thread(&self) -> bool {
        self.ui_thread.load(Relaxed) == thread_mark()
    }

    fn gesture(&self, param: ParamPtr, gesture: Gesture) {
        locked(&self.gestures).extend(self.parameters.id(Target::Param(param)).map(|id| (id, gesture)));
        if self.is_on_ui_thread() {
            self.tell();
        } else if !self.has_editor_timer.load(Relaxed) {
            // With no timer the UI thread may never call, so the gesture is sent from here. Otherwise the
            // editor would do nothing.
            self.pass_gestures();
        }
    }

    fn pass_gestures(&self) {
        let gestures = std::mem::take(&mut *locked(&self.gestures));
        let Some(handler) = locked(&self.handler).clone() else { return };
        for (id, gesture) in gestures {
            // SAFETY: the handler is alive.
            unsafe {
                match gesture {
                    Gesture::Begin => handler.beginEdit(id),
                    Gesture::Perform(value) => handler.performEdit(id, value.into()),
                    Gesture::End => handler.endEdit(id),
                }
            };
        }
    }
}

/// A number that identifies the calling thread among those alive. `thread::current` may allocate on a host's
/// thread.
fn thread_mark() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

impl GuiContextInner for Host {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Vst3
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.gesture(param, Gesture::Begin);
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, value: f32) {
        self.set_between_blocks(param, value);
        self.gesture(param, Gesture::Perform(value));
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.gesture(param, Gesture::End);
    }

    fn get_state(&self) -> PluginState {
        state::capture(&self.instance)
    }

    fn set_state(&self, state: PluginState) {
        self.instance.load(&serde_json::to_vec(&state).unwrap_or_default());
    }

    fn request_restart(&self) {
        self.tell_if_on_ui_thread();
    }
}

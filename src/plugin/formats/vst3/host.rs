//! What the plugin tells a VST3 host, which may be told only on its UI thread, and not from within a block.
//!
//! News waits here until that thread comes by: on a timer, or in the host's next call about a parameter.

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

pub struct Host {
    pub instance: Arc<Instance>,
    pub parameters: Parameters,
    /// Whether the host sends blocks.
    pub is_processing: AtomicBool,
    /// The thread that is in a block, as [`thread_mark`] has it, or zero.
    block_thread: AtomicUsize,
    /// Whether there has ever been a block, and whether a state has been loaded since the last.
    has_played: AtomicBool,
    is_loading: AtomicBool,
    /// Whether the host can be told anything at all.
    is_connected: AtomicBool,
    /// Whether a timer serves the open editor. On Linux the editor has a thread of its own.
    pub has_editor_timer: AtomicBool,
    /// What the host takes the latency to be, or zero if it has not asked.
    known_latency: AtomicU32,
    ui_thread: AtomicUsize,
    /// The audio thread takes neither.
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

    /// For the UI thread.
    pub fn connect(&self, handler: Option<ComPtr<IComponentHandler>>) {
        self.is_connected.store(handler.is_some(), Relaxed);
        *locked(&self.handler) = handler;
        self.adopt_this_thread();
    }

    /// Takes the calling thread for the UI thread.
    pub fn adopt_this_thread(&self) {
        self.ui_thread.store(thread_mark(), Relaxed);
    }

    /// The latency that the parameters ask for, which the host then knows.
    pub fn report_latency(&self) -> u32 {
        let latency = self.adopt_window();
        self.known_latency.store(latency, Relaxed);
        latency
    }

    /// Lets the engine go over to the window that the parameters ask for, which takes it under a second, and
    /// returns its latency. Until then the audio stays in time, however long the UI thread takes to come by.
    pub fn adopt_window(&self) -> u32 {
        let settings = self.instance.params.settings();
        self.instance.link.agree_on(Some(settings).filter(|_| self.is_connected.load(Relaxed)));
        Framing::live(self.instance.link.rate.load(Relaxed), &settings).span as u32
    }

    /// Follows the loading of a state. Ardour 7 would hang if it were told of a latency while it loads a preset, and
    /// never asks again after opening a project. Only the first comes after blocks.
    pub fn follow_state(&self) {
        self.is_loading.store(self.has_played.load(Relaxed), Relaxed);
        self.tell_in_passing();
    }

    pub fn wanted_latency(&self) -> u32 {
        Framing::live(self.instance.link.rate.load(Relaxed), &self.instance.params.settings()).span as u32
    }

    /// Sets a parameter from outside a block, and returns whether it has. While there are blocks, they bring each
    /// value at its sample. The latency cannot wait for one, since the host must hear of it on this thread.
    pub fn set_between_blocks(&self, param: ParamPtr, value: f32) -> bool {
        let params = &self.instance.params;
        let is_now = !self.is_processing.load(Relaxed)
            || [params.window.as_ptr(), params.low_latency.as_ptr()].contains(&param);
        is_now.then(|| set_value(param, value)).is_some()
    }

    /// Does the `work` of a block, in which the host is told nothing even if this is its UI thread.
    pub fn in_block<T>(&self, work: impl FnOnce() -> T) -> T {
        self.block_thread.store(thread_mark(), Relaxed);
        self.has_played.store(true, Relaxed);
        self.is_loading.store(false, Relaxed);
        let result = work();
        self.block_thread.store(0, Relaxed);
        result
    }

    /// The same as [`Self::tell_if_on_ui_thread`], from within a call of the host's own.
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

    /// For the UI thread. The host may call back from any of these, so no lock is held.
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
            // With no run loop the UI thread may never come, and the editor would do nothing at all.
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

/// A number that no other living thread has. Asking a host's thread for its ID may allocate.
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

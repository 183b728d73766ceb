//! What passes between a plugin and the layer of `formats/` in front of it, past the framework.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use crossbeam_queue::ArrayQueue;
use crossbeam_utils::atomic::AtomicCell;
use nice_plug::prelude::AtomicF32;

use super::inbox::Inbox;
use super::transport::Transport;
use crate::dsp::Framing;
use crate::live::{EXTRA_OUTPUTS, Pace};
use crate::settings::Settings;

/// Until it is told the rate, a plugin reports the latency that it would have at this one.
pub const USUAL_RATE: u32 = 48_000;

/// Any thread may use it.
pub struct Link {
    /// From the layer: the extra outputs that the host has switched off, and those that have no
    /// buffers in this block.
    pub inactive: [AtomicBool; EXTRA_OUTPUTS],
    pub absent: [AtomicBool; EXTRA_OUTPUTS],
    /// From the layer: whether the host says that it renders offline.
    pub is_rendering: AtomicBool,
    /// From the layer: whether the host's position is that of the plugin's output, and so is early by its latency. Ardour's is.
    pub is_position_early: AtomicBool,
    /// From the layer: the sample rate, once it is known.
    pub rate: AtomicU32,
    /// From the layer, for the editor: the latest that the host has said of its playhead.
    pub transport: ArrayQueue<Transport>,
    /// From the layer. The audio thread takes it to fill or to empty it, and puts it back.
    inbox: AtomicCell<Option<Box<Inbox>>>,
    /// From the plugin: the width of every bus, and the engine's latency in samples.
    pub channels: AtomicU32,
    pub latency: AtomicU32,
    /// From the VST3 layer: the window whose latency the host makes up for, which the engine keeps until the host has
    /// been told of another. With a length of zero, the engine follows the parameters.
    agreed_window_ms: AtomicF32,
    agreed_low_latency: AtomicBool,
    /// From the editor: whether the project has a change that the host has not been told of.
    pub is_changed: AtomicBool,
    /// Has the layer tell the host what it must, as soon as it can do so on the main thread.
    pub waker: OnceLock<Box<dyn Fn() + Send + Sync>>,
}

impl Default for Link {
    fn default() -> Self {
        Self {
            inactive: Default::default(),
            absent: Default::default(),
            is_rendering: AtomicBool::new(false),
            is_position_early: AtomicBool::new(false),
            rate: AtomicU32::new(USUAL_RATE),
            transport: ArrayQueue::new(1),
            inbox: AtomicCell::new(Some(Box::default())),
            channels: AtomicU32::new(2),
            latency: AtomicU32::new(Framing::live(USUAL_RATE, &Settings::default()).span as u32),
            agreed_window_ms: AtomicF32::new(0.0),
            agreed_low_latency: AtomicBool::new(false),
            is_changed: AtomicBool::new(false),
            waker: OnceLock::new(),
        }
    }
}

impl Link {
    pub fn switched_off(&self) -> [bool; EXTRA_OUTPUTS] {
        std::array::from_fn(|output| self.inactive[output].load(Relaxed) || self.absent[output].load(Relaxed))
    }

    /// Notes that the host has switched an output bus on or off. Bus 0 is the main one.
    pub fn activate_bus(&self, bus: usize, is_on: bool) {
        self.inactive.get(bus.wrapping_sub(1)).inspect(|inactive| inactive.store(!is_on, Relaxed));
    }

    /// Lends out the inbox, unless a host that processes on two threads at once has it out already.
    pub fn with_inbox(&self, work: impl FnOnce(&mut Inbox)) {
        if let Some(mut inbox) = self.inbox.take() {
            work(&mut inbox);
            self.inbox.store(Some(inbox));
        }
    }

    /// Holds the engine to the window of some `settings`, or with none lets it go.
    pub fn agree_on(&self, settings: Option<Settings>) {
        self.agreed_low_latency.store(settings.is_some_and(|own| own.low_latency), Relaxed);
        self.agreed_window_ms.store(settings.map_or(0.0, |own| own.window_ms), Relaxed);
    }

    /// The `settings` with the window that has been agreed on.
    pub fn as_agreed(&self, settings: Settings) -> Settings {
        match self.agreed_window_ms.load(Relaxed) {
            0.0 => settings,
            window_ms => {
                Settings { window_ms, low_latency: self.agreed_low_latency.load(Relaxed), ..settings }
            }
        }
    }

    /// Has the host told that the project needs saving.
    pub fn mark_changed(&self) {
        self.is_changed.store(true, Relaxed);
        self.wake();
    }

    pub fn wake(&self) {
        self.waker.get().inspect(|wake| wake());
    }

    /// How early the host's position is, with these `settings`.
    pub fn early_seconds(&self, settings: &Settings) -> f64 {
        let framing = Framing::live(self.rate.load(Relaxed), settings);
        if self.is_position_early.load(Relaxed) { framing.span as f64 / f64::from(framing.rate) } else { 0.0 }
    }

    pub fn pace(&self) -> Pace {
        if self.is_rendering.load(Relaxed) { Pace::Render } else { Pace::RealTime }
    }

    /// A masked frame rings for one synthesis window after the delayed input has ended.
    pub fn tail(&self) -> u32 {
        2 * self.latency.load(Relaxed)
    }
}

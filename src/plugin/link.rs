//! The state that a plugin shares directly with its layer in `formats/`, bypassing the framework.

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

/// Atomics and lock-free queues, which any thread may use.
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
    /// From the layer, for the editor: the host's latest transport position.
    pub transport: ArrayQueue<Transport>,
    /// From the layer. The audio thread takes it out to fill or drain it, and puts it back.
    inbox: AtomicCell<Option<Box<Inbox>>>,
    /// From the plugin: the number of channels in every bus.
    pub channels: AtomicU32,
    /// From the plugin: the engine's latency in samples.
    pub latency: AtomicU32,
    /// From the VST3 layer: the window whose latency the host is compensating for. The engine keeps it until
    /// the host has been told of another. At zero, the engine follows the parameters.
    agreed_window_ms: AtomicF32,
    agreed_low_latency: AtomicBool,
    /// From the editor: whether the project has a change that the host has not been told of.
    pub is_changed: AtomicBool,
    /// Asks the layer to send the host its pending notifications, as soon as it can do so on the main thread.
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

    /// Runs `work` on the inbox. It does nothing if a host that processes on two threads at once has the
    /// inbox in use.
    pub fn with_inbox(&self, work: impl FnOnce(&mut Inbox)) {
        if let Some(mut inbox) = self.inbox.take() {
            work(&mut inbox);
            self.inbox.store(Some(inbox));
        }
    }

    /// Holds the engine to the window of some `settings`, or with `None` lets it follow the parameters.
    pub fn agree_on(&self, settings: Option<Settings>) {
        self.agreed_low_latency.store(settings.is_some_and(|settings| settings.low_latency), Relaxed);
        self.agreed_window_ms.store(settings.map_or(0.0, |settings| settings.window_ms), Relaxed);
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

    /// Marks the host's project as needing to be saved.
    pub fn mark_changed(&self) {
        self.is_changed.store(true, Relaxed);
        self.wake();
    }

    pub fn wake(&self) {
        self.waker.get().inspect(|wake| wake());
    }

    /// How early the host's position is with these `settings`: the latency in Ardour and its relatives, and
    /// otherwise 0.
    pub fn early_seconds(&self, settings: &Settings) -> f64 {
        let framing = Framing::live(self.rate.load(Relaxed), settings);
        if self.is_position_early.load(Relaxed) { framing.span as f64 / f64::from(framing.rate) } else { 0.0 }
    }

    pub fn pace(&self) -> Pace {
        if self.is_rendering.load(Relaxed) { Pace::Render } else { Pace::RealTime }
    }

    /// The tail in samples: the latency, and one synthesis window in which the last masked frame rings.
    pub fn tail(&self) -> u32 {
        2 * self.latency.load(Relaxed)
    }
}

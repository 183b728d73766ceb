//! What passes between a plugin and the layer of `formats/` in front of it, past the framework.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use crate::dsp::Framing;
use crate::live::{EXTRA_OUTPUTS, Pace};
use crate::settings::Settings;

/// Until it is activated, a plugin reports the latency that it would have at this rate.
const USUAL_RATE: u32 = 48_000;

thread_local! {
    /// The framework makes a plugin with no arguments, so its link waits for it here.
    static OFFERED: RefCell<Option<Arc<Link>>> = const { RefCell::new(None) };
}

/// Any thread may use it.
pub struct Link {
    /// From the layer: the extra outputs that the host has switched off, and those that have no
    /// buffers in this block.
    pub inactive: [AtomicBool; EXTRA_OUTPUTS],
    pub absent: [AtomicBool; EXTRA_OUTPUTS],
    /// From the layer: whether the host says that it renders offline.
    pub is_rendering: AtomicBool,
    /// From the plugin: the width of every bus, and the latency in samples.
    pub channels: AtomicU32,
    pub latency: AtomicU32,
}

impl Default for Link {
    fn default() -> Self {
        Self {
            inactive: Default::default(),
            absent: Default::default(),
            is_rendering: AtomicBool::new(false),
            channels: AtomicU32::new(2),
            latency: AtomicU32::new(Framing::live(USUAL_RATE, &Settings::default()).span as u32),
        }
    }
}

impl Link {
    /// A new link, and the result of `make`, whose plugin has the other end.
    pub fn offered_to<T>(make: impl FnOnce() -> T) -> (Arc<Self>, T) {
        let link = Arc::<Self>::default();
        OFFERED.set(Some(Arc::clone(&link)));
        (link, make())
    }

    /// The plugin's end. The standalone application has no layer, and gets one that leads nowhere.
    pub fn accept() -> Arc<Self> {
        OFFERED.take().unwrap_or_default()
    }

    pub fn switched_off(&self) -> [bool; EXTRA_OUTPUTS] {
        std::array::from_fn(|output| self.inactive[output].load(Relaxed) || self.absent[output].load(Relaxed))
    }

    /// Notes that the host has switched an output bus on or off. Bus 0 is the main one.
    pub fn activate_bus(&self, bus: usize, is_on: bool) {
        self.inactive.get(bus.wrapping_sub(1)).inspect(|inactive| inactive.store(!is_on, Relaxed));
    }

    pub fn pace(&self) -> Pace {
        if self.is_rendering.load(Relaxed) { Pace::Render } else { Pace::RealTime }
    }

    /// A masked frame rings for one synthesis window after the delayed input has ended.
    pub fn tail(&self) -> u32 {
        2 * self.latency.load(Relaxed)
    }
}

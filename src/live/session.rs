//! What outlives an engine and is shared with other threads: the things learnt, and the picture.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam::queue::ArrayQueue;
use ndarray::ArrayView2;

use super::chain::Chain;
use super::engine::Format;
use super::scope::Screen;
use super::slots::{SLOTS, Slots};
use crate::audio::Progress;
use crate::dsp::Bands;
use crate::error::Result;
use crate::model::{self, Model};
use crate::restore::NoiseProfile;
use crate::settings::Settings;

/// The signature of [`model::refit`].
pub type Refit = fn(Option<&Model>, ArrayView2<f32>, &Bands, &Settings, Progress) -> Result<Model>;

/// Everything that the engine has learnt from its input. None of it depends on the sample rate.
#[derive(Clone, Default)]
pub struct Learnt {
    /// The model, once there is one.
    pub model: Option<Arc<Model>>,
    /// Where its stems sit in the mixer.
    pub slots: Slots,
    /// The noise that Denoise was taught.
    pub noise: Option<NoiseProfile>,
}

impl Learnt {
    /// Takes a model, less any stems for which there is no slot.
    pub fn set_model(&mut self, mut model: Model, reserved: [bool; SLOTS]) {
        self.slots.seat(&mut model, reserved);
        self.model = Some(Arc::new(model));
    }

    /// Drops the model. Reserved slots keep their labels, so a muted C4 is muted when it is relearnt.
    pub fn forget_model(&mut self, reserved: [bool; SLOTS]) {
        self.slots.release(reserved);
        self.model = None;
    }
}

/// The part of a session that the audio thread never touches.
#[derive(Default)]
pub(super) struct Memory {
    pub learnt: Learnt,
    /// Counts the calls of [`Session::restore`], so that work begun before one is not kept.
    pub epoch: u64,
    /// That of the running engine.
    pub format: Option<Format>,
}

/// The life of one instance, across activations. It serves one [`super::Engine`] at a time.
pub struct Session {
    memory: Mutex<Memory>,
    /// To the audio thread: a chain built on what was restored.
    pub(super) restored: ArrayQueue<Box<Chain>>,
    /// From the audio thread: the latest noise profile.
    pub(super) learnt_noise: ArrayQueue<NoiseProfile>,
    pub(super) behind: AtomicBool,
    /// Replaced by tests of a worker that stalls or fails.
    pub(super) refit: Refit,
    /// From the audio thread: the picture.
    pub screen: Screen,
}

impl Default for Session {
    fn default() -> Self {
        Self {
            memory: Mutex::default(),
            restored: ArrayQueue::new(1),
            learnt_noise: ArrayQueue::new(1),
            behind: AtomicBool::new(false),
            refit: model::refit,
            screen: Screen::default(),
        }
    }
}

impl Session {
    /// What has been learnt so far. Not for the audio thread.
    pub fn learnt(&self) -> Learnt {
        self.memory().learnt.clone()
    }

    /// Replaces what has been learnt. A running engine takes it up at its next block, for which
    /// everything is built here, with `settings`. Not for the audio thread.
    pub fn restore(&self, learnt: Learnt, settings: &Settings) {
        let mut memory = self.memory();
        memory.learnt = learnt;
        memory.epoch += 1;
        if let Some(format) = memory.format {
            self.restored.force_push(Box::new(Chain::new(format, settings, &memory)));
        }
    }

    /// Whether the worker's last job was late or failed.
    pub fn is_behind(&self) -> bool {
        self.behind.load(Ordering::Relaxed)
    }

    pub(super) fn memory(&self) -> MutexGuard<'_, Memory> {
        let mut memory = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(noise) = self.learnt_noise.pop() {
            memory.learnt.noise = Some(noise);
        }
        memory
    }
}

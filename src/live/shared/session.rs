//! The state that outlives an engine and is shared with other threads: what has been learnt, the timeline,
//! and the editor's columns.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Instant;

use crossbeam_queue::ArrayQueue;
use ndarray::ArrayView2;

use super::column::ColumnQueue;
use super::format::Format;
use super::state::EngineState;
use super::tap::Tap;
use super::timeline::Timeline;
use crate::audio::OnProgress;
use crate::dsp::{Bands, Framing};
use crate::error::Result;
use crate::live::audio::chain::Chain;
use crate::live::audio::separator::Separation;
use crate::model::{self, Model};
use crate::restore::NoiseProfile;
use crate::settings::Settings;
use crate::sync::locked;

/// The signature of [`model::refit`].
pub type Refit = fn(Option<&Model>, ArrayView2<f32>, &Bands, &Settings, OnProgress) -> Result<Model>;

/// The part of a session that the audio thread never touches.
#[derive(Default)]
pub(in crate::live) struct Revision {
    pub state: EngineState,
    /// Counts the calls of [`Session::restore`], so that work begun before one is not kept.
    pub epoch: u64,
    /// The running engine's format, and its framing if
    /// [`fix_latency`](crate::live::audio::engine::Engine::fix_latency) has fixed that.
    pub running: Option<(Format, Option<Framing>)>,
}

impl Revision {
    pub fn chain(&self, format: Format, framing: Framing, settings: &Settings) -> Box<Chain> {
        Box::new(Chain::new(format, framing, settings, &self.state, self.epoch))
    }
}

/// A restored state in two forms, since only the audio thread knows which it needs: the `separation` if its
/// window is unchanged, or else the whole `chain`.
pub(in crate::live) struct Restored {
    pub separation: Box<Separation>,
    pub chain: Box<Chain>,
}

/// The state of one plugin instance, which lasts across activations. It serves one engine at a time.
pub struct Session {
    revision: Mutex<Revision>,
    /// To the audio thread: the latest restored state.
    pub(in crate::live) restored: ArrayQueue<Restored>,
    /// From the audio thread: the latest noise profile.
    pub(in crate::live) learnt_noise: ArrayQueue<NoiseProfile>,
    pub(in crate::live) behind: AtomicBool,
    /// The refit and the wall clock. Tests replace them, to get a worker that stalls or fails and a host of
    /// any speed.
    pub(in crate::live) refit: Refit,
    pub(in crate::live) clock: fn() -> Instant,
    /// From the audio thread: the editor's columns.
    pub columns: ColumnQueue,
    pub timeline: Timeline,
    /// The link to the take's threads, once those have started.
    pub tap: OnceLock<Arc<Tap>>,
    /// Whether the worker is running a job. The take's analysis pauses meanwhile.
    pub is_working: AtomicBool,
}

impl Default for Session {
    fn default() -> Self {
        Self {
            revision: Mutex::default(),
            restored: ArrayQueue::new(1),
            learnt_noise: ArrayQueue::new(1),
            behind: AtomicBool::new(false),
            refit: model::refit,
            clock: Instant::now,
            columns: ColumnQueue::default(),
            timeline: Timeline::default(),
            tap: OnceLock::new(),
            is_working: AtomicBool::new(false),
        }
    }
}

impl Session {
    /// What has been learnt so far. Not for the audio thread.
    pub fn state(&self) -> EngineState {
        self.revision().state.clone()
    }

    /// Replaces what has been learnt. A running engine switches to it at its next block, so all that it needs
    /// is built here, with `settings`. Not for the audio thread.
    pub fn restore(&self, state: EngineState, settings: &Settings) {
        let mut revision = self.revision();
        revision.state = state;
        revision.epoch += 1;
        if let Some((format, fixed)) = revision.running {
            let chain =
                revision.chain(format, fixed.unwrap_or(Framing::live(format.rate, settings)), settings);
            let separation = Separation::new(&revision.state, &chain.modes.separator.bands(), settings);
            self.restored.force_push(Restored { separation, chain });
        }
    }

    /// Whether the worker's last job was late or failed.
    pub fn is_behind(&self) -> bool {
        self.behind.load(Ordering::Relaxed)
    }

    pub(in crate::live) fn revision(&self) -> MutexGuard<'_, Revision> {
        let mut revision = locked(&self.revision);
        if let Some(noise) = self.learnt_noise.pop() {
            revision.state.noise = Some(noise);
        }
        revision
    }
}

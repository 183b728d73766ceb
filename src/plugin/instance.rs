//! What the host, the editor and the audio thread share.

use std::cell::RefCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use crossbeam_utils::atomic::AtomicCell;
use nice_plug::prelude::*;

use super::edits::EditHistory;
use super::link::Link;
use super::params::UnbraidParams;
use super::state::{self, Fields, Saved, WindowSize};
use crate::live::{Controls, EngineState, SLOTS, Session};
use crate::sync::locked;
use crate::take::{Mends, ScoreCheck, Take};

thread_local! {
    /// The framework constructs a plugin with no arguments, so the layer leaves the instance here for it.
    static OFFERED: RefCell<Option<Arc<Instance>>> = const { RefCell::new(None) };
}

/// The state of one plugin, whether or not it is active.
pub struct Instance {
    pub params: UnbraidParams,
    pub session: Arc<Session>,
    pub take: Take,
    pub link: Link,
    pub window_size: AtomicCell<WindowSize>,
    /// The take's time at which the recording's file begins. An edits file is shifted by this on loading and
    /// saving.
    pub file_start_seconds: AtomicCell<f64>,
    /// Whether there are extra outputs.
    pub multi: bool,
    /// Whether the editor's Before is on, which bypasses the processing. It is not saved, and a declared
    /// render ignores it.
    pub is_before: AtomicBool,
    /// This and the two below are not for the audio thread.
    edits: Mutex<EditHistory>,
    score: Mutex<Option<ScoreCheck>>,
    refusal: Mutex<Option<String>>,
}

impl Instance {
    pub fn new(multi: bool) -> Self {
        let session = Arc::<Session>::default();
        Self {
            params: UnbraidParams::default(),
            take: Take::new(Arc::clone(&session)),
            session,
            link: Link::default(),
            window_size: AtomicCell::default(),
            file_start_seconds: AtomicCell::default(),
            multi,
            is_before: AtomicBool::new(false),
            edits: Mutex::default(),
            score: Mutex::default(),
            refusal: Mutex::default(),
        }
    }

    /// Creates an instance, and calls `make` to construct the plugin that will [`accept`](Self::accept) it.
    pub fn offered_to<T>(multi: bool, make: impl FnOnce() -> T) -> (Arc<Self>, T) {
        let instance = Arc::new(Self::new(multi));
        OFFERED.set(Some(Arc::clone(&instance)));
        (instance, make())
    }

    /// Takes the instance that a layer has offered. The standalone application has no layer, and gets a new
    /// one.
    pub fn accept(multi: bool) -> Arc<Self> {
        OFFERED.take().unwrap_or_else(|| Arc::new(Self::new(multi)))
    }

    pub fn controls(&self) -> Controls {
        let controls = self.params.controls();
        Controls {
            settings: self.link.as_agreed(controls.settings),
            switched_off: self.link.switched_off(),
            bypass: controls.bypass || self.is_before.load(Relaxed) && !self.link.is_rendering.load(Relaxed),
            ..controls
        }
    }

    /// Changes what has been learnt, for the editor. `change` is also given the slots that are reserved.
    pub fn revise(&self, change: impl FnOnce(&mut EngineState, [bool; SLOTS])) {
        let (mut state, controls) = (self.session.state(), self.controls());
        change(&mut state, controls.reserved());
        self.session.restore(state, &controls.settings);
        self.link.mark_changed();
    }

    pub fn edits(&self) -> MutexGuard<'_, EditHistory> {
        locked(&self.edits)
    }

    /// The score that has been loaded, if any.
    pub fn score(&self) -> MutexGuard<'_, Option<ScoreCheck>> {
        locked(&self.score)
    }

    /// Changes the edits, from the editor.
    pub fn edit(&self, change: impl FnOnce(&mut EditHistory)) {
        let before = self.edits().current();
        change(&mut self.edits());
        if !Arc::ptr_eq(&before, &self.edits().current()) {
            self.send_edits(None);
            self.link.mark_changed();
        }
    }

    /// Empties the timeline and drops the take's audio. The edits and their patches stay.
    pub fn forget_take(&self) {
        *self.score() = None;
        self.take.forget();
        self.session.timeline.memory().forget(0.0..f64::INFINITY);
        self.send_edits(None);
        self.link.mark_changed();
    }

    /// Gives the take the edits, and any saved `mends` in place of those that it has.
    fn send_edits(&self, mends: Option<Mends>) {
        // The lock is held throughout, so that older edits never overtake newer ones.
        let history = self.edits();
        self.take.edit(history.current(), mends);
    }

    /// Loads a state that a host has saved, and returns whether it was accepted. One that is refused changes
    /// nothing.
    pub fn load(&self, json: &[u8]) -> bool {
        let loaded = state::read(json).map(|(state, saved)| {
            let Saved { engine, window_size, edits, heard, mends, file_start_seconds, displacement } = saved;
            state::set_params(self, &state);
            let (settings, timeline) = (self.controls().settings, &self.session.timeline);
            self.session.restore(engine, &settings);
            self.window_size.store(window_size);
            // Formats 1 to 3 have no displacement, and hold the host's times uncorrected. In Ardour those are
            // early by the latency.
            let has_times = heard.notes.iter().next().is_some() || !edits.edits().is_empty();
            let early =
                if displacement.is_none() && has_times { self.link.early_seconds(&settings) } else { 0.0 };
            self.file_start_seconds.store(file_start_seconds - early);
            timeline.restore_displacement(displacement.unwrap_or(0.0) - early);
            timeline.memory().restore(heard);
            *self.edits() = EditHistory::starting_at(edits);
            self.send_edits(Some(mends));
        });
        let refusal = loaded.inspect_err(|cause| nice_warn!("The saved state is refused: {cause}")).err();
        let mut last = locked(&self.refusal);
        *last = refusal;
        last.is_none()
    }

    /// Why the last state that the host offered was refused, if it was.
    pub fn refusal(&self) -> MutexGuard<'_, Option<String>> {
        locked(&self.refusal)
    }
}

// SAFETY: the pointers are into `self.params`, which lives as long as `self` and, being shared
// through an `Arc`, does not move.
unsafe impl Params for Instance {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let mut map = self.params.param_map();
        map.retain(|(id, ..)| self.multi || !id.contains("route_"));
        map
    }

    /// The framework saves the state. It cannot refuse one, so the layers load them through
    /// [`Instance::load`] instead.
    fn serialize_fields(&self) -> Fields {
        let ((edits, mends), timeline) = (self.take.saved(), &self.session.timeline);
        let heard = timeline.memory().heard.clone();
        let (window_size, file_start_seconds) = (self.window_size.load(), self.file_start_seconds.load());
        let (engine, edits, displacement) =
            (self.session.state(), Arc::unwrap_or_clone(edits), Some(timeline.displacement()));
        Saved { engine, window_size, edits, heard, mends, file_start_seconds, displacement }.to_fields()
    }
}

//! What the host, the editor and the audio thread share.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_utils::atomic::AtomicCell;
use nice_plug::prelude::*;

use super::edits::EditHistory;
use super::link::Link;
use super::params::UnbraidParams;
use super::state::{self, Fields, Saved, WindowSize};
use crate::edit::live_plan;
use crate::live::{Controls, EngineState, Notes, SLOTS, Session};

thread_local! {
    /// The framework makes a plugin with no arguments, so its instance waits for it here.
    static OFFERED: RefCell<Option<Arc<Instance>>> = const { RefCell::new(None) };
}

/// One plugin, whether or not it is active.
pub struct Instance {
    pub params: UnbraidParams,
    pub session: Arc<Session>,
    pub link: Link,
    pub window_size: AtomicCell<WindowSize>,
    /// Where in the project the recording begins that an edits file is for.
    pub file_start_seconds: AtomicCell<f64>,
    /// Whether there are extra outputs.
    pub multi: bool,
    /// Neither is for the audio thread.
    edits: Mutex<EditHistory>,
    refusal: Mutex<Option<String>>,
}

/// Takes a lock, even one whose holder has panicked.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Instance {
    pub fn new(multi: bool) -> Self {
        Self {
            params: UnbraidParams::default(),
            session: Arc::default(),
            link: Link::default(),
            window_size: AtomicCell::default(),
            file_start_seconds: AtomicCell::default(),
            multi,
            edits: Mutex::default(),
            refusal: Mutex::default(),
        }
    }

    /// A new instance, and the result of `make`, whose plugin shares it.
    pub fn offered_to<T>(multi: bool, make: impl FnOnce() -> T) -> (Arc<Self>, T) {
        let instance = Arc::new(Self::new(multi));
        OFFERED.set(Some(Arc::clone(&instance)));
        (instance, make())
    }

    /// The plugin's end. The standalone application has no layer to share one with.
    pub fn accept(multi: bool) -> Arc<Self> {
        OFFERED.take().unwrap_or_else(|| Arc::new(Self::new(multi)))
    }

    pub fn controls(&self) -> Controls {
        let controls = self.params.controls();
        Controls {
            settings: self.link.as_agreed(controls.settings),
            switched_off: self.link.switched_off(),
            ..controls
        }
    }

    /// Changes what has been learnt, from the editor.
    pub fn revise(&self, change: impl FnOnce(&mut EngineState, [bool; SLOTS])) {
        let (mut state, controls) = (self.session.state(), self.controls());
        change(&mut state, controls.reserved());
        self.session.restore(state, &controls.settings);
        self.link.mark_changed();
    }

    pub fn edits(&self) -> MutexGuard<'_, EditHistory> {
        locked(&self.edits)
    }

    /// Changes the edits, from the editor.
    pub fn edit(&self, change: impl FnOnce(&mut EditHistory)) {
        let before = self.edits().current();
        change(&mut self.edits());
        if !Arc::ptr_eq(&before, &self.edits().current()) {
            self.cue(None);
            self.link.mark_changed();
        }
    }

    pub fn forget_notes(&self) {
        self.cue(Some(Notes::default()));
        self.link.mark_changed();
    }

    /// Gives the engine the edits, and any `notes` in place of those that it has heard.
    fn cue(&self, notes: Option<Notes>) {
        // The lock is held throughout, so that the last to change the edits is the last to hand them on.
        let history = self.edits();
        let file = history.current();
        self.session.timeline.edit(Box::new(move |heard| live_plan(file.edits(), heard.events())), notes);
    }

    /// Takes a state as a host hands it over, and returns whether it has. One that is refused changes nothing.
    pub fn load(&self, json: &[u8]) -> bool {
        let loaded = state::read(json).map(|(state, saved)| {
            let Saved { engine, window_size, edits, notes, file_start_seconds } = saved;
            state::set_params(self, &state);
            self.session.restore(engine, &self.controls().settings);
            self.window_size.store(window_size);
            self.file_start_seconds.store(file_start_seconds);
            *self.edits() = EditHistory::starting_at(edits);
            self.cue(Some(notes));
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

    /// The framework saves a state, but cannot refuse one, so the layers give those to [`Instance::load`].
    fn serialize_fields(&self) -> Fields {
        let edits = Arc::unwrap_or_clone(self.edits().current());
        let notes = self.session.timeline.memory().notes.clone();
        let (window_size, file_start_seconds) = (self.window_size.load(), self.file_start_seconds.load());
        Saved { engine: self.session.state(), window_size, edits, notes, file_start_seconds }.to_fields()
    }
}

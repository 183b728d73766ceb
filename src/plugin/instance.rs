//! What the host, the editor and the audio thread share.

use std::sync::Arc;

use crossbeam::atomic::AtomicCell;
use nice_plug::prelude::*;

use super::link::Link;
use super::params::UnbraidParams;
use super::state::{Fields, Saved, WindowSize};
use crate::live::{Controls, EngineState, SLOTS, Session};

/// One plugin, whether or not it is active.
pub struct Instance {
    pub params: UnbraidParams,
    pub session: Arc<Session>,
    pub link: Arc<Link>,
    pub window_size: AtomicCell<WindowSize>,
    /// Whether there are extra outputs.
    pub multi: bool,
}

impl Instance {
    pub fn new(multi: bool) -> Self {
        Self {
            params: UnbraidParams::default(),
            session: Arc::default(),
            link: Link::accept(),
            window_size: AtomicCell::default(),
            multi,
        }
    }

    pub fn controls(&self) -> Controls {
        Controls { switched_off: self.link.switched_off(), ..self.params.controls() }
    }

    /// Changes what has been learnt, from the editor.
    pub fn revise(&self, change: impl FnOnce(&mut EngineState, [bool; SLOTS])) {
        let (mut state, controls) = (self.session.state(), self.params.controls());
        change(&mut state, controls.reserved());
        self.session.restore(state, &controls.settings);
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

    fn serialize_fields(&self) -> Fields {
        Saved { engine: self.session.state(), window_size: self.window_size.load() }.to_fields()
    }

    /// The framework has set the parameters by now, and will not tell the audio thread.
    fn deserialize_fields(&self, fields: &Fields) {
        if let Ok(Saved { engine, window_size }) = Saved::from_fields(fields) {
            self.session.restore(engine, &self.params.settings());
            self.window_size.store(window_size);
        }
    }
}

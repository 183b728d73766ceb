//! What every panel sees in one frame, and the changes that it can make to a stem.

use std::sync::Arc;

use super::host::Host;
use super::meters::Meters;
use crate::dsp::pitch::{KEYS, key_index};
use crate::edit::{Edit, EditsFile};
use crate::label::Label;
use crate::live::{Controls, EngineState, KEY_SLOTS, KeySet, Mixer, Plans, RESIDUAL, Strip};
use crate::plugin::instance::Instance;
use crate::plugin::params::{Assign, UnbraidParams};
use crate::plugin::strips::StripParams;

pub struct Snapshot<'a> {
    pub instance: &'a Instance,
    pub params: &'a UnbraidParams,
    pub host: &'a Host,
    pub controls: Controls,
    pub state: EngineState,
    pub meters: &'a Meters,
    pub edits: Arc<EditsFile>,
    pub plans: Arc<Plans>,
    /// The take's time, while the transport runs.
    pub playing: Option<f64>,
    /// Whether the transport runs, or has left anything to show.
    pub has_timeline: bool,
}

/// A change to one of a strip's controls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Mute(bool),
    Solo(bool),
    Level(f32),
    Output(u8),
}

impl<'a> Snapshot<'a> {
    pub fn new(instance: &'a Instance, host: &'a Host, meters: &'a Meters) -> Self {
        let (state, timeline) = (instance.session.state(), &instance.session.timeline);
        let history = instance.edits();
        let (edits, memory, playing) = (history.current(), timeline.memory(), timeline.playing.get());
        let has_timeline =
            playing.is_some() || memory.notes.iter().next().is_some() || !edits.edits().is_empty();
        let (controls, plans) = (instance.controls(), Arc::clone(&memory.plans));
        Self {
            instance,
            params: &instance.params,
            host,
            controls,
            state,
            meters,
            edits,
            plans,
            playing,
            has_timeline,
        }
    }

    /// Takes out the edits at some indices and adds others, as one step to undo.
    pub fn amend(&self, removed: &[usize], added: &[Edit]) {
        // The editor makes only edits that can be read again.
        if let Ok(file) = self.edits.amended(removed, added) {
            self.instance.edit(|history| history.replace(file));
        }
    }

    /// What MIDI holds comes and goes, so it is left out.
    pub fn mixer(&self) -> Mixer<'_> {
        Mixer::new(&self.controls, &self.state.slots, KeySet::default())
    }

    /// Every key, and the stems in the slots.
    pub fn labels(&self) -> impl Iterator<Item = Label> {
        KEYS.map(Label::Note).chain((0..=RESIDUAL).filter_map(|slot| self.state.slots.label(slot)))
    }

    /// A key that has a slot has two strips. Its own takes the change, and the slot's stands aside.
    pub fn change(&self, label: Label, change: Change) {
        let key = label.midi().and_then(key_index).map(|key| &self.params.keys.0[key]);
        let slot = self.state.slots.find(label).map(|slot| &self.params.strips[slot]);
        key.or(slot).inspect(|strip| self.apply(strip, change));
        let neutral = match change {
            Change::Mute(_) => Change::Mute(false),
            Change::Solo(_) => Change::Solo(false),
            Change::Level(_) => Change::Level(0.0),
            Change::Output(_) => Change::Output(0),
        };
        key.and(slot).inspect(|strip| self.apply(strip, neutral));
    }

    /// Brings to the main output the keys that only their slots' defaults send elsewhere, or would.
    pub fn gather_keys(&self) {
        for slot in
            (0..KEY_SLOTS).filter(|&slot| self.controls.strips[slot].output == Strip::of_slot(slot).output)
        {
            if self.state.slots.label(slot).is_none_or(|label| label.midi().is_some()) {
                self.apply(&self.params.strips[slot], Change::Output(0));
            }
        }
    }

    fn apply(&self, strip: &StripParams, change: Change) {
        let mut host = self.host;
        match change {
            Change::Mute(is_on) => host.assign(&strip.mute, is_on),
            Change::Solo(is_on) => host.assign(&strip.solo, is_on),
            Change::Level(db) => host.assign(&strip.gain, db),
            Change::Output(output) if self.instance.multi => host.assign(&strip.route, output.into()),
            Change::Output(_) => {}
        }
    }
}

//! From the controls to how loud each stem is, and where it goes.

use crate::dsp::pitch::key_index;
use crate::label::Label;
use crate::live::shared::controls::{Controls, HeldAction, Strip};
use crate::live::shared::keyset::KeySet;
use crate::live::shared::slots::{RESIDUAL, Slots};
use crate::settings::fader_gain;

/// The linear gain and the output of one stem.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Route {
    pub gain: f32,
    pub output: usize,
}

impl Route {
    /// Sends it to the main output instead, if its output is not among the engine's `outputs`.
    pub fn within(self, outputs: usize) -> Self {
        Self { output: if self.output < outputs { self.output } else { 0 }, ..self }
    }
}

/// Resolves the faders, mutes, solos and held keys for each stem.
pub struct Mixer<'a> {
    controls: &'a Controls,
    slots: &'a Slots,
    held: KeySet,
    is_soloing: bool,
}

impl<'a> Mixer<'a> {
    /// MIDI holds the `held` keys down.
    pub fn new(controls: &'a Controls, slots: &'a Slots, held: KeySet) -> Self {
        let is_soloing = (0..=RESIDUAL).any(|slot| controls.strips[slot].solo && slots.label(slot).is_some())
            || controls.keys.iter().any(|key| key.solo)
            || (controls.held_action == HeldAction::Solo && !held.is_empty());
        Self { controls, slots, held, is_soloing }
    }

    pub fn route(&self, label: Label) -> Route {
        let Strip { gain_db, mute, solo, output } = self.strip(label);
        let is_held = |action| {
            self.controls.held_action == action
                && label.midi().and_then(key_index).is_some_and(|key| self.held.contains(key))
        };
        let is_heard =
            !mute && !is_held(HeldAction::Mute) && (solo || is_held(HeldAction::Solo) || !self.is_soloing);
        let gain =
            if is_heard { fader_gain(gain_db) * self.controls.settings.kind_gain(label.kind()) } else { 0.0 };
        Route { gain, output: output.into() }
    }

    /// The soloist's fader and output. They act on top of the route of whichever key the soloist is on, and
    /// output 0 means that key's output.
    pub fn soloist_route(&self) -> Route {
        let Controls { settings, soloist_output, .. } = self.controls;
        Route { gain: fader_gain(settings.soloist_db), output: (*soloist_output).into() }
    }

    /// A stem's controls as one strip. For a key, its strip is combined with that of its slot, if it has one.
    pub fn strip(&self, label: Label) -> Strip {
        let seat = self.slots.find(label).map_or_else(Strip::default, |slot| self.controls.strips[slot]);
        let Some(key) = label.midi().and_then(key_index).map(|key| self.controls.keys[key]) else {
            return seat;
        };
        let lowest_db = key.gain_db.min(seat.gain_db);
        Strip {
            gain_db: if fader_gain(lowest_db) == 0.0 { lowest_db } else { key.gain_db + seat.gain_db },
            mute: key.mute || seat.mute,
            solo: key.solo || seat.solo,
            output: if key.output != 0 { key.output } else { seat.output },
        }
    }
}

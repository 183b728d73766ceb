//! The mixer's parameters: a strip for each slot, and one for each key.

use nice_plug::prelude::*;

use super::units::{self, fader};
use crate::dsp::pitch::{KEYS, key_midi};
use crate::label::Label;
use crate::live::{SLOTS, Strip};

/// The controls of one slot or key. A slot's IDs end in its number, and the residual is 17.
#[derive(Params)]
pub struct StripParams {
    #[id = "gain"]
    pub gain: FloatParam,
    #[id = "mute"]
    pub mute: BoolParam,
    #[id = "solo"]
    pub solo: BoolParam,
    /// Only Multi shows it to the host.
    #[id = "route"]
    pub route: IntParam,
}

impl StripParams {
    pub fn of_slot(slot: usize) -> Self {
        let name = if slot < SLOTS { format!("Slot {}", slot + 1) } else { "Residual".into() };
        Self::new(&name, &format!("{name} Gain"), Strip::of_slot(slot).output)
    }

    fn new(name: &str, fader_name: &str, output: u8) -> Self {
        Self {
            gain: fader(fader_name),
            mute: BoolParam::new(format!("{name} Mute"), false),
            solo: BoolParam::new(format!("{name} Solo"), false),
            route: units::output(&format!("{name} Output"), output),
        }
    }

    pub fn strip(&self) -> Strip {
        Strip {
            gain_db: self.gain.value(),
            mute: self.mute.value(),
            solo: self.solo.value(),
            output: self.route.value() as u8,
        }
    }
}

/// The strips of the keys, from A0 up. Their IDs end in the MIDI number.
pub struct KeyParams(pub Box<[StripParams]>);

impl Default for KeyParams {
    fn default() -> Self {
        let names = KEYS.map(|midi| format!("Key {}", Label::Note(midi)));
        Self(names.map(|name| StripParams::new(&name, &name, 0)).collect())
    }
}

// SAFETY: the pointers are into the box, which lives as long as `self` and does not move.
unsafe impl Params for KeyParams {
    /// The 88 faders come first and together, since they are what a host's list is searched for.
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let each = |id: &str, group: &str, param: fn(&StripParams) -> ParamPtr| -> Vec<_> {
            self.0
                .iter()
                .enumerate()
                .map(|(key, strip)| (format!("{id}_{}", key_midi(key)), param(strip), group.to_owned()))
                .collect()
        };
        [
            each("key", "Keys", |strip| strip.gain.as_ptr()),
            each("key_mute", "Key Mutes", |strip| strip.mute.as_ptr()),
            each("key_solo", "Key Solos", |strip| strip.solo.as_ptr()),
            each("key_route", "Key Outputs", |strip| strip.route.as_ptr()),
        ]
        .concat()
    }
}

//! What a player can change from one block to the next.

use super::slots::{RESIDUAL, Slots};
use crate::settings::{Settings, fader_gain};

/// The mixer's controls for one slot.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Strip {
    /// A fader position.
    pub gain_db: f32,
    /// Wins over `solo`.
    pub mute: bool,
    /// Silences the stems that are not soloed.
    pub solo: bool,
    /// 0 is the main output, as is any output that the engine does not have.
    pub output: usize,
}

/// The engine's controls. The default leaves the audio as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Controls {
    /// What is shared with presets and the command line.
    pub settings: Settings,
    /// One for each slot, then the residual's.
    pub strips: [Strip; RESIDUAL + 1],
    /// Keeps the model as it is.
    pub freeze: bool,
    /// Forgets the model at the moment that it turns on.
    pub relearn: bool,
    /// Denoise takes what it hears for noise while this is on.
    pub learn_noise: bool,
    /// The band that Repair treats as missing, from low to high.
    pub missing_hz: Option<(f32, f32)>,
    /// The share of the output that is the unprocessed input.
    pub dry_share: f32,
    /// A fader position, for all outputs.
    pub output_db: f32,
    /// Gives the input, delayed by the latency.
    pub bypass: bool,
}

impl Controls {
    /// The factor on each slot and on the residual, from its strip and the fader for its kind.
    pub fn gains(&self, slots: &Slots) -> [f32; RESIDUAL + 1] {
        let soloing = (0..=RESIDUAL).any(|slot| self.strips[slot].solo && slots.label(slot).is_some());
        std::array::from_fn(|slot| match (self.strips[slot], slots.label(slot)) {
            (strip, Some(label)) if !strip.mute && (strip.solo || !soloing) => {
                fader_gain(strip.gain_db) * self.settings.kind_gain(label.kind())
            }
            _ => 0.0,
        })
    }

    /// The factors on the processed and on the unprocessed audio.
    pub(super) fn wet_and_dry(&self) -> [f32; 2] {
        let gain = fader_gain(self.output_db);
        if self.bypass { [0.0, 1.0] } else { [gain * (1.0 - self.dry_share), gain * self.dry_share] }
    }

    /// The slots whose level the player has set, and which must therefore keep their sound.
    pub fn reserved(&self) -> [bool; RESIDUAL] {
        std::array::from_fn(|slot| {
            let Strip { gain_db, mute, solo, .. } = self.strips[slot];
            gain_db != 0.0 || mute || solo
        })
    }
}

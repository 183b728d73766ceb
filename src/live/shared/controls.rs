//! What a player can change from one block to the next.

use super::keyset::KeySet;
use super::plans::Plans;
use super::slots::{RESIDUAL, SLOTS};
use crate::dsp::pitch::KEY_COUNT;
use crate::live::audio::playhead::Playhead;
use crate::restore::MarkedBand;
use crate::settings::{Settings, fader_gain};

/// The stereo outputs that "Unbraid Multi" has beyond its main one.
pub const EXTRA_OUTPUTS: usize = 8;

/// The mixer's controls for one slot or one key.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Strip {
    /// A fader position.
    pub gain_db: f32,
    /// Wins over `solo`.
    pub mute: bool,
    /// Silences the stems that are not soloed.
    pub solo: bool,
    /// 0 is the main output, as is any output that the engine does not have.
    pub output: u8,
}

impl Strip {
    /// A slot's strip before anyone has touched it. The slots take the extra outputs in turn.
    pub fn of_slot(slot: usize) -> Self {
        Self { output: if slot < SLOTS { (1 + slot % EXTRA_OUTPUTS) as u8 } else { 0 }, ..Self::default() }
    }
}

/// What becomes of a key while MIDI holds it down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HeldAction {
    #[default]
    Nothing,
    Mute,
    Solo,
}

/// The engine's controls. With the default, its outputs sum to its input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controls {
    /// What is shared with presets and the command line.
    pub settings: Settings,
    /// One for each slot, then the residual's.
    pub strips: [Strip; RESIDUAL + 1],
    /// So many of the first slots keep their stems, whatever their strips are set to.
    pub pinned_slots: usize,
    /// From A0 up.
    pub keys: [Strip; KEY_COUNT],
    /// At 0 the soloist goes where the key does that it is on.
    pub soloist_output: u8,
    pub held_action: HeldAction,
    /// Which of the extra outputs the host has switched off. What is sent there goes to the main one.
    pub switched_off: [bool; EXTRA_OUTPUTS],
    /// Keeps the model as it is.
    pub freeze: bool,
    /// Whether the input goes to the take, if there is one.
    pub keeps_take: bool,
    /// Forgets the model at the moment that it turns on.
    pub relearn: bool,
    /// Denoise takes what it hears for noise while this is on.
    pub learn_noise: bool,
    /// The band that Repair can treat as missing.
    pub band: MarkedBand,
    /// The share of the output that is the unprocessed input.
    pub dry_share: f32,
    /// A fader position, for all outputs.
    pub output_db: f32,
    /// Gives the input, delayed by the latency.
    pub bypass: bool,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            strips: std::array::from_fn(Strip::of_slot),
            pinned_slots: 0,
            keys: [Strip::default(); KEY_COUNT],
            soloist_output: 0,
            held_action: HeldAction::default(),
            switched_off: [false; EXTRA_OUTPUTS],
            freeze: false,
            keeps_take: true,
            relearn: false,
            learn_noise: false,
            band: MarkedBand::default(),
            dry_share: 0.0,
            output_db: 0.0,
            bypass: false,
        }
    }
}

impl Controls {
    /// The factors on the processed and on the unprocessed audio.
    pub(in crate::live) fn wet_and_dry(&self) -> [f32; 2] {
        let gain = fader_gain(self.output_db);
        if self.bypass { [0.0, 1.0] } else { [gain * (1.0 - self.dry_share), gain * self.dry_share] }
    }

    /// The slots whose controls the player has set, and which must therefore keep their sound.
    pub fn reserved(&self) -> [bool; SLOTS] {
        std::array::from_fn(|slot| {
            slot < self.pinned_slots || ![Strip::of_slot(slot), Strip::default()].contains(&self.strips[slot])
        })
    }
}

/// All that steers one block.
#[derive(Clone, Copy)]
pub struct Steering<'a> {
    pub controls: &'a Controls,
    /// The keys that MIDI holds down.
    pub held: KeySet,
    pub plans: &'a Plans,
    /// At the block's first sample.
    pub playhead: &'a Playhead,
}

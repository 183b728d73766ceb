//! The controls that the user or the host can change from one block to the next.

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
    /// The fader's position in dB. The lowest is silence.
    pub gain_db: f32,
    /// Silences the stem, even if it is soloed.
    pub mute: bool,
    /// Silences the stems that are not soloed.
    pub solo: bool,
    /// The output's number. 0 is the main output, which also stands in for any that the engine lacks.
    pub output: u8,
}

impl Strip {
    /// The default strip of a slot. The slots are routed to the extra outputs in turn.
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
    /// The settings that presets and the command line have too.
    pub settings: Settings,
    /// One for each slot, then the residual's.
    pub strips: [Strip; RESIDUAL + 1],
    /// The number of leading slots that keep their stems even if their strips are at the default.
    pub pinned_slots: usize,
    /// One strip for each key, from A0 up.
    pub keys: [Strip; KEY_COUNT],
    /// The soloist's output. At 0 the soloist goes to the output of the key that it is on.
    pub soloist_output: u8,
    pub held_action: HeldAction,
    /// Which of the extra outputs the host has switched off. What is sent there goes to the main one.
    pub switched_off: [bool; EXTRA_OUTPUTS],
    /// Stops the refits, so that the model stays as it is.
    pub freeze: bool,
    /// Whether the input is written to the take, if the session has one.
    pub keeps_take: bool,
    /// Forgets the model when it changes from off to on.
    pub relearn: bool,
    /// While this is on, Denoise learns its noise profile from the input.
    pub learn_noise: bool,
    /// The band that Repair can treat as missing.
    pub band: MarkedBand,
    /// The share of the output that is the unprocessed input.
    pub dry_share: f32,
    /// The position in dB of the fader for all outputs.
    pub output_db: f32,
    /// Outputs the input, delayed by the latency.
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
    /// The gains of the processed and of the unprocessed audio.
    pub(in crate::live) fn wet_and_dry(&self) -> [f32; 2] {
        let gain = fader_gain(self.output_db);
        if self.bypass { [0.0, 1.0] } else { [gain * (1.0 - self.dry_share), gain * self.dry_share] }
    }

    /// For each slot, whether it must keep its stem: it is pinned, or the user has set its controls.
    pub fn reserved(&self) -> [bool; SLOTS] {
        std::array::from_fn(|slot| {
            slot < self.pinned_slots || ![Strip::of_slot(slot), Strip::default()].contains(&self.strips[slot])
        })
    }
}

/// Everything besides the audio that decides how one block is processed.
#[derive(Clone, Copy)]
pub struct Steering<'a> {
    pub controls: &'a Controls,
    /// The keys that MIDI holds down.
    pub held: KeySet,
    pub plans: &'a Plans,
    /// The position at the block's first sample.
    pub playhead: &'a Playhead,
}

//! Everything that depends on the window's length: the three modes, the delayed dry signal, and their mix.

use std::sync::Arc;

use super::block::{Block, Ring};
use super::fade::{Handover, Ramp};
use super::modes::Modes;
use super::scope::Scope;
use crate::dsp::pitch::KEY_COUNT;
use crate::dsp::{Bands, Framing, sane};
use crate::live::shared::column::{Column, ColumnQueue};
use crate::live::shared::controls::{Controls, Steering};
use crate::live::shared::format::Format;
use crate::live::shared::state::EngineState;
use crate::model::KeyState;
use crate::settings::{Mode, Settings};

/// Built off the audio thread, and replaced whole when the window changes.
pub struct Chain {
    pub framing: Framing,
    /// The session's epoch when this chain's model and noise profile were taken from it.
    pub epoch: u64,
    pub modes: Modes,
    /// The result of the last call of `process`.
    pub output: Block,
    /// The mode that is sounding. It is `None` until the first audio, which needs no fade-in.
    mode: Option<Mode>,
    next_mode: Option<(Mode, Handover)>,
    next_output: Block,
    delay: Vec<Ring>,
    dry: Block,
    wet_and_dry: [Ramp; 2],
    scope: Scope,
}

impl Chain {
    pub fn new(
        format: Format,
        framing: Framing,
        settings: &Settings,
        state: &EngineState,
        epoch: u64,
    ) -> Self {
        let bands = Arc::new(Bands::new(framing));
        Self {
            framing,
            epoch,
            modes: Modes::new(format, Arc::clone(&bands), state, settings),
            output: Block::new(format.output_lanes()),
            mode: None,
            next_mode: None,
            next_output: Block::new(format.output_lanes()),
            delay: vec![Ring::new(framing.span); format.channels],
            dry: Block::new(format.channels),
            wet_and_dry: [Ramp::new(format.rate), Ramp::new(format.rate)],
            scope: Scope::new(bands, format.channels),
        }
    }

    /// Whether there has been no audio since it was built or reset.
    pub fn is_fresh(&self) -> bool {
        self.mode.is_none()
    }

    pub fn reset(&mut self) {
        (self.mode, self.next_mode) = (None, None);
        self.delay.iter_mut().for_each(Ring::clear);
    }

    /// Takes the epoch and the noise profile of a chain that was built on a restored state.
    pub fn take_state_of(&mut self, restored: &Self) {
        self.epoch = restored.epoch;
        self.modes.separator.feed.restart(restored.modes.separator.feed.inherits_model);
        self.modes.denoiser.set_profile(restored.modes.denoiser.profile());
    }

    /// Whether the engine should read [`Self::keys`] now. In Separate that is once a hop, as a frame's output
    /// falls due. In any other mode it is always, so that the notes which were sounding end at once.
    pub fn are_keys_due(&self) -> bool {
        !self.is_separating() || self.modes.separator.samples_to_output() == self.framing.hop
    }

    /// The number of samples that can be processed before the keys must be read again.
    pub fn samples_until_keys_due(&self) -> usize {
        if self.is_separating() {
            self.modes.separator.samples_to_output()
        } else {
            self.framing.slack.max(1)
        }
    }

    /// The state of each key. Only Separate detects notes.
    pub fn keys(&self) -> [KeyState; KEY_COUNT] {
        if self.is_separating() { self.modes.separator.keys } else { [KeyState::default(); KEY_COUNT] }
    }

    /// Whether Separate is the mode that is sounding.
    pub fn is_separating(&self) -> bool {
        self.mode == Some(Mode::Separate)
    }

    /// Fills `output`, and sends the editor a column if one is due and there is a queue for it.
    pub fn process(&mut self, input: &Block, steering: Steering, columns: Option<&ColumnQueue>) {
        let Steering { controls, held, .. } = steering;
        let mode = self.follow(controls);
        self.delay_input(input);
        self.modes.process(mode, input, steering, &mut self.output);
        if let Some((next, handover)) = &mut self.next_mode {
            self.modes.process(*next, input, steering, &mut self.next_output);
            if handover.blend(&mut self.output, &self.next_output) {
                (self.mode, self.next_mode) = (Some(*next), None);
            }
        }
        if let Some(columns) = columns {
            self.scope.listen(mode, &self.dry, &self.output, controls);
            if let Some(column) = self.scope.draw(mode, &self.modes) {
                columns.show(Column { held, ..column });
            }
        }
        self.mix_with_dry();
    }

    /// Sets the fades going towards what `controls` ask for, and returns the mode that is sounding.
    fn follow(&mut self, controls: &Controls) -> Mode {
        let (wanted, gains) = (controls.settings.mode, controls.wet_and_dry());
        let ramps = self.wet_and_dry.iter_mut().zip(gains);
        let Some(mode) = self.mode else {
            ramps.for_each(|(ramp, gain)| ramp.jump_to(gain));
            self.modes.reset(wanted);
            return *self.mode.insert(wanted);
        };
        ramps.for_each(|(ramp, gain)| ramp.glide_to(gain));
        if wanted != mode && self.next_mode.is_none() {
            self.modes.reset(wanted);
            self.next_mode = Some((wanted, Handover::to(self.framing)));
        }
        mode
    }

    fn delay_input(&mut self, input: &Block) {
        self.dry.copy(input);
        for (lane, delay) in self.dry.iter_mut().zip(&mut self.delay) {
            lane.iter_mut().for_each(|sample| *sample = sane(*sample));
            delay.exchange(lane);
        }
    }

    fn mix_with_dry(&mut self) {
        let [wet_gain, dry_gain] = &self.wet_and_dry;
        if wet_gain.rests_at(1.0) && dry_gain.rests_at(0.0) {
            return;
        }
        for lane in self.output.iter_mut() {
            lane.iter_mut().enumerate().for_each(|(n, sample)| *sample *= wet_gain.at(n));
        }
        for (lane, dry) in self.output.iter_mut().zip(self.dry.iter()) {
            lane.iter_mut()
                .zip(dry)
                .enumerate()
                .for_each(|(n, (sample, dry))| *sample += dry * dry_gain.at(n));
        }
        self.wet_and_dry.iter_mut().for_each(|ramp| ramp.advance(self.dry.samples()));
    }
}

//! The three modes behind one call. Each delays its input by the framing's span.

use std::sync::Arc;

use super::block::Block;
use super::controls::Controls;
use super::engine::Format;
use super::separator::Separator;
use super::session::Learnt;
use crate::dsp::Bands;
use crate::dsp::sane;
use crate::restore::{DenoiseControls, LiveDenoiser, LiveRepairer, NoiseProfile};
use crate::settings::Mode;

/// A processor for each mode. Only those that are sounding are run.
pub struct Modes {
    pub separator: Separator,
    pub denoiser: LiveDenoiser,
    repairer: LiveRepairer,
    learning_noise: bool,
    new_noise: bool,
}

impl Modes {
    pub fn new(format: Format, bands: Arc<Bands>, learnt: &Learnt) -> Self {
        let framing = bands.framing();
        let mut denoiser = LiveDenoiser::new(framing, format.channels);
        denoiser.set_profile(learnt.noise);
        Self {
            separator: Separator::new(format, bands, learnt),
            denoiser,
            repairer: LiveRepairer::new(framing, format.channels),
            learning_noise: false,
            new_noise: false,
        }
    }

    /// Clears the audio in one mode's processor.
    pub fn reset(&mut self, mode: Mode) {
        match mode {
            Mode::Separate => self.separator.reset(),
            Mode::Denoise => self.denoiser.reset(),
            Mode::Repair => self.repairer.reset(),
        }
    }

    pub fn process(&mut self, mode: Mode, input: &Block, controls: &Controls, output: &mut Block) {
        if mode == Mode::Separate {
            return self.separator.process(input, controls, output);
        }
        output.copy(input);
        let main = &mut output[..input.len()];
        if mode == Mode::Denoise {
            let learn = controls.learn_noise;
            self.denoiser
                .process(main, DenoiseControls { learn, ..DenoiseControls::new(&controls.settings) });
            self.new_noise |= std::mem::replace(&mut self.learning_noise, learn) && !learn;
        } else {
            self.repairer.process(main, controls.missing_hz);
        }
        // Damage that is too long to repair must still not reach the host.
        main.iter_mut().flatten().for_each(|sample| *sample = sane(*sample));
    }

    /// The noise profile, if learning has changed it since the last call.
    pub fn take_new_noise(&mut self) -> Option<NoiseProfile> {
        std::mem::take(&mut self.new_noise).then(|| self.denoiser.profile()).flatten()
    }

    pub fn take_learnt_from(&mut self, other: &mut Self) {
        other.separator.separation = self.separator.install(other.separator.separation.take());
        self.separator.feed.restart(self.separator.separation.is_some());
        self.denoiser.set_profile(other.denoiser.profile());
    }
}

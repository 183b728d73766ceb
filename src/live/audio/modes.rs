//! The three modes behind one call. Each delays its input by the framing's span.

use std::sync::Arc;

use super::block::Block;
use super::separator::Separator;
use crate::dsp::envelope::frames_in;
use crate::dsp::{Bands, sane};
use crate::live::shared::controls::Steering;
use crate::live::shared::feed::Feed;
use crate::live::shared::format::Format;
use crate::live::shared::state::EngineState;
use crate::restore::{BandFiller, DenoiseControls, LiveDenoiser, LiveRepairer, NoiseProfile};
use crate::settings::{Mode, Settings};

/// The spacing of the frames that Repair and Denoise learn from. Closer frames add nothing.
const BASIS_SPACING_SECONDS: f32 = 0.046;

/// A processor for each mode. Only those that are sounding are run.
pub struct Modes {
    pub separator: Separator,
    pub denoiser: LiveDenoiser,
    /// Takes the denoiser's frames to the worker.
    pub noise_feed: Feed,
    repairer: LiveRepairer,
    pub band_filler: BandFiller,
    /// Takes the band filler's frames to the worker.
    pub band_feed: Feed,
    learning_noise: bool,
    new_noise: bool,
}

impl Modes {
    pub fn new(format: Format, bands: Arc<Bands>, state: &EngineState, settings: &Settings) -> Self {
        let framing = bands.framing();
        let mut denoiser = LiveDenoiser::new(framing, format.channels);
        denoiser.set_profile(state.noise);
        let decimation = frames_in(BASIS_SPACING_SECONDS, framing.hop_seconds());
        Self {
            separator: Separator::new(format, bands, state, settings),
            denoiser,
            noise_feed: Feed::new(
                framing,
                LiveDenoiser::report_width(framing, format.channels),
                decimation,
                false,
            ),
            repairer: LiveRepairer::new(framing, format.channels),
            band_filler: BandFiller::new(framing, format.channels),
            band_feed: Feed::new(framing, BandFiller::bins(framing), decimation, false),
            learning_noise: false,
            new_noise: false,
        }
    }

    /// Clears the audio in one mode's processor.
    pub fn reset(&mut self, mode: Mode) {
        match mode {
            Mode::Separate => self.separator.reset(),
            Mode::Denoise => self.denoiser.reset(),
            Mode::Repair => {
                self.repairer.reset();
                self.band_filler.reset();
            }
        }
    }

    pub fn process(&mut self, mode: Mode, input: &Block, steering: Steering, output: &mut Block) {
        if mode == Mode::Separate {
            return self.separator.process(input, steering, output);
        }
        let controls = steering.controls;
        output.copy(input);
        let main = &mut output[..input.len()];
        if mode == Mode::Denoise {
            let learn = controls.learn_noise;
            let controls = DenoiseControls { learn, ..DenoiseControls::new(&controls.settings) };
            self.denoiser.process(main, controls, |excess| self.noise_feed.offer(excess));
            self.new_noise |= std::mem::replace(&mut self.learning_noise, learn) && !learn;
        } else {
            self.repairer.process(main, controls.settings.clicks, |_, _, _, _| {});
            self.band_filler.process(input, controls.band, main, |levels| self.band_feed.offer(levels));
        }
        // Damage that is too long to repair must still not reach the host.
        main.iter_mut().flatten().for_each(|sample| *sample = sane(*sample));
    }

    /// The noise profile, if learning has changed it since the last call.
    pub fn take_new_noise(&mut self) -> Option<NoiseProfile> {
        std::mem::take(&mut self.new_noise).then(|| self.denoiser.profile()).flatten()
    }
}

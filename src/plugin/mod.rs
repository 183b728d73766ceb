//! The VST3 and CLAP plugin: the live engine behind parameters, saved state and an editor.

mod editor;
mod params;
#[cfg(feature = "standalone")]
mod standalone;
mod state;
#[cfg(test)]
mod tests;
mod units;

use std::sync::Arc;

use nice_plug::prelude::*;

#[cfg(feature = "standalone")]
pub use self::standalone::run_standalone;
use self::state::Instance;
use crate::live::{Engine, Format, Pace};

/// The stereo outputs that "Unbraid Multi" has beyond its main one.
const EXTRA_OUTPUTS: usize = 8;
const STEREO: NonZeroU32 = new_nonzero_u32(2);

const fn insert_layout(channels: u32) -> AudioIOLayout {
    let channels = NonZeroU32::new(channels);
    AudioIOLayout {
        main_input_channels: channels,
        main_output_channels: channels,
        ..AudioIOLayout::const_default()
    }
}

const MULTI_LAYOUT: AudioIOLayout = AudioIOLayout {
    aux_output_ports: &[STEREO; EXTRA_OUTPUTS],
    names: PortNames {
        layout: Some("Stereo with eight stem outputs"),
        aux_outputs: &["Out 1", "Out 2", "Out 3", "Out 4", "Out 5", "Out 6", "Out 7", "Out 8"],
        ..PortNames::const_default()
    },
    ..insert_layout(2)
};

/// Both classes. The plain one exists because the framework skips `process` when a host leaves
/// out any output that was declared.
struct Unbraid<const MULTI: bool> {
    instance: Arc<Instance>,
    /// Present while the plugin is active.
    engine: Option<Engine>,
}

impl<const MULTI: bool> Default for Unbraid<MULTI> {
    fn default() -> Self {
        Self { instance: Arc::new(Instance::new(MULTI)), engine: None }
    }
}

impl<const MULTI: bool> Plugin for Unbraid<MULTI> {
    const NAME: &str = if MULTI { "Unbraid Multi" } else { "Unbraid" };
    const VENDOR: &str = "Unbraid";
    const URL: &str = env!("CARGO_PKG_HOMEPAGE");
    const EMAIL: &str = "";
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &[AudioIOLayout] =
        if MULTI { &[MULTI_LAYOUT] } else { &[insert_layout(2), insert_layout(1)] };
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = editor::Editor;
    type SysExMessage = ();
    /// The framework's background thread is shared between instances, so the engine has its own.
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.instance.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        editor::create(Arc::clone(&self.instance), Self::NAME)
    }

    fn filter_state(state: &mut PluginState) {
        state::screen(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let format = Format {
            rate: config.sample_rate.round() as u32,
            channels: layout.main_output_channels.unwrap_or(STEREO).get() as usize,
            extra_outputs: layout.aux_output_ports.len(),
        };
        // A session serves one engine at a time, and hosts may activate twice in a row.
        self.deactivate();
        let pace =
            if config.process_mode == ProcessMode::Offline { Pace::HostClaimingOffline } else { Pace::Host };
        let (session, settings) = (Arc::clone(&self.instance.session), self.instance.params.settings());
        self.engine =
            Engine::new(session, format, &settings, pace).inspect_err(|error| nice_error!("{error}")).ok();
        self.engine.as_ref().map(|engine| context.set_latency_samples(engine.latency() as u32)).is_some()
    }

    fn deactivate(&mut self) {
        self.engine = None;
    }

    fn reset(&mut self) {
        if let Some(engine) = &mut self.engine {
            engine.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(engine) = &mut self.engine else { return ProcessStatus::Normal };
        engine.process(
            buffer.as_slice(),
            &self.instance.params.controls(),
            |output, channel, start, samples| {
                let lane = aux.outputs.get_mut(output).and_then(|output| output.as_slice().get_mut(channel));
                if let Some(place) = lane.and_then(|lane| lane.get_mut(start..start + samples.len())) {
                    place.copy_from_slice(samples);
                }
            },
        );
        let latency = engine.latency() as u32;
        context.set_latency_samples(latency);
        // A masked frame rings for one synthesis window after the delayed input has ended.
        ProcessStatus::Tail(2 * latency)
    }
}

impl<const MULTI: bool> ClapPlugin for Unbraid<MULTI> {
    const CLAP_ID: &str = if MULTI { "org.unbraid.unbraid-multi" } else { "org.unbraid.unbraid" };
    const CLAP_DESCRIPTION: Option<&str> =
        Some("Separates notes, pedal noise and drums; denoises and repairs");
    const CLAP_MANUAL_URL: Option<&str> = None;
    const CLAP_SUPPORT_URL: Option<&str> = None;
    const CLAP_FEATURES: &[ClapFeature] =
        &[ClapFeature::AudioEffect, ClapFeature::Restoration, ClapFeature::Stereo];
}

impl<const MULTI: bool> Vst3Plugin for Unbraid<MULTI> {
    const VST3_CLASS_ID: [u8; 16] = if MULTI { *b"UnbraidMultiOuts" } else { *b"UnbraidTheInsert" };
    const VST3_SUBCATEGORIES: &[Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Restoration];
}

// Some hosts load only a bundle's first class, and Multi can stand in for the plain one.
nice_export_clap!(Unbraid<true>, Unbraid<false>);
nice_export_vst3!(Unbraid<true>, Unbraid<false>);

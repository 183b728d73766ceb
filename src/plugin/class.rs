//! The two plugin classes, as the framework sees them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use super::editor::SizedEditor;
use super::instance::Instance;
use super::midi_in::MidiIn;
use super::midi_out::MidiOut;
use super::processor::BlockProcessor;
use crate::dsp::Framing;
use crate::live::{EXTRA_OUTPUTS, Format, NoteSender, Stream};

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

/// "Unbraid" is a mono or stereo insert, and "Unbraid Multi" has extra outputs.
pub struct Unbraid<const MULTI: bool> {
    instance: Arc<Instance>,
    /// Present while the plugin is active.
    stream: Option<Stream>,
    /// The notes that were sounding at the last deactivation, which the next engine must end.
    notes: NoteSender,
    midi_in: MidiIn,
    midi_out: MidiOut,
    /// The framing that the parameters asked for in the last block. It is `None` after activation.
    wanted_framing: Option<Framing>,
}

impl<const MULTI: bool> Default for Unbraid<MULTI> {
    fn default() -> Self {
        Self {
            instance: Instance::accept(MULTI),
            stream: None,
            notes: NoteSender::default(),
            midi_in: MidiIn::default(),
            midi_out: MidiOut::default(),
            wanted_framing: None,
        }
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
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;
    const MIDI_OUTPUT: MidiConfig = MidiConfig::MidiCCs;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = SizedEditor;
    type SysExMessage = ();
    /// The only task wakes the format's layer. Real work has the engine's worker, since the framework's
    /// background thread is shared between instances.
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.instance.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Some(SizedEditor::new(Arc::clone(&self.instance), Self::NAME))
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let instance = Arc::clone(&self.instance);
        Box::new(move |()| instance.link.wake())
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channels = layout.main_output_channels.unwrap_or(STEREO).get();
        let format = Format {
            rate: config.sample_rate.round() as u32,
            channels: channels as usize,
            extra_outputs: layout.aux_output_ports.len(),
        };
        // A session serves one engine at a time, and hosts may activate twice in a row.
        self.deactivate();
        let Instance { session, link, take, .. } = &*self.instance;
        take.start();
        let stream = Stream::of_session(Arc::clone(session), format, self.instance.controls(), link.pace());
        let Ok(mut stream) = stream.inspect_err(|error| nice_error!("{error}")) else { return false };
        let engine = &mut stream.engine;
        link.channels.store(channels, Relaxed);
        link.latency.store(engine.latency() as u32, Relaxed);
        // CLAP lets the latency change only during activation. Each format's layer tells its host of a
        // change.
        if context.plugin_api() == PluginApi::Clap {
            engine.fix_latency();
        }
        engine.notes = std::mem::take(&mut self.notes);
        (self.stream, self.wanted_framing) = (Some(stream), None);
        true
    }

    fn deactivate(&mut self) {
        self.midi_in.reset();
        if let Some(mut stream) = self.stream.take() {
            self.notes = std::mem::take(&mut stream.engine.notes);
        }
    }

    fn reset(&mut self) {
        self.midi_in.reset();
        if let Some(stream) = &mut self.stream {
            stream.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(stream) = &mut self.stream else { return ProcessStatus::Normal };
        let Self { instance, midi_in, midi_out, .. } = self;
        let (instance, link) = (&**instance, &instance.link);
        stream.engine.set_pace(link.pace());
        link.with_inbox(|inbox| {
            BlockProcessor { instance, stream, midi_in, midi_out, inbox }.play(buffer, aux, context)
        });
        let (engine, settings) = (&stream.engine, instance.params.settings());
        let wanted = engine.wanted_framing(&settings);
        let is_new = self.wanted_framing.replace(wanted) != Some(wanted);
        match context.plugin_api() {
            PluginApi::Clap if is_new && !engine.has_window_of(&settings) => context.request_restart(),
            // On Linux the framework cannot reach the UI thread, so the layer polls on a timer instead.
            PluginApi::Vst3 if is_new && cfg!(any(windows, target_os = "macos")) => context.execute_gui(()),
            _ => {}
        }
        link.latency.store(engine.latency() as u32, Relaxed);
        ProcessStatus::Tail(link.tail())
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

//! The two plugin classes, as the framework sees them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;

use super::editor::SizedEditor;
use super::instance::Instance;
use super::state;
use crate::dsp::pitch::KEYS;
use crate::live::{EXTRA_OUTPUTS, Engine, Extra, Format, Note, NoteSender};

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
    engine: Option<Engine>,
    /// The notes that were sounding when it was last deactivated, which the next engine ends.
    notes: NoteSender,
    /// Whether the host has been asked to restart it, for a new window.
    awaits_restart: bool,
}

impl<const MULTI: bool> Default for Unbraid<MULTI> {
    fn default() -> Self {
        Self {
            instance: Arc::new(Instance::new(MULTI)),
            engine: None,
            notes: NoteSender::default(),
            awaits_restart: false,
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
    const MIDI_INPUT: MidiConfig = MidiConfig::Basic;
    const MIDI_OUTPUT: MidiConfig = MidiConfig::Basic;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = SizedEditor;
    type SysExMessage = ();
    /// The framework's background thread is shared between instances, so the engine has its own.
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.instance.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        SizedEditor::new(Arc::clone(&self.instance), Self::NAME)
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
        let channels = layout.main_output_channels.unwrap_or(STEREO).get();
        let format = Format {
            rate: config.sample_rate.round() as u32,
            channels: channels as usize,
            extra_outputs: layout.aux_output_ports.len(),
        };
        // A session serves one engine at a time, and hosts may activate twice in a row.
        self.deactivate();
        let Instance { session, params, link, .. } = &*self.instance;
        let engine = Engine::new(Arc::clone(session), format, &params.settings(), link.pace());
        let Ok(mut engine) = engine.inspect_err(|error| nice_error!("{error}")) else { return false };
        link.channels.store(channels, Relaxed);
        link.latency.store(engine.latency() as u32, Relaxed);
        // CLAP lets the latency change only now, and its layer does the telling.
        match context.plugin_api() {
            PluginApi::Clap => engine.fix_latency(),
            _ => context.set_latency_samples(engine.latency() as u32),
        }
        engine.notes = std::mem::take(&mut self.notes);
        (self.engine, self.awaits_restart) = (Some(engine), false);
        true
    }

    fn deactivate(&mut self) {
        if let Some(mut engine) = self.engine.take() {
            self.notes = std::mem::take(&mut engine.notes);
        }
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
        let (controls, link, length) = (self.instance.controls(), &self.instance.link, buffer.samples());
        engine.set_pace(link.pace());
        let mut start = 0;
        loop {
            let event = context.next_event();
            let end = event.map_or(length, |event| (event.timing() as usize).clamp(start, length));
            engine.process(buffer.as_slice(), start..end, &controls, |extra| match extra {
                Extra::Audio { output, channel, offset, samples } => {
                    let lane =
                        aux.outputs.get_mut(output).and_then(|output| output.as_slice().get_mut(channel));
                    if let Some(place) = lane.and_then(|lane| lane.get_mut(offset..offset + samples.len())) {
                        place.copy_from_slice(samples);
                    }
                }
                // A host that takes no notes loses nothing by it.
                Extra::Note { offset, note } => _ = context.try_send_event(event_of(note, offset as u32)),
            });
            let Some(event) = event else { break };
            hold(engine, event);
            start = end;
        }
        if context.plugin_api() != PluginApi::Clap {
            link.latency.store(engine.latency() as u32, Relaxed);
            context.set_latency_samples(engine.latency() as u32);
        } else if !engine.has_window_of(&controls.settings)
            && !std::mem::replace(&mut self.awaits_restart, true)
        {
            context.request_restart();
        }
        ProcessStatus::Tail(link.tail())
    }
}

fn hold(engine: &mut Engine, event: NoteEvent<()>) {
    match event {
        NoteEvent::NoteOn { key: Key::Number(midi), velocity, .. } => engine.hold(midi, velocity > 0.0),
        NoteEvent::NoteOff { key: Key::Number(midi), .. }
        | NoteEvent::Choke { key: Key::Number(midi), .. } => engine.hold(midi, false),
        NoteEvent::NoteOff { .. } | NoteEvent::Choke { .. } => KEYS.for_each(|midi| engine.hold(midi, false)),
        _ => {}
    }
}

fn event_of(Note { midi, velocity }: Note, timing: u32) -> NoteEvent<()> {
    let (voice_id, channel, key) = (VoiceID::Wildcard, Channel::Number(0), Key::Number(midi));
    if velocity > 0.0 {
        NoteEvent::NoteOn { timing, voice_id, channel, key, velocity }
    } else {
        NoteEvent::NoteOff { timing, voice_id, channel, key, velocity }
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

//! A CLAP host, through clack. Every call of `process` runs inside the allocation trap.

use std::ffi::{CStr, CString};

use assert_no_alloc::{assert_no_alloc, violation_count};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::*;

use crate::plugin::{EXTRA_OUTPUTS, clap_entry};

const BLOCK_SAMPLES: usize = 480;

pub const PLAIN: &CStr = c"org.unbraid.unbraid";
pub const MULTI: &CStr = c"org.unbraid.unbraid-multi";

/// One active stereo instance.
pub struct Host {
    processor: Option<StartedPluginAudioProcessor<()>>,
    instance: PluginInstance<()>,
    outputs: usize,
    /// Sent with the next block.
    events: EventBuffer,
}

impl Host {
    pub fn new(id: &CStr, rate: u32) -> Self {
        // SAFETY: the entry is this crate's own, and is valid for the whole program.
        let entry = unsafe { PluginEntry::load_from_raw(&clap_entry, c"unbraid.clap") }.unwrap();
        let info = HostInfo::new("Tests", "Unbraid", "", "1").unwrap();
        let mut instance = PluginInstance::<()>::new(|_| (), |_| (), &entry, id, &info).unwrap();
        let (sample_rate, max_frames_count) = (f64::from(rate), BLOCK_SAMPLES as u32);
        let configuration = PluginAudioConfiguration { sample_rate, min_frames_count: 1, max_frames_count };
        let processor = instance.activate(|_, _| (), configuration).unwrap().start_processing().ok();
        let outputs = if id == MULTI { 1 + EXTRA_OUTPUTS } else { 1 };
        Self { processor, instance, outputs, events: EventBuffer::new() }
    }

    pub fn latency(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginLatency>().unwrap().get(&plugin) as usize
    }

    /// Sets a parameter by its name and by text, as a user of a generic editor does.
    pub fn set(&mut self, name: &str, text: &str) {
        let plugin = self.instance.plugin_handle();
        let (params, mut buffer) = (plugin.get_extension::<PluginParams>().unwrap(), ParamInfoBuffer::new());
        let id = (0..params.count(&plugin)).find_map(|index| {
            params
                .get_info(&plugin, index, &mut buffer)
                .filter(|info| info.name == name.as_bytes())
                .map(|info| info.id)
        });
        let id = id.unwrap_or_else(|| panic!("there is no {name}"));
        let value = params.text_to_value(&plugin, id, &CString::new(text).unwrap()).unwrap();
        self.events.push(&ParamValueEvent::new(0, id, Pckn::match_all(), value));
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        plugin.get_extension::<PluginState>().unwrap().save(&plugin, &mut bytes).unwrap();
        bytes
    }

    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginState>().unwrap().load(&plugin, &mut bytes).is_ok()
    }

    pub fn stop_and_start(&mut self) {
        self.processor.as_mut().unwrap().reset();
    }

    /// Plays `input` on both channels, and returns the right channel of the main output, aligned.
    pub fn play(&mut self, input: &[f32]) -> Vec<f32> {
        self.play_all(input).swap_remove(0)
    }

    /// Returns the right channel of each output, less the latency that is reported.
    pub fn play_all(&mut self, input: &[f32]) -> Vec<Vec<f32>> {
        let (mut input_ports, mut output_ports) =
            (AudioPorts::with_capacity(2, 1), AudioPorts::with_capacity(2 * self.outputs, self.outputs));
        let mut played = vec![Vec::new(); self.outputs];
        for block in input.chunks(BLOCK_SAMPLES) {
            let mut stereo = [block.to_vec(), block.to_vec()];
            let mut outputs = vec![[vec![f32::NAN; block.len()], vec![f32::NAN; block.len()]]; self.outputs];
            let channels = AudioPortBufferType::f32_input_only(stereo.iter_mut().map(InputChannel::variable));
            let audio_in = input_ports.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
            let mut audio_out =
                output_ports.with_output_buffers(outputs.iter_mut().map(|output| AudioPortBuffer {
                    latency: 0,
                    channels: AudioPortBufferType::f32_output_only(output.iter_mut().map(Vec::as_mut_slice)),
                }));
            let (processor, events) = (self.processor.as_mut().unwrap(), self.events.as_input());
            assert_no_alloc(|| {
                processor.process(&audio_in, &mut audio_out, &events, &mut OutputEvents::void(), None, None)
            })
            .unwrap();
            self.events.clear();
            played.iter_mut().zip(outputs).for_each(|(played, [_, right])| played.extend(right));
        }
        assert_eq!(violation_count(), 0, "the audio thread allocated or freed");
        let latency = self.latency().min(input.len());
        played.iter_mut().map(|output| output.split_off(latency)).collect()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }
}

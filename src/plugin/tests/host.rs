//! A strict CLAP host, through clack. Every call of `process` runs inside the allocation trap, and it
//! fails a plugin whose latency moves while it is active, or whose tail is ever shorter than that.

use std::cell::Cell;
use std::ffi::{CStr, CString};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use assert_no_alloc::{assert_no_alloc, violation_count};
use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_host::events::Match;
use clack_host::events::event_types::{NoteOffEvent, NoteOnEvent, ParamValueEvent, TransportEvent};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::events::*;
use clap_sys::ext::audio_ports_activation::{
    CLAP_EXT_AUDIO_PORTS_ACTIVATION, clap_plugin_audio_ports_activation,
};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::fixedpoint::CLAP_SECTIME_FACTOR;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process};

use crate::live::EXTRA_OUTPUTS;
use crate::plugin::formats::clap::entry::ENTRY;

const BLOCK_SAMPLES: usize = 480;

pub const PLAIN: &CStr = c"org.unbraid.unbraid";
pub const MULTI: &CStr = c"org.unbraid.unbraid-multi";

/// How a host presents an output that it does not want.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Off {
    Deactivated,
    NullChannels,
    NullList,
    NoChannels,
    LeftOut,
}

/// An event from the plugin. A note has its channel and key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sent {
    On(u16, u16),
    Off(u16, u16),
    Midi([u8; 3]),
}

#[derive(Default)]
struct Requests {
    restart: AtomicBool,
    callback: AtomicBool,
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, _: GuiSize) -> Result<(), HostError> {
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _: bool) {}
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, Relaxed);
    }
}

#[derive(Default)]
struct Notices {
    latency_changed: Cell<bool>,
    is_dirty: Cell<bool>,
}

impl HostStateImpl for Notices {
    fn mark_dirty(&self) {
        self.is_dirty.set(true);
    }
}

impl MainThreadHandler<'_> for Notices {}

impl HostLatencyImpl for Notices {
    fn changed(&self) {
        self.latency_changed.set(true);
    }
}

struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = Notices;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostLatency>().register::<HostState>().register::<HostGui>();
    }
}

/// One active stereo instance, which is told that it renders offline.
pub struct ClapHost {
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    instance: PluginInstance<Handlers>,
    rate: u32,
    outputs: usize,
    /// The first output that is switched off, and how.
    off: Option<(usize, Off)>,
    /// As it was at the last activation.
    pub latency: usize,
    pub restarts: usize,
    /// Sent with the next block.
    pub events: EventBuffer,
    /// From the plugin, each with its sample.
    pub sent: Vec<(usize, Sent)>,
    /// Whether its queue is full, so that it refuses every event from the plugin.
    pub is_full: bool,
    samples_played: usize,
    pub block_samples: usize,
    /// The project's time at the next block, while the transport runs.
    pub seconds: Option<f64>,
    /// The loop that it says it is in.
    pub cycle: Option<[f64; 2]>,
    /// After a jump within the next block: the time that the block's first sample would have had, counted
    /// back from the jump.
    seconds_after_jump: Option<f64>,
}

impl ClapHost {
    pub fn new(id: &CStr, rate: u32) -> Self {
        // SAFETY: the entry is this crate's own, and is valid for the whole program.
        let entry = unsafe { PluginEntry::load_from_raw(&ENTRY, c"unbraid.clap") }.unwrap();
        let info = HostInfo::new("Tests", "Unbraid", "", "1").unwrap();
        let mut instance = PluginInstance::<Handlers>::new(
            |_| Requests::default(),
            |_| Notices::default(),
            &entry,
            id,
            &info,
        )
        .unwrap();
        let plugin = instance.plugin_handle();
        plugin.get_extension::<PluginRender>().unwrap().set(&plugin, RenderMode::Offline).unwrap();
        let outputs = if id == MULTI { 1 + EXTRA_OUTPUTS } else { 1 };
        let mut host = Self {
            processor: None,
            instance,
            rate,
            outputs,
            off: None,
            latency: 0,
            restarts: 0,
            events: EventBuffer::new(),
            sent: Vec::new(),
            is_full: false,
            samples_played: 0,
            block_samples: BLOCK_SAMPLES,
            seconds: None,
            cycle: None,
            seconds_after_jump: None,
        };
        host.activate();
        host
    }

    fn activate(&mut self) {
        let configuration = PluginAudioConfiguration {
            sample_rate: self.rate.into(),
            min_frames_count: 1,
            max_frames_count: BLOCK_SAMPLES as u32,
        };
        self.processor = self.instance.activate(|_, _| (), configuration).unwrap().start_processing().ok();
        let (latency, was_told) =
            (self.reported_latency(), self.instance.access_handler(|notices| notices.latency_changed.take()));
        assert!(was_told || [0, latency].contains(&self.latency), "the latency changed unannounced");
        self.latency = latency;
        self.check_timing();
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    fn reported_latency(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginLatency>().unwrap().get(&plugin) as usize
    }

    fn check_timing(&mut self) {
        assert_eq!(self.reported_latency(), self.latency, "the latency changed while it was active");
        assert!(!self.instance.access_handler(|notices| notices.latency_changed.get()));
        // SAFETY: that is the extension's type.
        let tail = unsafe { self.extension::<clap_plugin_tail>(CLAP_EXT_TAIL).get.unwrap()(self.raw()) };
        assert!(tail as usize >= self.latency, "the tail is {tail}");
    }

    pub fn raw(&self) -> &clap_plugin {
        self.instance.raw_instance()
    }

    /// # Safety
    /// `T` must be the type of the extension.
    pub unsafe fn extension<T>(&self, id: &CStr) -> &T {
        // SAFETY: as promised.
        unsafe { self.raw().get_extension.unwrap()(self.raw(), id.as_ptr()).cast::<T>().as_ref().unwrap() }
    }

    /// Switches off every output from `first` on.
    pub fn switch_off(&mut self, first: usize, how: Off) {
        self.off = Some((first, how));
        for port in (first..self.outputs).filter(|_| how == Off::Deactivated) {
            // SAFETY: that is the extension's type.
            assert!(unsafe {
                let activation: &clap_plugin_audio_ports_activation =
                    self.extension(CLAP_EXT_AUDIO_PORTS_ACTIVATION);
                activation.set_active.unwrap()(self.raw(), false, port as u32, false, 32)
            });
        }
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

    /// Presses a key early in the next block, or with none lets all go.
    pub fn hold(&mut self, key: Option<u16>) {
        match key {
            Some(key) => {
                self.events.push(&NoteOnEvent::new(7, Pckn::new(0_u16, 0_u16, key, Match::All), 0.8))
            }
            None => self.events.push(&NoteOffEvent::new(7, Pckn::match_all(), 0.0)),
        }
    }

    pub fn begun_keys(&self) -> Vec<u16> {
        self.sent
            .iter()
            .filter_map(|sent| if let Sent::On(_, key) = sent.1 { Some(key) } else { None })
            .collect()
    }

    /// Whether the plugin has marked the project as changed, once it has had any callback that it asked for.
    pub fn is_dirty(&mut self) -> bool {
        if self.instance.access_shared_handler(|requests| requests.callback.swap(false, Relaxed)) {
            self.instance.call_on_main_thread_callback();
        }
        self.instance.access_handler(|notices| notices.is_dirty.get())
    }

    pub fn jump_within_the_next_block(&mut self, sample: u32, seconds: f64) {
        self.events.push(&TransportEvent::from_raw(&transport(sample, Some(seconds))));
        self.seconds_after_jump = Some(seconds - f64::from(sample) / f64::from(self.rate));
    }

    /// Plays `input` from a time in the project, stops, and returns the main output, aligned.
    pub fn play_at(&mut self, seconds: f64, input: &[f32]) -> Vec<f32> {
        self.seconds = Some(seconds);
        let mut output = self.play_late(input);
        self.seconds = None;
        output.extend(self.play_late(&vec![0.0; 2 * self.latency]));
        output[self.latency..][..input.len()].to_vec()
    }

    /// The right channel of the main output, as late as it comes.
    pub fn play_late(&mut self, input: &[f32]) -> Vec<f32> {
        input.chunks(self.block_samples).flat_map(|block| self.process(block)[0][1].clone()).collect()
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

    /// Returns the right channel of each output that is on, less the latency. A request to restart is
    /// met at the end, so the plugin must keep its latency until then.
    pub fn play_all(&mut self, input: &[f32]) -> Vec<Vec<f32>> {
        let mut played = vec![Vec::new(); self.off.map_or(self.outputs, |(first, _)| first)];
        for block in input.chunks(self.block_samples) {
            let outputs = self.process(block);
            played.iter_mut().zip(outputs).for_each(|(played, [_, right])| played.extend(right));
            self.check_timing();
        }
        let latency = self.latency.min(input.len());
        if self.instance.access_shared_handler(|requests| requests.restart.swap(false, Relaxed)) {
            self.restarts += 1;
            self.deactivate();
            self.activate();
        }
        played.iter_mut().map(|output| output.split_off(latency)).collect()
    }

    /// Calls the plugin's `process` directly, since clack cannot give it the buffers of [`Off`].
    fn process(&mut self, block: &[f32]) -> Vec<[Vec<f32>; 2]> {
        let mut buses = vec![[block.to_vec(), block.to_vec()]];
        buses.extend(vec![[vec![f32::NAN; block.len()], vec![f32::NAN; block.len()]]; self.outputs]);
        let mut lists: Vec<[*mut f32; 2]> =
            buses.iter_mut().map(|bus| bus.each_mut().map(Vec::as_mut_ptr)).collect();
        let buffer = |list: &mut [*mut f32; 2]| clap_audio_buffer {
            data32: list.as_mut_ptr(),
            data64: std::ptr::null_mut(),
            channel_count: 2,
            latency: 0,
            constant_mask: 0,
        };
        let mut buffers: Vec<_> = lists.iter_mut().map(buffer).collect();
        for (output, how) in self
            .off
            .into_iter()
            .flat_map(|(first, how)| (first..self.outputs).map(move |output| (output, how)))
        {
            match how {
                Off::Deactivated => {}
                Off::NullChannels => lists[1 + output] = [std::ptr::null_mut(); 2],
                Off::NullList => buffers[1 + output].data32 = std::ptr::null_mut(),
                Off::NoChannels => buffers[1 + output].channel_count = 0,
                Off::LeftOut => buffers.truncate(1 + output),
            }
        }
        let mut sent = EventBuffer::with_capacity(256);
        let (events, mut out_events) = (self.events.as_input(), sent.as_output());
        let mut transport = transport(0, self.seconds);
        if let Some(cycle) = self.cycle {
            transport.flags |= CLAP_TRANSPORT_IS_LOOP_ACTIVE;
            [transport.loop_start_seconds, transport.loop_end_seconds] =
                cycle.map(|seconds| (seconds * CLAP_SECTIME_FACTOR as f64) as i64);
        }
        let full_queue = clap_output_events { ctx: std::ptr::null_mut(), try_push: Some(refuse) };
        let process = clap_process {
            steady_time: -1,
            frames_count: block.len() as u32,
            transport: &transport,
            audio_inputs: buffers.as_ptr(),
            audio_inputs_count: 1,
            audio_outputs: buffers[1..].as_mut_ptr(),
            audio_outputs_count: buffers.len() as u32 - 1,
            in_events: events.as_raw(),
            // SAFETY: the plugin only pushes events through it.
            out_events: if self.is_full { &full_queue } else { unsafe { out_events.as_raw_mut() } },
        };
        // SAFETY: the plugin is active, and the buffers outlive the call.
        let status = assert_no_alloc(|| unsafe { self.raw().process.unwrap()(self.raw(), &process) });
        assert_ne!(status, CLAP_PROCESS_ERROR);
        assert_eq!(violation_count(), 0, "the audio thread allocated or freed");
        self.events.clear();
        assert!(sent.iter().map(|event| event.header().time()).is_sorted(), "the events are out of order");
        let address = |note: Pckn| note.channel.into_specific().zip(note.key.into_specific()).unwrap();
        for event in &sent {
            let what = match event.as_core_event() {
                Some(CoreEventSpace::NoteOn(note)) => {
                    Sent::On(address(note.pckn()).0, address(note.pckn()).1)
                }
                Some(CoreEventSpace::NoteOff(note)) => {
                    Sent::Off(address(note.pckn()).0, address(note.pckn()).1)
                }
                Some(CoreEventSpace::Midi(message)) => Sent::Midi(message.data()),
                _ => continue,
            };
            self.sent.push((self.samples_played + event.header().time() as usize, what));
        }
        self.samples_played += block.len();
        let start = self.seconds_after_jump.take().or(self.seconds);
        self.seconds = start.map(|seconds| seconds + block.len() as f64 / f64::from(self.rate));
        buses.split_off(1)
    }
}

extern "C" fn refuse(_: *const clap_output_events, _: *const clap_event_header) -> bool {
    false
}

/// With a time in seconds, and no tempo.
fn transport(sample: u32, seconds: Option<f64>) -> clap_event_transport {
    // SAFETY: it is plain numbers.
    let mut transport: clap_event_transport = unsafe { std::mem::zeroed() };
    (transport.header.size, transport.header.type_) = (size_of_val(&transport) as u32, CLAP_EVENT_TRANSPORT);
    transport.header.time = sample;
    transport.flags = CLAP_TRANSPORT_HAS_SECONDS_TIMELINE | seconds.map_or(0, |_| CLAP_TRANSPORT_IS_PLAYING);
    transport.song_pos_seconds = (seconds.unwrap_or(0.0) * CLAP_SECTIME_FACTOR as f64).round() as i64;
    transport
}

impl Drop for ClapHost {
    fn drop(&mut self) {
        self.deactivate();
    }
}

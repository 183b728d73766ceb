//! The object that a CLAP host talks to.

use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::ext::audio_ports_activation::*;
use clap_sys::ext::latency::*;
use clap_sys::ext::render::*;
use clap_sys::ext::tail::*;
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use crossbeam::atomic::AtomicCell;
use nice_plug::wrapper::clap::Wrapper;

use super::buses::{HostBus, MOST_OUTPUTS, SpareBuses, entry};
use crate::plugin::class::Unbraid;
use crate::plugin::link::Link;

static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static RENDER: clap_plugin_render =
    clap_plugin_render { has_hard_realtime_requirement: Some(never), set: Some(set_render_mode) };
static ACTIVATION: clap_plugin_audio_ports_activation = clap_plugin_audio_ports_activation {
    can_activate_while_processing: Some(always),
    set_active: Some(activate_port),
};

#[repr(C)]
pub struct ClapLayer {
    /// The wrapper's table with a few functions replaced. It is first, so a pointer to it is one to
    /// the layer; its `plugin_data` is still the wrapper's, so the other functions work as they are.
    table: clap_plugin,
    wrapper: clap_plugin,
    host: *const clap_host,
    link: Arc<Link>,
    outputs: usize,
    /// What the host last knew the latency to be.
    known_latency: AtomicU32,
    /// The audio thread takes them for a block, and puts them back.
    spares: AtomicCell<Option<Box<SpareBuses>>>,
}

impl ClapLayer {
    /// # Safety
    /// `host` must outlive the plugin.
    pub unsafe fn create<const MULTI: bool>(host: *const clap_host) -> *const clap_plugin {
        // SAFETY: as promised.
        let (link, wrapper) = Link::offered_to(|| unsafe { Wrapper::<Unbraid<MULTI>>::new(host) });
        let table = *wrapper.clap_plugin.borrow();
        // The wrapper's `destroy` takes this reference back.
        _ = Arc::into_raw(wrapper);
        let layer = Self {
            table: clap_plugin {
                destroy: Some(destroy),
                activate: Some(activate),
                process: Some(process),
                get_extension: Some(extension),
                ..table
            },
            wrapper: table,
            host,
            known_latency: AtomicU32::new(link.latency.load(Relaxed)),
            link,
            outputs: if MULTI { MOST_OUTPUTS } else { 1 },
            spares: AtomicCell::new(None),
        };
        Box::into_raw(Box::new(layer)).cast()
    }

    /// # Safety
    /// `plugin` must come from [`Self::create`], and not be destroyed.
    unsafe fn of<'a>(plugin: *const clap_plugin) -> &'a Self {
        // SAFETY: the table is the layer's first field.
        unsafe { &*plugin.cast() }
    }

    /// # Safety
    /// `block` must be as a host gives it.
    unsafe fn process_with_every_bus(
        &self,
        block: &clap_process,
        spares: &mut SpareBuses,
    ) -> Option<clap_process_status> {
        let bus = |buses: *const clap_audio_buffer, count: u32, index: usize| -> Option<HostBus> {
            // SAFETY: the host's array is as long as it says.
            unsafe { entry(buses, count as usize, index) }.map(|bus| (bus.data32, bus.channel_count as usize))
        };
        let input = bus(block.audio_inputs, block.audio_inputs_count, 0);
        let output = |index| bus(block.audio_outputs, block.audio_outputs_count, index);
        // SAFETY: the host's lists of channels are as long as it says.
        let mut lent =
            unsafe { spares.lend(&self.link, block.frames_count as usize, input, output, self.outputs) }?;
        let buffers = |channels: &mut [*mut f32; 2]| clap_audio_buffer {
            data32: channels.as_mut_ptr(),
            data64: std::ptr::null_mut(),
            channel_count: lent.channels as u32,
            latency: 0,
            constant_mask: 0,
        };
        let (input, mut outputs) = (buffers(&mut lent.input), lent.outputs.each_mut().map(buffers));
        let whole = clap_process {
            audio_inputs: &input,
            audio_inputs_count: 1,
            audio_outputs: outputs.as_mut_ptr(),
            audio_outputs_count: self.outputs as u32,
            ..*block
        };
        // SAFETY: every channel has room for the block, and outlives the call.
        self.wrapper.process.map(|process| unsafe { process(&self.table, &whole) })
    }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: the host destroys a plugin once, and it was made in a box.
    unsafe {
        ClapLayer::of(plugin).wrapper.destroy.inspect(|destroy| destroy(plugin));
        drop(Box::from_raw(plugin.cast::<ClapLayer>().cast_mut()));
    }
}

unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    rate: f64,
    least_samples: u32,
    most_samples: u32,
) -> bool {
    // SAFETY: the host passes its plugin, and its own extension is as CLAP lays it out.
    unsafe {
        let layer = ClapLayer::of(plugin);
        layer.spares.store(Some(SpareBuses::new(most_samples as usize)));
        let is_active = layer
            .wrapper
            .activate
            .is_some_and(|activate| activate(plugin, rate, least_samples, most_samples));
        let latency = layer.link.latency.load(Relaxed);
        if layer.known_latency.swap(latency, Relaxed) != latency
            && let Some(extension) = (*layer.host).get_extension
            && let Some(host_latency) =
                extension(layer.host, CLAP_EXT_LATENCY.as_ptr()).cast::<clap_host_latency>().as_ref()
        {
            host_latency.changed.inspect(|changed| changed(layer.host));
        }
        is_active
    }
}

unsafe extern "C" fn process(plugin: *const clap_plugin, block: *const clap_process) -> clap_process_status {
    // SAFETY: the host passes its plugin, and a block or null.
    unsafe {
        let layer = ClapLayer::of(plugin);
        let mut spares = layer.spares.take();
        let status = block
            .as_ref()
            .zip(spares.as_mut())
            .and_then(|(block, spares)| layer.process_with_every_bus(block, spares));
        layer.spares.store(spares);
        status.unwrap_or(CLAP_PROCESS_ERROR)
    }
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: the host passes its plugin, and a C string or null.
    unsafe {
        match if id.is_null() { c"" } else { CStr::from_ptr(id) } {
            name if name == CLAP_EXT_LATENCY => (&raw const LATENCY).cast(),
            name if name == CLAP_EXT_TAIL => (&raw const TAIL).cast(),
            name if name == CLAP_EXT_RENDER => (&raw const RENDER).cast(),
            name if [CLAP_EXT_AUDIO_PORTS_ACTIVATION, CLAP_EXT_AUDIO_PORTS_ACTIVATION_COMPAT]
                .contains(&name) =>
            {
                (&raw const ACTIVATION).cast()
            }
            _ => ClapLayer::of(plugin)
                .wrapper
                .get_extension
                .map_or(std::ptr::null(), |extension| extension(plugin, id)),
        }
    }
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes its plugin.
    unsafe { ClapLayer::of(plugin) }.link.latency.load(Relaxed)
}

unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes its plugin.
    unsafe { ClapLayer::of(plugin) }.link.tail()
}

unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: the host passes its plugin.
    unsafe { ClapLayer::of(plugin) }.link.is_rendering.store(mode == CLAP_RENDER_OFFLINE, Relaxed);
    true
}

unsafe extern "C" fn activate_port(
    plugin: *const clap_plugin,
    is_input: bool,
    port: u32,
    is_on: bool,
    _sample_bits: u32,
) -> bool {
    // SAFETY: the host passes its plugin.
    let layer = unsafe { ClapLayer::of(plugin) };
    if !is_input {
        layer.link.activate_bus(port as usize, is_on);
    }
    (port as usize) < if is_input { 1 } else { layer.outputs }
}

extern "C" fn always(_: *const clap_plugin) -> bool {
    true
}

extern "C" fn never(_: *const clap_plugin) -> bool {
    false
}

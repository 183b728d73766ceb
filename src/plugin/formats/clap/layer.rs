//! The object that a CLAP host talks to.

use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU32};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::ext::gui::clap_plugin_gui;
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::params::clap_plugin_params;
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state, clap_plugin_state};
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use crossbeam_utils::atomic::AtomicCell;
use nice_plug::wrapper::clap::Wrapper;

use super::transport;
use crate::plugin::class::Unbraid;
use crate::plugin::formats::buses::{HostBus, MOST_OUTPUTS, SpareBuses, entry};
use crate::plugin::inbox::Inbox;
use crate::plugin::instance::Instance;

/// The layer's extensions. They are passed in as functions, so that the two files need not import each other.
pub struct Extensions {
    pub patch: unsafe fn(&clap_plugin) -> Patched,
    pub get: unsafe extern "C" fn(*const clap_plugin, *const c_char) -> *const c_void,
}

/// Copies of the wrapper's extension tables, each with one function replaced.
pub struct Patched {
    pub params: Option<clap_plugin_params>,
    pub state: Option<clap_plugin_state>,
    pub gui: Option<clap_plugin_gui>,
}

#[repr(C)]
pub struct ClapLayer {
    /// The wrapper's table with a few functions replaced. It is first, so a pointer to it is one to
    /// the layer; its `plugin_data` is still the wrapper's, so the other functions work as they are.
    table: clap_plugin,
    pub wrapper: clap_plugin,
    pub patched: Patched,
    pub host: *const clap_host,
    pub instance: Arc<Instance>,
    pub outputs: usize,
    /// The latency that the host was last told.
    known_latency: AtomicU32,
    /// The audio thread takes these out for a block, and puts them back.
    spares: AtomicCell<Option<Box<SpareBuses>>>,
}

impl ClapLayer {
    /// # Safety
    /// `host` must outlive the plugin.
    pub unsafe fn create<const MULTI: bool>(
        host: *const clap_host,
        extensions: Extensions,
    ) -> *const clap_plugin {
        // SAFETY: as promised.
        let (instance, wrapper) =
            Instance::offered_to(MULTI, || unsafe { Wrapper::<Unbraid<MULTI>>::new(host) });
        let table = *wrapper.clap_plugin.borrow();
        // The wrapper's `destroy` takes this reference back.
        _ = Arc::into_raw(wrapper);
        let shared = AtomicPtr::new(host.cast_mut());
        // SAFETY: CLAP lets any thread ask for a callback, and only this plugin's editor does, while the host
        // is alive.
        let wake = move || unsafe {
            _ = (*shared.load(Relaxed)).request_callback.inspect(|ask| ask(shared.load(Relaxed)))
        };
        instance.link.waker.get_or_init(|| Box::new(wake));
        let layer = Self {
            table: clap_plugin {
                destroy: Some(destroy),
                activate: Some(activate),
                process: Some(process),
                get_extension: Some(extensions.get),
                on_main_thread: Some(on_main_thread),
                ..table
            },
            wrapper: table,
            // SAFETY: the wrapper is alive.
            patched: unsafe { (extensions.patch)(&table) },
            host,
            known_latency: AtomicU32::new(instance.link.latency.load(Relaxed)),
            instance,
            outputs: if MULTI { MOST_OUTPUTS } else { 1 },
            spares: AtomicCell::new(None),
        };
        Box::into_raw(Box::new(layer)).cast()
    }

    /// # Safety
    /// `plugin` must come from [`Self::create`], and not be destroyed.
    pub unsafe fn of<'a>(plugin: *const clap_plugin) -> &'a Self {
        // SAFETY: the table is the layer's first field.
        unsafe { &*plugin.cast() }
    }

    /// # Safety
    /// `T` must be the type of the host's extension `id`.
    pub unsafe fn host_extension<T>(&self, id: &CStr) -> Option<&T> {
        // SAFETY: as promised; the host outlives the layer.
        unsafe { (*self.host).get_extension?(self.host, id.as_ptr()).cast::<T>().as_ref() }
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
        let mut lent = unsafe {
            spares.lend(&self.instance.link, block.frames_count as usize, input, output, self.outputs)
        }?;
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
    // SAFETY: the host passes its plugin, and the host's extension has CLAP's layout.
    unsafe {
        let layer = ClapLayer::of(plugin);
        layer.instance.link.rate.store(rate.round() as u32, Relaxed);
        layer.spares.store(Some(SpareBuses::new(most_samples as usize)));
        let is_active = layer
            .wrapper
            .activate
            .is_some_and(|activate| activate(plugin, rate, least_samples, most_samples));
        let latency = layer.instance.link.latency.load(Relaxed);
        if layer.known_latency.swap(latency, Relaxed) != latency
            && let Some(&clap_host_latency { changed: Some(changed) }) =
                layer.host_extension(CLAP_EXT_LATENCY)
        {
            changed(layer.host);
        }
        is_active
    }
}

unsafe extern "C" fn process(plugin: *const clap_plugin, block: *const clap_process) -> clap_process_status {
    // SAFETY: the host passes its plugin, and a block or null.
    unsafe {
        let (layer, Some(block)) = (ClapLayer::of(plugin), block.as_ref()) else { return CLAP_PROCESS_ERROR };
        layer.instance.link.with_inbox(|inbox| {
            transport::locate(block, layer.instance.link.rate.load(Relaxed), inbox);
            inbox.sort();
        });
        if let Some(shown) = block.transport.as_ref().and_then(transport::shown) {
            layer.instance.link.transport.force_push(shown);
        }
        let mut spares = layer.spares.take();
        let status = spares.as_mut().and_then(|spares| layer.process_with_every_bus(block, spares));
        layer.spares.store(spares);
        layer.instance.link.with_inbox(Inbox::settle);
        status.unwrap_or(CLAP_PROCESS_ERROR)
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: the host passes its plugin, and the host's extension has CLAP's layout.
    unsafe {
        let layer = ClapLayer::of(plugin);
        layer.wrapper.on_main_thread.inspect(|serve| serve(plugin));
        if layer.instance.link.is_changed.swap(false, Relaxed)
            && let Some(&clap_host_state { mark_dirty: Some(mark_dirty) }) =
                layer.host_extension(CLAP_EXT_STATE)
        {
            mark_dirty(layer.host);
        }
    }
}

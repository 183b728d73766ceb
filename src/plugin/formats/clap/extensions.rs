//! The extensions that the layer gives a CLAP host in place of the wrapper's.

use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::ext::audio_ports_activation::*;
use clap_sys::ext::gui::*;
use clap_sys::ext::latency::*;
use clap_sys::ext::params::*;
use clap_sys::ext::render::*;
use clap_sys::ext::state::*;
use clap_sys::ext::tail::*;
use clap_sys::plugin::clap_plugin;
use clap_sys::stream::clap_istream;

use super::layer::{ClapLayer, Extensions, Patched};
use crate::plugin::formats::stream::read_to_end;

static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static RENDER: clap_plugin_render =
    clap_plugin_render { has_hard_realtime_requirement: Some(never), set: Some(set_render_mode) };
static ACTIVATION: clap_plugin_audio_ports_activation = clap_plugin_audio_ports_activation {
    can_activate_while_processing: Some(always),
    set_active: Some(activate_port),
};

/// The two functions through which the layer uses this file.
pub const EXTENSIONS: Extensions = Extensions { patch, get: extension };

/// # Safety
/// `wrapper` must be alive.
unsafe fn patch(wrapper: &clap_plugin) -> Patched {
    // SAFETY: each ID is that of its type.
    unsafe {
        Patched {
            params: original(wrapper, CLAP_EXT_PARAMS)
                .map(|table| clap_plugin_params { get_info: Some(param_info), ..table }),
            state: original(wrapper, CLAP_EXT_STATE)
                .map(|table| clap_plugin_state { load: Some(load), ..table }),
            gui: original(wrapper, CLAP_EXT_GUI)
                .map(|table| clap_plugin_gui { create: Some(create_gui), ..table }),
        }
    }
}

/// # Safety
/// `wrapper` must be alive, and `T` the type of its extension `id`.
unsafe fn original<T: Copy>(wrapper: &clap_plugin, id: &CStr) -> Option<T> {
    // SAFETY: as promised.
    unsafe { wrapper.get_extension?(wrapper, id.as_ptr()).cast::<T>().as_ref().copied() }
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    fn address<T>(table: Option<&T>) -> *const c_void {
        table.map_or(std::ptr::null(), |table| std::ptr::from_ref(table).cast())
    }
    // SAFETY: the host passes its plugin, and a C string or null.
    unsafe {
        let ClapLayer { patched, wrapper, .. } = ClapLayer::of(plugin);
        match if id.is_null() { c"" } else { CStr::from_ptr(id) } {
            name if name == CLAP_EXT_LATENCY => address(Some(&LATENCY)),
            name if name == CLAP_EXT_TAIL => address(Some(&TAIL)),
            name if name == CLAP_EXT_RENDER => address(Some(&RENDER)),
            name if name == CLAP_EXT_PARAMS => address(patched.params.as_ref()),
            name if name == CLAP_EXT_STATE => address(patched.state.as_ref()),
            name if name == CLAP_EXT_GUI => address(patched.gui.as_ref()),
            name if [CLAP_EXT_AUDIO_PORTS_ACTIVATION, CLAP_EXT_AUDIO_PORTS_ACTIVATION_COMPAT]
                .contains(&name) =>
            {
                address(Some(&ACTIVATION))
            }
            _ => wrapper.get_extension.map_or(std::ptr::null(), |extension| extension(plugin, id)),
        }
    }
}

unsafe extern "C" fn param_info(plugin: *const clap_plugin, index: u32, info: *mut clap_param_info) -> bool {
    // SAFETY: the host passes its plugin, and makes the same promises to the wrapper.
    unsafe {
        let Some(clap_plugin_params { count: Some(count), get_info: Some(get_info), .. }) =
            original(&ClapLayer::of(plugin).wrapper, CLAP_EXT_PARAMS)
        else {
            return false;
        };
        index < count(plugin) && get_info(plugin, index, info)
    }
}

/// The wrapper saves a state as JSON after its length in eight bytes.
unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: the host passes its plugin, and a stream or null; the host's extension has CLAP's layout.
    unsafe {
        let (layer, Some(read)) = (ClapLayer::of(plugin), stream.as_ref().and_then(|stream| stream.read))
        else {
            return false;
        };
        let bytes =
            read_to_end(|chunk| read(stream, chunk.as_mut_ptr().cast(), chunk.len() as u64).max(0) as usize);
        let json = bytes
            .split_first_chunk()
            .and_then(|(&length, rest)| rest.get(..u64::from_le_bytes(length) as usize));
        let is_loaded = layer.instance.load(json.unwrap_or_default());
        if is_loaded
            && let Some(&clap_host_params { rescan: Some(rescan), .. }) =
                layer.host_extension(CLAP_EXT_PARAMS)
        {
            rescan(layer.host, CLAP_PARAM_RESCAN_VALUES);
        }
        is_loaded
    }
}

/// The wrapper would abort a host that asks for an editor without offering CLAP's host-side GUI extension.
unsafe extern "C" fn create_gui(plugin: *const clap_plugin, api: *const c_char, is_floating: bool) -> bool {
    // SAFETY: the host passes its plugin, and makes the same promises to the wrapper.
    unsafe {
        let layer = ClapLayer::of(plugin);
        let create = original::<clap_plugin_gui>(&layer.wrapper, CLAP_EXT_GUI).and_then(|gui| gui.create);
        layer
            .host_extension::<clap_host_gui>(CLAP_EXT_GUI)
            .and(create)
            .is_some_and(|create| create(plugin, api, is_floating))
    }
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes its plugin.
    unsafe { ClapLayer::of(plugin) }.instance.link.latency.load(Relaxed)
}

unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes its plugin.
    unsafe { ClapLayer::of(plugin) }.instance.link.tail()
}

unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: the host passes its plugin.
    unsafe { ClapLayer::of(plugin) }.instance.link.is_rendering.store(mode == CLAP_RENDER_OFFLINE, Relaxed);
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
        layer.instance.link.activate_bus(port as usize, is_on);
    }
    (port as usize) < if is_input { 1 } else { layer.outputs }
}

extern "C" fn always(_: *const clap_plugin) -> bool {
    true
}

extern "C" fn never(_: *const clap_plugin) -> bool {
    false
}

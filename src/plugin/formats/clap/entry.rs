//! The CLAP library's entry point, and its factory.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::null;
use std::sync::LazyLock;

use nice_plug::wrapper::clap::{
    CLAP_PLUGIN_FACTORY_ID, CLAP_VERSION, PluginDescriptor, clap_host, clap_plugin, clap_plugin_descriptor,
    clap_plugin_entry, clap_plugin_factory,
};
use nice_plug::wrapper::setup_logger;

use super::extensions::EXTENSIONS;
use super::layer::ClapLayer;
use crate::plugin::class::Unbraid;

#[unsafe(export_name = "clap_entry")]
pub static ENTRY: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(enter),
    deinit: Some(leave),
    get_factory: Some(factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(count),
    get_plugin_descriptor: Some(describe),
    create_plugin: Some(create),
};

static CLASSES: LazyLock<[PluginDescriptor; 2]> = LazyLock::new(|| {
    [PluginDescriptor::for_plugin::<Unbraid<true>>(), PluginDescriptor::for_plugin::<Unbraid<false>>()]
});

extern "C" fn enter(_path: *const c_char) -> bool {
    setup_logger::<Unbraid<true>>();
    true
}

extern "C" fn leave() {}

unsafe extern "C" fn factory(id: *const c_char) -> *const c_void {
    // SAFETY: an ID is a C string.
    if !id.is_null() && unsafe { CStr::from_ptr(id) } == CLAP_PLUGIN_FACTORY_ID {
        (&raw const FACTORY).cast()
    } else {
        null()
    }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    CLASSES.len() as u32
}

extern "C" fn describe(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    CLASSES.get(index as usize).map_or(null(), |class| class.clap_plugin_descriptor())
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    if host.is_null() || id.is_null() {
        return null();
    }
    // SAFETY: an ID is a C string, and a host outlives its plugins.
    unsafe {
        match CLASSES.iter().position(|class| class.clap_id() == CStr::from_ptr(id)) {
            Some(0) => ClapLayer::create::<true>(host, EXTENSIONS),
            Some(_) => ClapLayer::create::<false>(host, EXTENSIONS),
            None => null(),
        }
    }
}

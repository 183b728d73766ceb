//! The VST3 module's entry points, and its factory.

use std::ffi::c_void;
use std::sync::Mutex;

use nice_plug::wrapper::setup_logger;
use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::layer::Vst3Layer;
use crate::plugin::class::Unbraid;
use crate::sync::locked;

struct Factory {
    classes: [PluginInfo; 2],
    /// The host's run loop, if it has one.
    run_loop: Mutex<Option<ComPtr<Linux::IRunLoop>>>,
}

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

impl Factory {
    /// # Safety
    /// `place` must be null or writable.
    unsafe fn describe<T>(&self, class: int32, place: *mut T, description: fn(&PluginInfo) -> T) -> tresult {
        let Some(class) = self.classes.get(class as usize).filter(|_| !place.is_null()) else {
            return kInvalidArgument;
        };
        // SAFETY: it is not null.
        unsafe { place.write(description(class)) };
        kResultOk
    }
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { self.describe(0, info, PluginInfo::create_factory_info) }
    }

    unsafe fn countClasses(&self) -> int32 {
        self.classes.len() as int32
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { self.describe(index, info, PluginInfo::create_class_info) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        object: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: a class ID is sixteen bytes.
        let class = unsafe { class.cast::<[u8; 16]>().as_ref() }
            .filter(|_| !interface.is_null() && !object.is_null());
        let run_loop = locked(&self.run_loop).clone();
        let plugin: Option<ComPtr<FUnknown>> =
            match self.classes.iter().position(|info| Some(info.cid) == class) {
                Some(0) => ComWrapper::new(Vst3Layer::<true>::new(run_loop)).to_com_ptr(),
                Some(_) => ComWrapper::new(Vst3Layer::<false>::new(run_loop)).to_com_ptr(),
                None => None,
            };
        // SAFETY: the object is alive, and adds a reference for the host if it has the interface.
        plugin.map_or(kInvalidArgument, |plugin| unsafe {
            ((*(*plugin.as_ptr()).vtbl).queryInterface)(plugin.as_ptr(), interface.cast(), object)
        })
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { self.describe(index, info, PluginInfo::create_class_info_2) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { self.describe(index, info, PluginInfo::create_class_info_unicode) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host gives its context, or null.
        *locked(&self.run_loop) = unsafe { ComRef::from_raw(context) }.and_then(|context| context.cast());
        kResultOk
    }
}

#[unsafe(export_name = "GetPluginFactory")]
pub extern "system" fn factory() -> *mut IPluginFactory {
    let classes = [PluginInfo::for_plugin::<Unbraid<true>>(), PluginInfo::for_plugin::<Unbraid<false>>()];
    let factory = Factory { classes, run_loop: Mutex::default() };
    ComWrapper::new(factory).to_com_ptr().map_or(std::ptr::null_mut(), ComPtr::into_raw)
}

#[cfg_attr(windows, unsafe(export_name = "InitDll"))]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleEntry"))]
#[cfg_attr(not(any(windows, target_os = "macos")), unsafe(export_name = "ModuleEntry"))]
extern "system" fn enter(#[cfg(not(windows))] _library: *mut c_void) -> bool {
    setup_logger::<Unbraid<true>>();
    true
}

#[cfg_attr(windows, unsafe(export_name = "ExitDll"))]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleExit"))]
#[cfg_attr(not(any(windows, target_os = "macos")), unsafe(export_name = "ModuleExit"))]
extern "system" fn leave() -> bool {
    true
}

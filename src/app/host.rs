//! The app as the editor's host. It has no automation and no projects, so it only sets parameters.

use nice_plug::prelude::*;

use crate::plugin::set_value;

pub struct AppHost;

impl GuiContextInner for AppHost {
    /// Any API but `Standalone` will do: the editor asks only to learn whether it is in `unbraid-live`, which
    /// has no take.
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        set_value(param, normalized);
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}

    fn get_state(&self) -> PluginState {
        PluginState { version: String::new(), params: Default::default(), fields: Default::default() }
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}

//! The VST3 edit controller: the layer's interfaces for the parameters and the editor.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::Plugin;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::layer::Vst3Layer;
use super::parameters::Target;
use super::pass_on;
use super::view::View;
use crate::plugin::class::Unbraid;
use crate::sync::locked;

impl<const MULTI: bool> IEditControllerTrait for Vst3Layer<MULTI> {
    unsafe fn getParameterCount(&self) -> int32 {
        self.host.parameters.count()
    }

    unsafe fn getParameterInfo(&self, index: int32, info: *mut ParameterInfo) -> tresult {
        let Some(index) = self.host.parameters.wrapped_index(index) else { return kInvalidArgument };
        // SAFETY: the host makes the same promises to the wrapper.
        unsafe { self.wrapper.getParameterInfo(index, info) }
    }

    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        match self.host.parameters.target(id).filter(|_| value.is_finite()) {
            None => return kInvalidArgument,
            Some(Target::Param(param)) if self.host.set_between_blocks(param, value as f32) => {
                locked(&self.waiting).remove(&id)
            }
            Some(_) => locked(&self.waiting).insert(id, (value.clamp(0.0, 1.0), self.updates.load(Relaxed))),
        };
        self.host.tell_in_passing();
        kResultOk
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        self.host.tell_in_passing();
        let waiting = locked(&self.waiting)
            .get(&id)
            .copied()
            .filter(|&(_, updates)| updates == self.updates.load(Relaxed));
        match (waiting, self.host.parameters.target(id)) {
            (Some((value, _)), _) => value,
            // SAFETY: the instance is alive.
            (_, Some(Target::Param(param))) => unsafe { param.modulated_normalized_value() }.into(),
            _ => 0.0,
        }
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host gives its handler, or null.
        self.host.connect(unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr()));
        kResultOk
    }

    unsafe fn createView(&self, _: FIDString) -> *mut IPlugView {
        View::create(Arc::clone(&self.host), Unbraid::<MULTI>::NAME)
    }

    pass_on! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
    }
}

impl<const MULTI: bool> IMidiMappingTrait for Vst3Layer<MULTI> {
    unsafe fn getMidiControllerAssignment(
        &self,
        bus: int32,
        channel: int16,
        cc: CtrlNumber,
        id: *mut ParamID,
    ) -> tresult {
        let (0, Ok(channel), Ok(cc)) = (bus, channel.try_into(), cc.try_into()) else { return kResultFalse };
        // SAFETY: the host gives room for the answer, or null.
        let answer = unsafe { id.as_mut() }.zip(self.host.parameters.id(Target::Controller { channel, cc }));
        answer.map(|(place, id)| *place = id).map_or(kResultFalse, |()| kResultOk)
    }
}

impl<const MULTI: bool> IUnitInfoTrait for Vst3Layer<MULTI> {
    pass_on! { IUnitInfoTrait:
        getUnitCount() -> int32;
        getUnitInfo(index: int32, info: *mut UnitInfo) -> tresult;
        getProgramListCount() -> int32;
        getProgramListInfo(index: int32, info: *mut ProgramListInfo) -> tresult;
        getProgramName(list: ProgramListID, index: int32, name: *mut String128) -> tresult;
        getProgramInfo(list: ProgramListID, index: int32, attribute: Vst::CString, value: *mut String128) -> tresult;
        hasProgramPitchNames(list: ProgramListID, index: int32) -> tresult;
        getProgramPitchName(list: ProgramListID, index: int32, pitch: int16, name: *mut String128) -> tresult;
        getSelectedUnit() -> UnitID;
        selectUnit(unit: UnitID) -> tresult;
        getUnitByBus(media: MediaType, direction: BusDirection, bus: int32, channel: int32, unit: *mut UnitID) -> tresult;
        setUnitProgramData(list_or_unit: int32, index: int32, data: *mut IBStream) -> tresult;
    }
}

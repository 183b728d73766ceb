//! The object that a VST3 host talks to.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam::atomic::AtomicCell;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Class;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::buses::{HostBus, MOST_OUTPUTS, SpareBuses, entry};
use crate::plugin::class::Unbraid;
use crate::plugin::link::Link;

pub struct Vst3Layer<const MULTI: bool> {
    wrapper: Wrapper<Unbraid<MULTI>>,
    link: Arc<Link>,
    block_samples: AtomicU32,
    /// The audio thread takes them for a block, and puts them back.
    spares: AtomicCell<Option<Box<SpareBuses>>>,
    /// Counts the blocks and the loaded states, each of which brings the parameters up to date.
    updates: AtomicU64,
    /// While it is processing, the wrapper ignores what the controller is told and waits for the next
    /// block. Until then the values are kept here, with the count of updates. Not for the audio thread.
    told: Mutex<BTreeMap<ParamID, (ParamValue, u64)>>,
}

impl<const MULTI: bool> Class for Vst3Layer<MULTI> {
    type Interfaces = (IComponent, IEditController, IAudioProcessor, IProcessContextRequirements, IUnitInfo);
}

impl<const MULTI: bool> Vst3Layer<MULTI> {
    const OUTPUTS: usize = if MULTI { MOST_OUTPUTS } else { 1 };

    pub fn new() -> Self {
        let (link, wrapper) = Link::offered_to(Wrapper::new);
        Self {
            wrapper,
            link,
            block_samples: AtomicU32::new(0),
            spares: AtomicCell::new(None),
            updates: AtomicU64::new(0),
            told: Mutex::default(),
        }
    }

    fn told(&self) -> MutexGuard<'_, BTreeMap<ParamID, (ParamValue, u64)>> {
        self.told.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// # Safety
    /// `data` must be as a host gives it.
    unsafe fn process_with_every_bus(&self, data: &ProcessData, spares: &mut SpareBuses) -> Option<tresult> {
        let bus = |buses: *mut AudioBusBuffers, count: int32, index: usize| -> Option<HostBus> {
            // SAFETY: the host's array is as long as it says, and its samples have 32 bits.
            unsafe {
                entry(buses, count.max(0) as usize, index)
                    .map(|bus| (bus.__field0.channelBuffers32, bus.numChannels.max(0) as usize))
            }
        };
        let (input, output) =
            (bus(data.inputs, data.numInputs, 0), |index| bus(data.outputs, data.numOutputs, index));
        // SAFETY: the host's lists of channels are as long as it says.
        let mut lent =
            unsafe { spares.lend(&self.link, data.numSamples as usize, input, output, Self::OUTPUTS) }?;
        let buffers = |channels: &mut [*mut f32; 2]| AudioBusBuffers {
            numChannels: lent.channels as int32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() },
        };
        let (mut input, mut outputs) = (buffers(&mut lent.input), lent.outputs.each_mut().map(buffers));
        let mut whole = ProcessData {
            numInputs: 1,
            inputs: &mut input,
            numOutputs: Self::OUTPUTS as int32,
            outputs: outputs.as_mut_ptr(),
            ..*data
        };
        // SAFETY: every channel has room for the block, and outlives the call.
        Some(unsafe { self.wrapper.process(&mut whole) })
    }
}

/// Methods of `$interface` that go to the wrapper as they are.
macro_rules! pass_on {
    ($interface:ident: $($method:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $method(&self, $($argument: $type),*) -> $result {
            // SAFETY: the host makes the same promises to the wrapper.
            unsafe { $interface::$method(&self.wrapper, $($argument),*) }
        }
    )*};
}

impl<const MULTI: bool> IPluginBaseTrait for Vst3Layer<MULTI> {
    pass_on! { IPluginBaseTrait:
        initialize(context: *mut FUnknown) -> tresult;
        terminate() -> tresult;
    }
}

impl<const MULTI: bool> IComponentTrait for Vst3Layer<MULTI> {
    unsafe fn activateBus(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        state: TBool,
    ) -> tresult {
        if media == MediaTypes_::kAudio as MediaType && direction == BusDirections_::kOutput as BusDirection {
            self.link.activate_bus(index as usize, state != 0);
        }
        // SAFETY: it takes no pointers.
        unsafe { self.wrapper.activateBus(media, direction, index, state) }
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        self.spares.store((state != 0).then(|| SpareBuses::new(self.block_samples.load(Relaxed) as usize)));
        // SAFETY: it takes no pointers.
        unsafe { self.wrapper.setActive(state) }
    }

    unsafe fn setState(&self, state: *mut IBStream) -> tresult {
        self.updates.fetch_add(1, Relaxed);
        // SAFETY: the stream is the host's.
        unsafe { IComponentTrait::setState(&self.wrapper, state) }
    }

    pass_on! { IComponentTrait:
        getControllerClassId(class: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(media: MediaType, direction: BusDirection) -> int32;
        getBusInfo(media: MediaType, direction: BusDirection, index: int32, info: *mut BusInfo) -> tresult;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }
}

impl<const MULTI: bool> IAudioProcessorTrait for Vst3Layer<MULTI> {
    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host gives a setup, or null.
        unsafe {
            setup
                .as_ref()
                .inspect(|setup| self.block_samples.store(setup.maxSamplesPerBlock.max(0) as u32, Relaxed));
            self.wrapper.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host gives a block, or null.
        let Some(block) = (unsafe { data.as_ref() }) else { return kInvalidArgument };
        self.link.is_rendering.store(block.processMode == ProcessModes_::kOffline as int32, Relaxed);
        let mut spares = self.spares.take();
        // SAFETY: the block is the host's. With no samples it carries only parameters, and the buses are not read.
        let result = unsafe {
            match &mut spares {
                _ if block.numSamples <= 0 || block.numOutputs <= 0 => Some(self.wrapper.process(data)),
                spares => spares.as_mut().and_then(|spares| self.process_with_every_bus(block, spares)),
            }
        };
        self.spares.store(spares);
        self.updates.fetch_add(1, Relaxed);
        result.unwrap_or(kResultFalse)
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        self.link.tail()
    }

    pass_on! { IAudioProcessorTrait:
        setBusArrangements(inputs: *mut SpeakerArrangement, input_count: int32, outputs: *mut SpeakerArrangement, output_count: int32) -> tresult;
        getBusArrangement(direction: BusDirection, index: int32, speakers: *mut SpeakerArrangement) -> tresult;
        canProcessSampleSize(size: int32) -> tresult;
        getLatencySamples() -> uint32;
        setProcessing(state: TBool) -> tresult;
    }
}

impl<const MULTI: bool> IEditControllerTrait for Vst3Layer<MULTI> {
    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        // SAFETY: neither takes a pointer.
        let (before, result, after) = unsafe {
            (
                self.wrapper.getParamNormalized(id),
                self.wrapper.setParamNormalized(id, value),
                self.wrapper.getParamNormalized(id),
            )
        };
        if result == kResultOk && before == after {
            self.told().insert(id, (value.clamp(0.0, 1.0), self.updates.load(Relaxed)));
        } else {
            self.told().remove(&id);
        }
        result
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        let told =
            self.told().get(&id).copied().filter(|&(_, updates)| updates == self.updates.load(Relaxed));
        // SAFETY: it takes no pointers.
        told.map_or_else(|| unsafe { self.wrapper.getParamNormalized(id) }, |(value, _)| value)
    }

    pass_on! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParameterCount() -> int32;
        getParameterInfo(index: int32, info: *mut ParameterInfo) -> tresult;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        setComponentHandler(handler: *mut IComponentHandler) -> tresult;
        createView(name: FIDString) -> *mut IPlugView;
    }
}

impl<const MULTI: bool> IProcessContextRequirementsTrait for Vst3Layer<MULTI> {
    pass_on! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> uint32;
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

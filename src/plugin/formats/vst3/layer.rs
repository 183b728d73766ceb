//! The object that a VST3 host talks to, and its interfaces for the audio and the state.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};

use crossbeam_utils::atomic::AtomicCell;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::IRunLoop;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};

use super::host::Host;
use super::parameters::Parameters;
use super::timer::Timer;
use super::{events, pass_on};
use crate::plugin::class::Unbraid;
use crate::plugin::formats::buses::{HostBus, MOST_OUTPUTS, SpareBuses, entry};
use crate::plugin::formats::stream::read_to_end;
use crate::plugin::inbox::Inbox;
use crate::plugin::instance::Instance;
use crate::plugin::link::Link;
use crate::sync::locked;

/// Hosts that give a plugin the position of its output rather than its input. Mixbus and LiveTrax are built
/// from Ardour.
const EARLY_HOSTS: [&str; 3] = ["Ardour", "Mixbus", "LiveTrax"];

pub struct Vst3Layer<const MULTI: bool> {
    pub wrapper: Wrapper<Unbraid<MULTI>>,
    pub host: Arc<Host>,
    /// The run loop that the factory was given, if any.
    run_loop: Option<ComPtr<IRunLoop>>,
    /// A timer on the run loop of this instance's context, or else on the factory's.
    timer: Mutex<Option<Timer>>,
    block_samples: AtomicU32,
    /// The audio thread takes these out for a block, and puts them back.
    spares: AtomicCell<Option<Box<SpareBuses>>>,
    /// Counts the blocks and the loaded states, each of which brings the parameters up to date.
    pub updates: AtomicU64,
    /// The values that the host has set on the controller and that no block has brought yet, each with the
    /// count of `updates` then. Not for the audio thread.
    pub waiting: Mutex<BTreeMap<ParamID, (ParamValue, u64)>>,
}

impl<const MULTI: bool> Class for Vst3Layer<MULTI> {
    type Interfaces =
        (IComponent, IEditController, IAudioProcessor, IMidiMapping, IProcessContextRequirements, IUnitInfo);
}

impl<const MULTI: bool> Vst3Layer<MULTI> {
    const OUTPUTS: usize = if MULTI { MOST_OUTPUTS } else { 1 };

    pub fn new(run_loop: Option<ComPtr<IRunLoop>>) -> Self {
        let (instance, wrapper) = Instance::offered_to(MULTI, Wrapper::new);
        let parameters = Parameters::new(&instance, &wrapper);
        Self {
            wrapper,
            host: Host::new(instance, parameters),
            run_loop,
            timer: Mutex::default(),
            block_samples: AtomicU32::new(0),
            spares: AtomicCell::new(None),
            updates: AtomicU64::new(0),
            waiting: Mutex::default(),
        }
    }

    fn link(&self) -> &Link {
        &self.host.instance.link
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
            unsafe { spares.lend(self.link(), data.numSamples as usize, input, output, Self::OUTPUTS) }?;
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
            inputParameterChanges: std::ptr::null_mut(),
            inputEvents: std::ptr::null_mut(),
            ..*data
        };
        // SAFETY: every channel has room for the block, and outlives the call.
        Some(unsafe { self.wrapper.process(&mut whole) })
    }
}

fn name_of(application: &ComPtr<IHostApplication>) -> String {
    let mut name: String128 = [0; _];
    // SAFETY: the name has the length that the host is told of by its type.
    unsafe { application.getName(&mut name) };
    String::from_utf16_lossy(name.split(|&unit| unit == 0).next().unwrap_or_default())
}

impl<const MULTI: bool> IPluginBaseTrait for Vst3Layer<MULTI> {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host gives its context, or null.
        let context = unsafe { ComRef::from_raw(context) };
        let name = context
            .and_then(|context| context.cast())
            .map(|application| name_of(&application))
            .unwrap_or_default();
        self.link().is_position_early.store(EARLY_HOSTS.iter().any(|host| name.starts_with(host)), Relaxed);
        let run_loop = context.and_then(|context| context.cast());
        let host = Arc::clone(&self.host);
        *locked(&self.timer) = run_loop
            .or(self.run_loop.clone())
            .and_then(|run_loop| Timer::start(run_loop, move || host.tell()));
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        *locked(&self.timer) = None;
        self.host.connect(None);
        kResultOk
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
            self.link().activate_bus(index as usize, state != 0);
        }
        // SAFETY: it takes no pointers.
        unsafe { self.wrapper.activateBus(media, direction, index, state) }
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        // A host asks for the latency at each activation, so the engine may take up a new window now.
        self.host.adopt_window();
        self.spares.store((state != 0).then(|| SpareBuses::new(self.block_samples.load(Relaxed) as usize)));
        // SAFETY: it takes no pointers.
        unsafe { self.wrapper.setActive(state) }
    }

    unsafe fn setState(&self, state: *mut IBStream) -> tresult {
        // SAFETY: the host gives a stream, or null.
        let Some(stream) = (unsafe { ComRef::from_raw(state) }) else { return kInvalidArgument };
        let json = read_to_end(|chunk| {
            let mut count = 0;
            // SAFETY: the chunk has that length. Hosts differ in what they return at the end, but not in the count.
            unsafe { stream.read(chunk.as_mut_ptr().cast(), chunk.len() as int32, &mut count) };
            count.max(0) as usize
        });
        if !self.host.instance.load(&json) {
            return kResultFalse;
        }
        self.updates.fetch_add(1, Relaxed);
        self.host.follow_state();
        kResultOk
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
        let Some(given) = (unsafe { setup.as_ref() }) else { return kInvalidArgument };
        self.block_samples.store(given.maxSamplesPerBlock.max(0) as u32, Relaxed);
        self.link().rate.store((given.sampleRate.round() as u32).max(1), Relaxed);
        // SAFETY: the host makes the same promises to the wrapper.
        unsafe { self.wrapper.setupProcessing(setup) }
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        self.host.is_processing.store(state != 0, Relaxed);
        // SAFETY: it takes no pointers.
        unsafe { self.wrapper.setProcessing(state) }
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host gives a block, or null.
        let Some(block) = (unsafe { data.as_ref() }) else { return kInvalidArgument };
        let (link, rate) = (self.link(), self.link().rate.load(Relaxed));
        link.is_rendering.store(block.processMode == ProcessModes_::kOffline as int32, Relaxed);
        // SAFETY: the block is the host's.
        link.with_inbox(|inbox| unsafe { events::gather(block, &self.host.parameters, rate, inbox) });
        // SAFETY: the pointer is null or valid.
        if let Some(context) = unsafe { block.processContext.as_ref() } {
            link.transport.force_push(events::transport(context, rate));
        }
        let mut spares = self.spares.take();
        let result = match &mut spares {
            // A block with no samples or no outputs carries only events.
            _ if block.numSamples <= 0 || block.numOutputs <= 0 => Some(kResultOk),
            // SAFETY: the block is the host's.
            Some(spares) => self.host.in_block(|| unsafe { self.process_with_every_bus(block, spares) }),
            None => None,
        };
        self.spares.store(spares);
        link.with_inbox(Inbox::settle);
        self.updates.fetch_add(1, Relaxed);
        result.unwrap_or(kResultFalse)
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        self.host.report_latency()
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        self.link().tail().max(2 * self.host.wanted_latency())
    }

    pass_on! { IAudioProcessorTrait:
        setBusArrangements(inputs: *mut SpeakerArrangement, input_count: int32, outputs: *mut SpeakerArrangement, output_count: int32) -> tresult;
        getBusArrangement(direction: BusDirection, index: int32, speakers: *mut SpeakerArrangement) -> tresult;
        canProcessSampleSize(size: int32) -> tresult;
    }
}

impl<const MULTI: bool> IProcessContextRequirementsTrait for Vst3Layer<MULTI> {
    pass_on! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> uint32;
    }
}

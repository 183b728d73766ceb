//! A VST3 host that notes what it is told, and on which thread. Every block runs inside the allocation trap.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use assert_no_alloc::{assert_no_alloc, violation_count};
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper, Interface};

use crate::live::tests::signals::RATE;
use crate::plugin::formats::vst3::entry::factory;

pub const BLOCK_SAMPLES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Told {
    Latency,
    Dirty,
    Value(ParamID),
    Size(int32, int32),
}

/// The host's context, handler, frame and run loop, all in one.
pub struct Application {
    name: &'static str,
    ui_thread: ThreadId,
    /// Each with whether it came on the UI thread.
    pub told: Mutex<Vec<(Told, bool)>>,
    timers: Mutex<Vec<ComPtr<ITimerHandler>>>,
}

impl Class for Application {
    type Interfaces = (IHostApplication, IComponentHandler, IComponentHandler2, IPlugFrame, IRunLoop);
}

impl Application {
    fn note(&self, told: Told) -> tresult {
        self.told.lock().unwrap().push((told, thread::current().id() == self.ui_thread));
        kResultOk
    }

    /// Runs the timers, and returns how many there are.
    pub fn idle(&self) -> usize {
        let timers = self.timers.lock().unwrap().clone();
        // SAFETY: each is alive.
        timers.iter().for_each(|timer| unsafe { timer.onTimer() });
        timers.len()
    }
}

/// Implements an interface's methods, each by one expression.
macro_rules! implement {
    ($interface:ident for $type:ty: $($method:ident($this:ident $(, $argument:tt: $kind:ty)*) -> $result:ty = $body:expr;)*) => {
        impl $interface for $type {$(
            #[allow(unused_unsafe)]
            unsafe fn $method(&$this $(, $argument: $kind)*) -> $result {
                // SAFETY: the plugin passes valid pointers.
                unsafe { $body }
            }
        )*}
    };
}

implement! { IHostApplicationTrait for Application:
    getName(self, name: *mut String128) -> tresult = {
        (*name).iter_mut().zip(self.name.encode_utf16().chain([0])).for_each(|(slot, unit)| *slot = unit);
        kResultOk
    };
    createInstance(self, _: *mut TUID, _: *mut TUID, _: *mut *mut c_void) -> tresult = kNotImplemented;
}

implement! { IComponentHandlerTrait for Application:
    beginEdit(self, _: ParamID) -> tresult = kResultOk;
    performEdit(self, id: ParamID, _: ParamValue) -> tresult = self.note(Told::Value(id));
    endEdit(self, _: ParamID) -> tresult = kResultOk;
    restartComponent(self, _: int32) -> tresult = self.note(Told::Latency);
}

implement! { IComponentHandler2Trait for Application:
    setDirty(self, _: TBool) -> tresult = self.note(Told::Dirty);
    requestOpenEditor(self, _: FIDString) -> tresult = kNotImplemented;
    startGroupEdit(self) -> tresult = kNotImplemented;
    finishGroupEdit(self) -> tresult = kNotImplemented;
}

implement! { IPlugFrameTrait for Application:
    resizeView(self, view: *mut IPlugView, size: *mut ViewRect) -> tresult = {
        self.note(Told::Size((*size).right, (*size).bottom));
        ComRef::from_raw(view).unwrap().onSize(size)
    };
}

implement! { IRunLoopTrait for Application:
    registerEventHandler(self, _: *mut IEventHandler, _: FileDescriptor) -> tresult = kNotImplemented;
    unregisterEventHandler(self, _: *mut IEventHandler) -> tresult = kNotImplemented;
    registerTimer(self, timer: *mut ITimerHandler, _: TimerInterval) -> tresult = {
        self.timers.lock().unwrap().push(ComRef::from_raw(timer).unwrap().to_com_ptr());
        kResultOk
    };
    unregisterTimer(self, timer: *mut ITimerHandler) -> tresult = {
        self.timers.lock().unwrap().retain(|registered| registered.as_ptr() != timer);
        kResultOk
    };
}

/// One parameter's points: each a sample and a value.
struct Points(ParamID, Vec<(int32, f64)>);

impl Class for Points {
    type Interfaces = (IParamValueQueue,);
}

implement! { IParamValueQueueTrait for Points:
    getParameterId(self) -> ParamID = self.0;
    getPointCount(self) -> int32 = self.1.len() as int32;
    getPoint(self, index: int32, sample: *mut int32, value: *mut ParamValue) -> tresult = {
        (*sample, *value) = self.1[index as usize];
        kResultOk
    };
    addPoint(self, _: int32, _: ParamValue, _: *mut int32) -> tresult = kNotImplemented;
}

/// A block's automation and notes, as the host gives them.
#[derive(Default)]
pub struct Score {
    queues: Vec<ComPtr<IParamValueQueue>>,
    notes: Vec<Event>,
}

impl Class for Score {
    type Interfaces = (IParameterChanges, IEventList);
}

impl Score {
    pub fn automating(mut self, id: ParamID, points: &[(int32, f64)]) -> Self {
        self.queues.extend(ComWrapper::new(Points(id, points.into())).to_com_ptr());
        self
    }

    pub fn with_note(mut self, pitch: int16, is_on: bool) -> Self {
        // SAFETY: it is plain numbers.
        let mut event: Event = unsafe { std::mem::zeroed() };
        if is_on {
            event.__field0.noteOn =
                NoteOnEvent { channel: 0, pitch, tuning: 0.0, velocity: 0.8, length: 0, noteId: -1 };
        } else {
            event.r#type = Event_::EventTypes_::kNoteOffEvent as u16;
            event.__field0.noteOff =
                NoteOffEvent { channel: 0, pitch, velocity: 0.0, noteId: -1, tuning: 0.0 };
        }
        self.notes.push(event);
        self
    }
}

implement! { IParameterChangesTrait for Score:
    getParameterCount(self) -> int32 = self.queues.len() as int32;
    getParameterData(self, index: int32) -> *mut IParamValueQueue = self.queues[index as usize].as_ptr();
    addParameterData(self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue = null_mut();
}

implement! { IEventListTrait for Score:
    getEventCount(self) -> int32 = self.notes.len() as int32;
    getEvent(self, index: int32, event: *mut Event) -> tresult = {
        *event = self.notes[index as usize];
        kResultOk
    };
    addEvent(self, _: *mut Event) -> tresult = kNotImplemented;
}

/// A host's stream that reads only a little at a time, and cannot seek.
#[derive(Default)]
struct Stream(RefCell<Vec<u8>>, Cell<usize>);

impl Class for Stream {
    type Interfaces = (IBStream,);
}

implement! { IBStreamTrait for Stream:
    read(self, buffer: *mut c_void, wanted: int32, count: *mut int32) -> tresult = {
        let rest = &self.0.borrow()[self.1.get()..];
        *count = wanted.min(1000).min(rest.len() as int32);
        buffer.copy_from(rest.as_ptr().cast(), *count as usize);
        self.1.set(self.1.get() + *count as usize);
        kResultOk
    };
    write(self, buffer: *mut c_void, length: int32, count: *mut int32) -> tresult = {
        self.0.borrow_mut().extend_from_slice(std::slice::from_raw_parts(buffer.cast(), length as usize));
        *count = length;
        kResultOk
    };
    seek(self, _: int64, _: int32, _: *mut int64) -> tresult = kNotImplemented;
    tell(self, _: *mut int64) -> tresult = kNotImplemented;
}

/// One stereo instance of the plain class.
pub struct Vst3Host {
    pub application: ComWrapper<Application>,
    pub component: ComPtr<IComponent>,
    pub controller: ComPtr<IEditController>,
    pub processor: Processor,
}

/// The audio thread's part.
#[derive(Clone)]
pub struct Processor(pub ComPtr<IAudioProcessor>);

impl Vst3Host {
    /// Set up, but not active. Only some hosts give a plugin a run loop before its editor opens.
    pub fn new(has_run_loop: bool) -> Self {
        Self::named("Tests", has_run_loop)
    }

    pub fn named(name: &'static str, has_run_loop: bool) -> Self {
        let application = Application {
            name,
            ui_thread: thread::current().id(),
            told: Mutex::default(),
            timers: Mutex::default(),
        };
        let (application, mut object) = (ComWrapper::new(application), null_mut());
        let context = application
            .as_com_ref::<FUnknown>()
            .filter(|_| has_run_loop)
            .map_or(null_mut(), |context| context.as_ptr());
        // SAFETY: the factory is this crate's own, and each pointer is to a live object.
        unsafe {
            // The bytes of a class's ID come in another order on Windows.
            let (factory, mut class) = (ComPtr::from_raw(factory()).unwrap(), std::mem::zeroed());
            factory.getClassInfo(1, &mut class);
            factory.createInstance(class.cid.as_ptr().cast(), IComponent::IID.as_ptr().cast(), &mut object);
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            let (controller, processor) =
                (component.cast::<IEditController>().unwrap(), Processor(component.cast().unwrap()));
            component.initialize(context);
            controller.setComponentHandler(application.as_com_ref().unwrap().as_ptr());
            let mut setup = ProcessSetup {
                processMode: 2,
                symbolicSampleSize: 0,
                maxSamplesPerBlock: BLOCK_SAMPLES as int32,
                sampleRate: RATE.into(),
            };
            processor.0.setupProcessing(&mut setup);
            Self { application, component, controller, processor }
        }
    }

    pub fn started(self) -> Self {
        // SAFETY: neither takes a pointer.
        let results = unsafe { [self.component.setActive(1), self.processor.0.setProcessing(1)] };
        assert_eq!(results, [kResultOk; 2]);
        self
    }

    pub fn latency(&self) -> usize {
        // SAFETY: it takes no pointers.
        unsafe { self.processor.0.getLatencySamples() as usize }
    }

    /// All that the plugin lists, found as some hosts find them: by asking until it refuses.
    pub fn parameters(&self) -> Vec<(String, ParamID)> {
        let listed = (0..).map_while(|index| {
            // SAFETY: it is plain numbers, and is there to be written.
            let mut info: ParameterInfo = unsafe { std::mem::zeroed() };
            // SAFETY: as above.
            let is_listed = unsafe { self.controller.getParameterInfo(index, &mut info) } == kResultOk;
            is_listed
                .then(|| (String::from_utf16_lossy(&info.title).trim_end_matches('\0').to_owned(), info.id))
        });
        listed.collect()
    }

    pub fn id(&self, name: &str) -> ParamID {
        self.parameters().into_iter().find(|(listed, _)| listed == name).unwrap().1
    }

    pub fn save(&self) -> serde_json::Value {
        let stream = ComWrapper::new(Stream::default());
        // SAFETY: the stream outlives the call.
        assert_eq!(unsafe { self.component.getState(stream.as_com_ref().unwrap().as_ptr()) }, kResultOk);
        serde_json::from_slice(&stream.0.borrow()).unwrap()
    }

    pub fn load(&self, json: &str) -> bool {
        let stream = ComWrapper::new(Stream(RefCell::new(json.into()), Cell::new(0)));
        // SAFETY: the stream outlives the call.
        unsafe { self.component.setState(stream.as_com_ref().unwrap().as_ptr()) == kResultOk }
    }

    pub fn told(&self) -> Vec<(Told, bool)> {
        std::mem::take(&mut self.application.told.lock().unwrap())
    }
}

impl Drop for Vst3Host {
    fn drop(&mut self) {
        // SAFETY: none takes a pointer.
        unsafe {
            _ = [self.processor.0.setProcessing(0), self.component.setActive(0), self.component.terminate()]
        };
        assert!(thread::panicking() || self.application.idle() == 0, "a timer outlives the plugin");
    }
}

impl Processor {
    /// Plays `input` on both channels, from a time if the transport runs, with a `score` in its first block.
    /// Returns the right channel, as late as it comes.
    pub fn play(&self, input: &[f32], seconds: Option<f64>, score: Score) -> Vec<f32> {
        self.play_in(None, input, seconds, score)
    }

    /// Like [`Self::play`], within any loop, at 120 beats a minute.
    pub fn play_in(
        &self,
        cycle: Option<[f64; 2]>,
        input: &[f32],
        seconds: Option<f64>,
        score: Score,
    ) -> Vec<f32> {
        use ProcessContext_::StatesAndFlags_::{
            kCycleActive, kCycleValid, kProjectTimeMusicValid, kTempoValid,
        };
        let (score, mut channels) = (ComWrapper::new(score), [input.to_vec(), input.to_vec()]);
        for start in (0..input.len().max(1)).step_by(BLOCK_SAMPLES) {
            let mut list = channels.each_mut().map(|channel| channel[start..].as_mut_ptr());
            let __field0 = AudioBusBuffers__type0 { channelBuffers32: list.as_mut_ptr() };
            let mut buses = [AudioBusBuffers { numChannels: 2, silenceFlags: 0, __field0 }; 2];
            // SAFETY: both are plain numbers and pointers that may be null.
            let (mut block, mut context): (ProcessData, ProcessContext) = unsafe { std::mem::zeroed() };
            context.state =
                if seconds.is_some() { ProcessContext_::StatesAndFlags_::kPlaying as _ } else { 0 };
            context.projectTimeSamples =
                (seconds.unwrap_or(0.0) * f64::from(RATE)).round() as i64 + start as i64;
            if let Some(cycle) = cycle {
                let flags = kCycleActive | kCycleValid | kProjectTimeMusicValid | kTempoValid;
                context.state = (context.state as ProcessContext_::StatesAndFlags | flags) as _;
                (context.tempo, context.projectTimeMusic) =
                    (120.0, 2.0 * context.projectTimeSamples as f64 / f64::from(RATE));
                [context.cycleStartMusic, context.cycleEndMusic] = cycle.map(|seconds| 2.0 * seconds);
            }
            (block.processMode, block.numSamples) = (2, (input.len() - start).min(BLOCK_SAMPLES) as int32);
            (block.numInputs, block.numOutputs, block.processContext) = (1, 1, &raw mut context);
            (block.inputs, block.outputs) = (&raw mut buses[0], &raw mut buses[1]);
            if start == 0 {
                block.inputParameterChanges = score.as_com_ref().unwrap().as_ptr();
                block.inputEvents = score.as_com_ref().unwrap().as_ptr();
            }
            // SAFETY: the buffers outlive the call.
            assert_eq!(assert_no_alloc(|| unsafe { self.0.process(&mut block) }), kResultOk);
        }
        assert_eq!(violation_count(), 0, "the audio thread allocated or freed");
        let [_, right] = channels;
        right
    }
}

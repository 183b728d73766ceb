//! A timer on the host's run loop, which is the only way to reach its UI thread on Linux. Other systems have
//! no such run loop.

use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper};

/// About one of the editor's frames.
const INTERVAL_MS: TimerInterval = 25;

struct Handler(Box<dyn Fn()>);

impl Class for Handler {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        self.0();
    }
}

/// A timer that runs until it is dropped.
pub struct Timer {
    run_loop: ComPtr<IRunLoop>,
    handler: ComPtr<ITimerHandler>,
}

impl Timer {
    pub fn start(run_loop: ComPtr<IRunLoop>, tick: impl Fn() + 'static) -> Option<Self> {
        let handler = ComWrapper::new(Handler(Box::new(tick))).to_com_ptr::<ITimerHandler>()?;
        // SAFETY: the handler lives for as long as it is registered.
        (unsafe { run_loop.registerTimer(handler.as_ptr(), INTERVAL_MS) } == kResultOk)
            .then(|| Self { run_loop, handler })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: both are alive.
        unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
    }
}

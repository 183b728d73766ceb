//! The project as the engine knows it: the notes that it has heard, and the edits' plan. Any thread may use it.
//!
//! The plan depends on the notes, since an edit such as `drop C4@12.3` holds for as long as that note does. A change
//! of the edits is heard at once. What a playing adds to the notes waits for the next start or jump, so that a bounce
//! depends only on the state that it starts from. A bounce that the host does not declare is not held up for that plan, so if it
//! jumps, it takes the latest that is ready.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_queue::ArrayQueue;

use super::notes::Notes;
use super::report::Report;
use crate::edit::Plan;
use crate::live::worker::scribe::Scribe;

/// Over a minute of dense music. The worker is woken long before that.
const QUEUED_REPORTS: usize = 4096;

/// Works out what some edits come to, among the notes that are known.
pub type Planner = Box<dyn Fn(&Notes) -> Plan + Send>;

/// The part that the audio thread never touches.
pub struct Memory {
    pub notes: Notes,
    pub plan: Arc<Plan>,
    planner: Planner,
    scribe: Scribe,
    /// The reports that have been read, and that count when the plan was made.
    read: u64,
    planned: u64,
}

pub struct Timeline {
    memory: Mutex<Memory>,
    /// From the audio thread, with the count of those that it has sent.
    reports: ArrayQueue<Report>,
    sent: AtomicU64,
    /// To the audio thread: a new plan, whether it is wanted at once, and the reports that it allows for.
    plan: ArrayQueue<Arc<Plan>>,
    is_edited: AtomicBool,
    planned: AtomicU64,
    /// The bits of the time that is being heard, or of NaN.
    playing: AtomicU64,
}

impl Default for Timeline {
    fn default() -> Self {
        let memory = Memory {
            notes: Notes::default(),
            plan: Arc::default(),
            planner: Box::new(|_| Plan::default()),
            scribe: Scribe::default(),
            read: 0,
            planned: 0,
        };
        Self {
            memory: Mutex::new(memory),
            reports: ArrayQueue::new(QUEUED_REPORTS),
            sent: AtomicU64::new(0),
            plan: ArrayQueue::new(1),
            is_edited: AtomicBool::new(false),
            planned: AtomicU64::new(0),
            playing: AtomicU64::new(f64::NAN.to_bits()),
        }
    }
}

/// Not for the audio thread.
impl Timeline {
    /// With every note that has been heard so far.
    pub fn memory(&self) -> MutexGuard<'_, Memory> {
        let mut memory = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        let Memory { notes, plan, scribe, read, .. } = &mut *memory;
        while let Some(report) = self.reports.pop() {
            scribe.write(report, notes, plan);
            *read += 1;
        }
        memory
    }

    /// Replaces the edits, and the notes too if there are any to restore.
    pub fn edit(&self, planner: Planner, notes: Option<Notes>) {
        let mut memory = self.memory();
        memory.planner = planner;
        if let Some(notes) = notes {
            memory.notes = notes;
        }
        self.plan(&mut memory);
        self.is_edited.store(true, Release);
    }

    /// The time that is being heard, while the transport runs.
    pub fn playing(&self) -> Option<f64> {
        Some(f64::from_bits(self.playing.load(Relaxed))).filter(|seconds| !seconds.is_nan())
    }

    /// Brings the plan up to date with the notes, and returns it.
    pub(in crate::live) fn refine(&self) -> Arc<Plan> {
        let mut memory = self.memory();
        if memory.planned != memory.read {
            self.plan(&mut memory);
        }
        Arc::clone(&memory.plan)
    }

    fn plan(&self, memory: &mut Memory) {
        let plan = (memory.planner)(&memory.notes);
        if plan != *memory.plan {
            memory.plan = Arc::new(plan);
            self.plan.force_push(Arc::clone(&memory.plan));
        }
        memory.planned = memory.read;
        self.planned.store(memory.read, Release);
    }
}

/// For the audio thread.
impl Timeline {
    pub(in crate::live) fn report(&self, report: Report) -> bool {
        self.reports.push(report).inspect(|()| _ = self.sent.fetch_add(1, Relaxed)).is_ok()
    }

    /// The reports that the plan does not yet allow for.
    pub(in crate::live) fn backlog(&self) -> u64 {
        self.sent.load(Relaxed).saturating_sub(self.planned.load(Acquire))
    }

    /// A new plan, if the edits have changed, or if there is one after a jump.
    pub(in crate::live) fn take_plan(&self, has_jumped: bool) -> Option<Arc<Plan>> {
        (self.is_edited.swap(false, Acquire) || has_jumped).then(|| self.plan.pop()).flatten()
    }

    pub(in crate::live) fn set_playing(&self, seconds: Option<f64>) {
        self.playing.store(seconds.unwrap_or(f64::NAN).to_bits(), Relaxed);
    }
}

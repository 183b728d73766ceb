//! The notes and events that have been detected in the project, and the plans for the edits. Any thread may
//! use it.
//!
//! Its times are the take's: each sound's time in the project when it was first heard. If the clip has since
//! been moved, the *displacement* is the take's time less the host's.
//!
//! The plans depend on the notes, since an edit such as `drop C4@12.3` holds for as long as that note does. A
//! change of the edits is heard at once. Newly detected notes change the plans only at the next start or
//! jump, so that a bounce depends only on the state that it starts from. An undeclared bounce does not wait
//! for new plans at a jump, and takes the latest that are ready.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard};

use crossbeam_queue::ArrayQueue;

use super::notes::{Notes, ticks};
use super::plans::{Plans, Script};
use super::report::Report;
use super::trace::{PitchLine, Waveform};
use crate::edit::NEAR_SECONDS;
use crate::live::worker::note_recorder::NoteRecorder;
use crate::model::NoiseEvent;
use crate::sync::{AtomicSeconds, locked};

/// Over a minute of dense music. The worker is woken long before that.
const QUEUED_REPORTS: usize = 4096;

/// What is known of the take without its audio. A project saves it.
#[derive(Clone, Default)]
pub struct Heard {
    pub notes: Notes,
    /// The pedal's events, drum hits and other noises, sorted by onset. They come from the take's analysis,
    /// not the live engine.
    pub events: Vec<NoiseEvent>,
    /// The soloist's pitch, also from the take's analysis.
    pub pitch: PitchLine,
    pub waveform: Waveform,
}

impl Heard {
    /// The events that begin in some `seconds`.
    pub fn events_in(&self, seconds: Range<f64>) -> &[NoiseEvent] {
        &self.events[self.places_of_events(seconds)]
    }

    fn places_of_events(&self, seconds: Range<f64>) -> Range<usize> {
        let place = |time: f64| self.events.partition_point(|event| event.onset_seconds < time);
        place(seconds.start)..place(seconds.end.max(seconds.start))
    }

    /// Replaces the notes, events and pitch in some `seconds` with those of `source`.
    fn take_music(&mut self, seconds: Range<f64>, source: &Self) {
        let onsets = ticks(seconds.start)..ticks(seconds.end);
        self.notes.replace(onsets.clone(), source.notes.beginning_in(onsets));
        let places = self.places_of_events(seconds.clone());
        self.events.splice(places, source.events_in(seconds.clone()).iter().cloned());
        self.pitch.replace(seconds.clone(), source.pitch.during(seconds));
    }
}

/// The part of the timeline that is behind a lock, and that the audio thread never touches. Nothing slow is
/// done while it is locked.
#[derive(Default)]
pub struct Memory {
    pub heard: Heard,
    pub plans: Arc<Plans>,
    script: Arc<Script>,
    /// The times by which the edits name notes, sorted.
    named_times: Vec<f64>,
    /// Whether the edits, or the notes near a named time, have changed since the plans were made.
    is_stale: bool,
    /// The stretches whose notes come from the take's analysis, sorted and disjoint. Notes detected live do
    /// not replace them.
    settled: Vec<Range<f64>>,
    note_recorder: NoteRecorder,
    /// The number of reports that have been read.
    read: u64,
}

impl Memory {
    /// Marks the plans as stale if an edit names a time near some `seconds`, whose notes have changed.
    fn touch(&mut self, seconds: Range<f64>) {
        let next = self
            .named_times
            .get(self.named_times.partition_point(|&time| time < seconds.start - NEAR_SECONDS));
        self.is_stale |= next.is_some_and(|&time| time < seconds.end + NEAR_SECONDS);
    }

    fn is_settled(&self, seconds: f64) -> bool {
        self.settled
            .get(self.settled.partition_point(|settled| settled.end <= seconds))
            .is_some_and(|settled| settled.start <= seconds)
    }

    /// Lets notes that are detected live replace those in some `seconds`, whose audio has changed.
    pub fn unsettle(&mut self, seconds: Range<f64>) {
        let parts = self.settled.iter().flat_map(|settled| {
            [settled.start..settled.end.min(seconds.start), settled.start.max(seconds.end)..settled.end]
        });
        self.settled = parts.filter(|part| !part.is_empty()).collect();
    }

    /// Stores what an analysis has `found` in some `seconds`, and protects it until the audio there changes.
    pub fn settle(&mut self, seconds: Range<f64>, found: &Heard) {
        self.heard.take_music(seconds.clone(), found);
        self.unsettle(seconds.clone());
        self.settled
            .insert(self.settled.partition_point(|settled| settled.start < seconds.start), seconds.clone());
        self.touch(seconds);
    }

    /// Forgets all that begins in some `seconds`.
    pub fn forget(&mut self, seconds: Range<f64>) {
        self.settle(seconds.clone(), &Heard::default());
        self.heard.waveform.replace(seconds.clone(), []);
        self.unsettle(seconds);
    }

    /// Replaces everything with what a project has `saved`, except where the take's audio has been analysed.
    pub fn restore(&mut self, mut saved: Heard) {
        saved.events.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        for seconds in &self.settled {
            saved.take_music(seconds.clone(), &self.heard);
            saved.waveform.replace(seconds.clone(), self.heard.waveform.during(seconds.clone()));
        }
        (self.heard, self.is_stale) = (saved, true);
    }
}

/// The notes, the plans and the playing position, with the lock-free queues that link them to the audio
/// thread.
pub struct Timeline {
    memory: Mutex<Memory>,
    /// Held while plans are made, so that older plans never overtake newer ones.
    planning: Mutex<()>,
    /// From the audio thread: its reports, and how many it has sent.
    reports: ArrayQueue<Report>,
    sent: AtomicU64,
    /// To the audio thread: new plans, whether to switch to them at once, and how many reports they take into
    /// account.
    plans: ArrayQueue<Arc<Plans>>,
    is_edited: AtomicBool,
    planned: AtomicU64,
    /// The take's time that is at the output, while the transport runs or a stretch is auditioned.
    pub playing: AtomicSeconds,
    /// The take's time less the host's.
    displacement: AtomicSeconds,
    /// To the audio thread: a new displacement, from a saved project.
    pub(in crate::live) restored_displacement: AtomicSeconds,
    /// To the audio thread: a new displacement, found by the keeper in the input.
    pub found_displacement: AtomicSeconds,
    /// From the audio thread: whether the last patch that was due failed to match the input.
    pub is_changed: AtomicBool,
}

impl Default for Timeline {
    fn default() -> Self {
        Self {
            memory: Mutex::default(),
            planning: Mutex::default(),
            reports: ArrayQueue::new(QUEUED_REPORTS),
            sent: AtomicU64::new(0),
            plans: ArrayQueue::new(1),
            is_edited: AtomicBool::new(false),
            planned: AtomicU64::new(0),
            playing: AtomicSeconds::default(),
            displacement: AtomicSeconds::default(),
            restored_displacement: AtomicSeconds::default(),
            found_displacement: AtomicSeconds::default(),
            is_changed: AtomicBool::new(false),
        }
    }
}

/// Not for the audio thread.
impl Timeline {
    /// Locks the timeline's state, after applying all the reports that have come from the audio thread.
    pub fn memory(&self) -> MutexGuard<'_, Memory> {
        let mut guard = locked(&self.memory);
        let memory = &mut *guard;
        while let Some(report) = self.reports.pop() {
            if memory.is_settled(report.seconds) {
                memory.note_recorder.pause();
            } else {
                memory.note_recorder.write(report, &mut memory.heard.notes, &memory.plans.whole);
                memory.touch(report.seconds..report.seconds);
            }
            memory.read += 1;
        }
        guard
    }

    /// Replaces the edits and their patches. The change is heard at once if it `is_urgent`, and otherwise
    /// from the next start or jump.
    pub fn edit(&self, script: Script, is_urgent: bool) {
        let named_times = script.named_times();
        let mut memory = self.memory();
        (memory.script, memory.named_times, memory.is_stale) = (Arc::new(script), named_times, true);
        drop(memory);
        self.refine();
        self.is_edited.fetch_or(is_urgent, Release);
    }

    pub fn restore_displacement(&self, seconds: f64) {
        self.found_displacement.set(None);
        self.displacement.set(Some(seconds));
        self.restored_displacement.set(Some(seconds));
    }

    /// Brings the plans up to date with the notes, and returns them.
    pub fn refine(&self) -> Arc<Plans> {
        let (_planning, mut memory) = (locked(&self.planning), self.memory());
        let read = memory.read;
        if std::mem::take(&mut memory.is_stale) {
            let (script, notes) =
                (Arc::clone(&memory.script), memory.script.notes_about(&memory.heard.notes));
            drop(memory);
            let plans = Arc::new(script.plans(&notes));
            self.plans.force_push(Arc::clone(&plans));
            memory = locked(&self.memory);
            memory.plans = plans;
        }
        self.planned.store(read, Release);
        Arc::clone(&memory.plans)
    }
}

/// For the audio thread too.
impl Timeline {
    pub fn displacement(&self) -> f64 {
        self.displacement.get().unwrap_or(0.0)
    }

    pub(in crate::live) fn set_displacement(&self, seconds: f64) {
        self.displacement.set(Some(seconds));
    }

    pub(in crate::live) fn report(&self, report: Report) -> bool {
        self.reports.push(report).inspect(|()| _ = self.sent.fetch_add(1, Relaxed)).is_ok()
    }

    /// The number of reports that the plans do not yet take into account.
    pub(in crate::live) fn backlog(&self) -> u64 {
        self.sent.load(Relaxed).saturating_sub(self.planned.load(Acquire))
    }

    /// Whether the edits have changed since the last call.
    pub(in crate::live) fn take_is_edited(&self) -> bool {
        self.is_edited.swap(false, Acquire)
    }

    pub(in crate::live) fn take_plans(&self) -> Option<Arc<Plans>> {
        self.plans.pop()
    }
}

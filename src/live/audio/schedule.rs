//! When the worker's jobs take effect: a fixed number of samples after they are ordered, unless the worker is
//! late.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::block::TICK_SAMPLES;
use super::pace::{Pace, Pacer};
use super::worker_link::{Worker, wait};
use crate::error::Result;
use crate::live::shared::job::{Job, Reply};
use crate::live::shared::session::Session;

/// A job takes effect this long after it is ordered: twice what a refit takes.
const JOB_SECONDS: f32 = 0.6;

/// The worker is woken to update the timeline when this many reports have gathered, which is about once a
/// second.
const REPORTS_AT_ONCE: u64 = 40;

/// A job whose answer has not been taken yet.
struct Pending {
    ticks_left: usize,
    /// Cleared when the model that the job started from is replaced.
    wanted: bool,
    /// How long the engine has waited for it in all, so that a stalled worker holds up a render only once.
    waited: Duration,
}

/// The worker, and the one job at a time whose answer the engine expects.
pub struct Schedule {
    worker: Worker,
    session: Arc<Session>,
    pending: Option<Pending>,
    pub pacer: Pacer,
    tick_seconds: f32,
}

impl Schedule {
    pub fn new(session: Arc<Session>, rate: u32, pace: Pace) -> Result<Self> {
        Ok(Self {
            worker: Worker::spawn(Arc::clone(&session))?,
            session,
            pending: None,
            pacer: Pacer::new(pace),
            tick_seconds: TICK_SAMPLES as f32 / rate as f32,
        })
    }

    pub fn is_idle(&self) -> bool {
        self.pending.is_none()
    }

    /// Whether a few more jobs may be sent.
    pub fn has_room(&self) -> bool {
        self.worker.has_room()
    }

    /// Sends the worker something to free.
    pub fn free(&self, retired: Option<Reply>) {
        retired.into_iter().for_each(|reply| self.worker.send(Job::Free(reply)));
    }

    pub fn order(&mut self, job: Job) {
        self.worker.send(job);
        let ticks_left = (JOB_SECONDS / self.tick_seconds).ceil() as usize;
        self.pending = Some(Pending { ticks_left, wanted: true, waited: Duration::ZERO });
    }

    /// Marks the pending job's answer to be thrown away when it comes.
    pub fn abandon(&mut self) {
        if let Some(pending) = &mut self.pending {
            pending.wanted = false;
        }
    }

    /// Moves on by [`TICK_SAMPLES`], and returns the answer if it is both due and ready.
    pub fn tick(&mut self) -> Option<Reply> {
        self.pacer.advance(self.tick_seconds, (self.session.clock)());
        if self.session.timeline.backlog() >= REPORTS_AT_ONCE {
            self.worker.wake();
        }
        let pending = self.pending.as_mut()?;
        pending.ticks_left = pending.ticks_left.saturating_sub(1);
        if pending.ticks_left > 0 || !self.worker.has_room() {
            return None;
        }
        let patience = self.pacer.patience().saturating_sub(pending.waited);
        self.collect(patience)
    }

    /// In a declared offline render, waits for the answer before it is due. That is for the render's start
    /// and end.
    pub fn hurry(&mut self) -> Option<Reply> {
        if self.is_offline() { self.collect(self.pacer.patience()) } else { None }
    }

    /// Has the worker bring the plans up to date with the notes, at a start, a stop or a jump. A declared
    /// offline render waits for that. An undeclared one does not, since the jump may be its end and the start
    /// of playback.
    pub fn refine_plans(&self) {
        self.worker.wake();
        if self.is_offline() {
            self.wait_until(|| self.session.timeline.backlog() == 0);
        }
    }

    pub fn is_offline(&self) -> bool {
        self.pacer.pace != Pace::RealTime
    }

    /// Waits until another thread `is_done`, for as long as [`Pacer::patience`] allows.
    pub fn wait_until(&self, is_done: impl Fn() -> bool) {
        wait(self.pacer.patience(), self.session.clock, is_done);
    }

    fn collect(&mut self, patience: Duration) -> Option<Reply> {
        let pending = self.pending.as_mut()?;
        let answer = self.worker.answer(patience, self.session.clock);
        pending.waited = pending.waited.saturating_add(patience);
        self.session.behind.store(matches!(answer, None | Some(Reply::Failure)), Ordering::Relaxed);
        let reply = answer?;
        if self.pending.take()?.wanted {
            return Some(reply);
        }
        self.worker.send(Job::Free(reply));
        None
    }
}

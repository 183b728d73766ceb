//! When the worker's jobs take effect: by the count of samples, never by the worker's speed.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::block::TICK_SAMPLES;
use super::pace::{Pace, Pacer};
use super::session::Session;
use super::worker::{Job, Product, Worker};
use crate::error::Result;

/// A job takes effect this long after it is ordered: twice what a slow refit takes.
const JOB_SECONDS: f32 = 0.2;

/// A job whose answer has not been taken yet.
struct Pending {
    ticks_left: usize,
    /// Cleared when the model that the job started from is replaced.
    wanted: bool,
    /// A stalled worker holds up a bounce only once.
    waited_for: bool,
}

/// The worker, and the one job at a time whose answer the engine expects.
pub struct Schedule {
    pub worker: Worker,
    session: Arc<Session>,
    pending: Option<Pending>,
    pacer: Pacer,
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

    pub fn order(&mut self, job: Job) {
        self.worker.send(job);
        let ticks_left = (JOB_SECONDS / self.tick_seconds).ceil() as usize;
        self.pending = Some(Pending { ticks_left, wanted: true, waited_for: false });
    }

    /// Has the answer to the job in hand thrown away when it comes.
    pub fn abandon(&mut self) {
        if let Some(pending) = &mut self.pending {
            pending.wanted = false;
        }
    }

    /// Moves on by [`TICK_SAMPLES`], and returns the answer if it is both due and ready.
    pub fn tick(&mut self) -> Option<Product> {
        self.pacer.advance(self.tick_seconds, Instant::now());
        let pending = self.pending.as_mut()?;
        pending.ticks_left = pending.ticks_left.saturating_sub(1);
        if pending.ticks_left > 0 || !self.worker.has_room() {
            return None;
        }
        let patience = if pending.waited_for { Duration::ZERO } else { self.pacer.patience() };
        self.collect(patience)
    }

    /// The answer before it is due, at either end of a render that is known to be offline.
    pub fn hurry(&mut self) -> Option<Product> {
        let patience = self.pacer.patience_at_start();
        if patience.is_zero() { None } else { self.collect(patience) }
    }

    /// Forgets how fast the host has been running.
    pub fn reset(&mut self) {
        self.pacer.reset();
    }

    fn collect(&mut self, patience: Duration) -> Option<Product> {
        let pending = self.pending.as_mut()?;
        let answer = self.worker.answer(patience);
        if !patience.is_zero() {
            pending.waited_for = true;
            self.pacer.excuse_wait();
        }
        self.session.behind.store(matches!(answer, None | Some(Product::Failure)), Ordering::Relaxed);
        let product = answer?;
        if self.pending.take()?.wanted {
            return Some(product);
        }
        self.worker.send(Job::Free(product));
        None
    }
}

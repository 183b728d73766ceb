//! The audio thread's handle to its worker thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_queue::ArrayQueue;

use crate::error::{Error, Result};
use crate::live::shared::job::{Job, Queues, Reply};
use crate::live::shared::session::Session;
use crate::live::worker::serve::serve;

/// Only a stalled worker lets more than a few jobs gather.
const QUEUED_JOBS: usize = 32;
/// The most jobs that the engine sends between two calls of [`Worker::has_room`], and one for a
/// handover that ends later.
const JOBS_AT_ONCE: usize = 7;
/// How often a waiting audio thread checks for the result.
const POLL_INTERVAL: Duration = Duration::from_micros(200);

/// The worker thread and its queues. Dropping it cancels the running job and joins the thread.
pub struct Worker {
    queues: Arc<Queues>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn spawn(session: Arc<Session>) -> Result<Self> {
        let queues = Arc::new(Queues {
            jobs: ArrayQueue::new(QUEUED_JOBS),
            answer: ArrayQueue::new(1),
            closing: AtomicBool::new(false),
        });
        let worker_queues = Arc::clone(&queues);
        let thread = thread::Builder::new()
            .name("unbraid-worker".into())
            .spawn(move || serve(&session, &worker_queues))
            .map_err(|cause| Error::Invalid(format!("cannot start the worker thread: {cause}")))?;
        Ok(Self { queues, thread: Some(thread) })
    }

    /// Whether jobs may be sent. If the queue overflowed, the audio thread would have to free a job.
    pub fn has_room(&self) -> bool {
        self.queues.jobs.len() + JOBS_AT_ONCE <= QUEUED_JOBS
    }

    pub fn send(&self, job: Job) {
        self.queues.jobs.force_push(job);
        self.wake();
    }

    /// The answer to the pending job, if it comes within `patience`. With zero patience this never blocks.
    pub fn answer(&self, patience: Duration, clock: fn() -> Instant) -> Option<Reply> {
        wait(patience, clock, || !self.queues.answer.is_empty());
        self.queues.answer.pop()
    }

    /// Wakes the worker, to check its queue and update the timeline.
    pub fn wake(&self) {
        if let Some(thread) = &self.thread {
            thread.thread().unpark();
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.queues.closing.store(true, Ordering::Release);
        self.wake();
        // The thread catches its own panics, so there is no outcome to look at.
        drop(self.thread.take().map(JoinHandle::join));
    }
}

/// Sleeps until another thread `is_done`, for up to `patience`. With zero patience this never blocks.
pub fn wait(patience: Duration, clock: fn() -> Instant, is_done: impl Fn() -> bool) {
    let start = clock();
    while !is_done() && clock() - start < patience {
        thread::sleep(POLL_INTERVAL);
    }
}

//! The engine's own thread, which does everything that allocates or takes long.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam::queue::ArrayQueue;

use super::chain::Chain;
use super::engine::Format;
use super::feed::Batch;
use super::separator::Separation;
use super::session::Session;
use super::slots::SLOTS;
use crate::error::{Error, Result};
use crate::settings::Settings;

/// Only a stalled worker lets more than a few jobs gather.
const QUEUED_JOBS: usize = 32;
/// The most jobs that the engine sends between two calls of [`Worker::has_room`], and one for a
/// handover that ends later.
const JOBS_AT_ONCE: usize = 4;
/// How often a bounce that is waiting looks for the result.
const POLL_INTERVAL: Duration = Duration::from_micros(200);

pub enum Job {
    /// Answered with a [`Product::Separation`].
    Refit {
        batch: Batch,
        settings: Settings,
        reserved: [bool; SLOTS],
        epoch: u64,
    },
    /// Answered with a [`Product::Chain`] for a new window.
    Rebuild {
        format: Format,
        settings: Settings,
    },
    Forget {
        reserved: [bool; SLOTS],
        epoch: u64,
    },
    Free(Product),
}

/// Something that the worker builds for the audio thread, and takes back to free.
pub enum Product {
    Separation(Box<Separation>),
    Chain(Box<Chain>),
    /// The job was overtaken by a restored model.
    Nothing,
    Failure,
}

struct Queues {
    jobs: ArrayQueue<Job>,
    /// The engine has one question open at a time.
    answer: ArrayQueue<Product>,
    closing: AtomicBool,
}

/// The audio thread's end. Dropping it cancels the job in hand and joins the thread.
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
        let theirs = Arc::clone(&queues);
        let thread = thread::Builder::new()
            .name("unbraid-worker".into())
            .spawn(move || serve(&session, &theirs))
            .map_err(|cause| Error::Invalid(format!("cannot start the worker thread: {cause}")))?;
        Ok(Self { queues, thread: Some(thread) })
    }

    /// Whether jobs may be sent. A job that found the queue full would be freed by its sender.
    pub fn has_room(&self) -> bool {
        self.queues.jobs.len() + JOBS_AT_ONCE <= QUEUED_JOBS
    }

    pub fn send(&self, job: Job) {
        self.queues.jobs.force_push(job);
        self.wake();
    }

    /// The answer to the open question, if it comes within `patience`. With none, this never blocks.
    pub fn answer(&self, patience: Duration) -> Option<Product> {
        let start = Instant::now();
        while self.queues.answer.is_empty() && start.elapsed() < patience {
            thread::sleep(POLL_INTERVAL);
        }
        self.queues.answer.pop()
    }

    fn wake(&self) {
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

fn serve(session: &Session, queues: &Queues) {
    while !queues.closing.load(Ordering::Acquire) {
        let Some(job) = queues.jobs.pop() else {
            thread::park();
            continue;
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| perform(job, session, &queues.closing)));
        if let Some(product) = outcome.unwrap_or(Some(Product::Failure)) {
            queues.answer.force_push(product);
        }
    }
}

fn perform(job: Job, session: &Session, closing: &AtomicBool) -> Option<Product> {
    match job {
        Job::Refit { batch, settings, reserved, epoch } => {
            Some(refit(batch, &settings, reserved, epoch, session, closing).unwrap_or(Product::Failure))
        }
        Job::Rebuild { format, settings } => {
            Some(Product::Chain(Box::new(Chain::new(format, &settings, &session.memory()))))
        }
        Job::Forget { reserved, epoch } => {
            let mut memory = session.memory();
            if memory.epoch == epoch {
                memory.learnt.forget_model(reserved);
            }
            None
        }
        Job::Free(product) => {
            drop(product);
            None
        }
    }
}

fn refit(
    batch: Batch,
    settings: &Settings,
    reserved: [bool; SLOTS],
    epoch: u64,
    session: &Session,
    closing: &AtomicBool,
) -> Result<Product> {
    let progress = |_| if closing.load(Ordering::Acquire) { Err(Error::Cancelled) } else { Ok(()) };
    batch.with_spectrogram(|power, bands| {
        let previous = session.learnt().model;
        let model = (session.refit)(previous.as_deref(), power, bands, settings, &progress)?;
        let mut memory = session.memory();
        if memory.epoch != epoch {
            return Ok(Product::Nothing);
        }
        memory.learnt.set_model(model, reserved);
        Ok(Separation::new(&memory.learnt, bands).map_or(Product::Nothing, Product::Separation))
    })
}

//! The worker's loop.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::thread;

use crate::error::{Error, Result};
use crate::live::shared::job::{Queues, Reply};
use crate::live::shared::session::Session;

/// Does each job as it comes, and keeps the timeline up to date, until the `queues` are closed.
pub fn serve(session: &Session, queues: &Queues) {
    while !queues.closing.load(Ordering::Acquire) {
        // If the planner fails, the last plan stays.
        drop(catch_unwind(AssertUnwindSafe(|| session.timeline.refine())));
        let Some(job) = queues.jobs.pop() else {
            thread::park();
            continue;
        };
        let progress =
            |_| if queues.closing.load(Ordering::Acquire) { Err(Error::Cancelled) } else { Ok(()) };
        session.is_working.store(true, Ordering::Relaxed);
        let outcome = catch_unwind(AssertUnwindSafe(|| job.perform(session, &progress)));
        session.is_working.store(false, Ordering::Relaxed);
        if let Some(reply) = outcome.ok().and_then(Result::ok).unwrap_or(Some(Reply::Failure)) {
            queues.answer.force_push(reply);
        }
    }
}

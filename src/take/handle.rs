//! The plugin's hold on its take. None of it is for the audio thread.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::audition::Wanted;
use super::cells::Excerpt;
use super::mend::Mends;
use super::orders::{Findings, Shared};
use super::store::Store;
use super::{analyst, keeper};
use crate::audio::Source;
use crate::edit::EditsFile;
use crate::error::{Error, Result};
use crate::live::{Session, Tap};
use crate::sync::locked;

/// Saving waits for no longer than this for the patch of an edit that has just been made.
const SAVING_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    /// So many seconds are kept.
    Kept(f64),
    Analysing,
    /// Nothing is kept, for this reason.
    Failed(String),
}

/// Dropping it ends its threads, and lets go of its file.
pub struct Take {
    pub(super) shared: Arc<Shared>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Take {
    pub fn new(session: Arc<Session>) -> Self {
        Self::in_files(session, tempfile::tempfile)
    }

    pub(super) fn in_files(session: Arc<Session>, new_file: fn() -> io::Result<File>) -> Self {
        let (shelf, orders, changed, is_closing) =
            (Mutex::default(), Mutex::default(), Condvar::new(), AtomicBool::new(false));
        Self {
            shared: Arc::new(Shared { session, shelf, orders, changed, is_closing, new_file }),
            threads: Mutex::default(),
        }
    }

    /// Makes a `recording` of one or two channels the whole take, before it is started. What is heard then changes nothing.
    pub fn open(&self, recording: Box<dyn Source>) {
        let (seconds, mut shelf) = (recording.spec().seconds(), locked(&self.shared.shelf));
        shelf.store = Some(Store::of_recording(recording));
        shelf.touch(0.0..seconds);
    }

    /// Some `samples` of it, interleaved.
    pub fn samples(&self, samples: Range<i64>) -> Result<Vec<f32>> {
        let whole = Excerpt::of(&self.shared.shelf, 0.0..f64::MAX).ok_or(Error::Cancelled)?;
        whole.samples(samples.start - whole.first..samples.end - whole.first)
    }

    /// Starts its threads if they are not running, before an engine is made. If they cannot be, nothing is kept.
    pub fn start(&self) {
        let mut threads = locked(&self.threads);
        if let Some(Err(cause)) = threads.is_empty().then(|| self.spawn(&mut threads)) {
            locked(&self.shared.shelf).failure = Some(cause.to_string());
        }
    }

    fn spawn(&self, threads: &mut Vec<JoinHandle<()>>) -> io::Result<()> {
        let (shared, (sender, receiver)) = (Arc::clone(&self.shared), std::sync::mpsc::channel::<Arc<Tap>>());
        let keep = move || receiver.recv().into_iter().for_each(|tap| keeper::keep(&shared, &tap));
        threads.push(thread::Builder::new().name("unbraid-keeper".into()).spawn(keep)?);
        let (shared, tap) = (Arc::clone(&self.shared), Arc::new(Tap::new(threads[0].thread().clone())));
        let theirs = Arc::clone(&tap);
        threads.push(
            thread::Builder::new()
                .name("unbraid-take".into())
                .spawn(move || analyst::serve(&shared, &theirs))?,
        );
        _ = sender.send(Arc::clone(&tap));
        _ = self.shared.session.tap.set(tap);
        self.tell_of_need(&self.shared.orders().file);
        Ok(())
    }

    /// Replaces the edits, and with those of a saved project its `mends` too. They are heard from the next block.
    pub fn edit(&self, file: Arc<EditsFile>, mends: Option<Mends>) {
        self.shared.order(|orders| {
            self.tell_of_need(&file);
            (orders.file, orders.revision) = (file, orders.revision + 1);
            mends.into_iter().for_each(|mends| orders.restore(mends));
            self.shared.publish(orders, true);
        });
        self.shared.session.tap.get().inspect(|tap| tap.keeper.unpark());
    }

    fn tell_of_need(&self, file: &EditsFile) {
        let is_needed = file.edits().iter().any(|edit| edit.when.seconds().is_some());
        self.shared.session.tap.get().inspect(|tap| tap.is_needed.store(is_needed, Release));
    }

    /// The edits and their mends, for a project that is being saved.
    pub fn saved(&self) -> (Arc<EditsFile>, Mends) {
        let patience = if self.shared.session.tap.get().is_some() { SAVING_PATIENCE } else { Duration::ZERO };
        drop(
            self.shared.changed.wait_timeout_while(self.shared.orders(), patience, |orders| {
                orders.mended != orders.revision
            }),
        );
        let orders = self.shared.orders();
        (Arc::clone(&orders.file), orders.mends.clone())
    }

    /// Has something played, if the transport is stopped, in place of what is playing.
    pub fn audition(&self, wanted: Wanted) {
        self.shared.order(|orders| orders.audition = Some(wanted));
    }

    /// What was last asked for, while its threads have not been started.
    #[cfg(test)]
    pub fn take_wanted(&self) -> Option<Wanted> {
        self.shared.orders().audition.take()
    }

    /// Has the analysis of some time made ready, since the user is looking at it.
    pub fn focus(&self, seconds: f64) {
        // It is no new order, which would have the analyst drop the work in hand.
        self.shared.orders().focus = Some(seconds);
    }

    /// Whether the patches are behind the edits, and on their way.
    pub fn is_mending(&self) -> bool {
        let orders = self.shared.orders();
        orders.mended != orders.revision && self.shared.session.tap.get().is_some()
    }

    pub fn findings(&self) -> Findings {
        self.shared.orders().findings.clone()
    }

    /// Lets go of the audio. The patches stay.
    pub fn forget(&self) {
        locked(&self.shared.shelf).clear();
        self.shared.orders().findings = Findings::default();
    }

    pub fn status(&self) -> Status {
        let is_busy = self.shared.orders().is_busy;
        let shelf = locked(&self.shared.shelf);
        match &shelf.failure {
            Some(cause) => Status::Failed(cause.clone()),
            None if is_busy => Status::Analysing,
            None => Status::Kept(shelf.kept(0.0..1e9).iter().map(|own| own.end - own.start).sum()),
        }
    }
}

impl Drop for Take {
    fn drop(&mut self) {
        self.shared.is_closing.store(true, Relaxed);
        self.shared.order(|_| {});
        for thread in locked(&self.threads).drain(..) {
            thread.thread().unpark();
            // A panic there has been reported already.
            drop(thread.join());
        }
    }
}

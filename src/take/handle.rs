//! The interface to the take, for the plugin and the app. None of it is for the audio thread.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::audition::AuditionRequest;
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

/// The longest that saving waits for the patch of an edit that has just been made.
const SAVING_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    /// This many seconds of audio are stored.
    Kept(f64),
    Analysing,
    /// Nothing is kept, for this reason.
    Failed(String),
}

/// The take and its two threads. Dropping it ends those, and deletes the temporary file.
pub struct Take {
    pub(super) shared: Arc<Shared>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Take {
    pub fn new(session: Arc<Session>) -> Self {
        Self::in_files(session, tempfile::tempfile)
    }

    pub(super) fn in_files(session: Arc<Session>, new_file: fn() -> io::Result<File>) -> Self {
        let (take_audio, orders, changed, is_closing) =
            (Mutex::default(), Mutex::default(), Condvar::new(), AtomicBool::new(false));
        Self {
            shared: Arc::new(Shared { session, take_audio, orders, changed, is_closing, new_file }),
            threads: Mutex::default(),
        }
    }

    /// Makes a `recording` of one or two channels the whole take. Call it before [`Self::start`]. The input
    /// is then ignored.
    pub fn open(&self, recording: Box<dyn Source>) {
        let (seconds, mut take_audio) = (recording.spec().seconds(), locked(&self.shared.take_audio));
        take_audio.store = Some(Store::of_recording(recording));
        take_audio.touch(0.0..seconds);
    }

    /// Reads some `samples` of the take, interleaved.
    pub fn samples(&self, samples: Range<i64>) -> Result<Vec<f32>> {
        let whole = Excerpt::of(&self.shared.take_audio, 0.0..f64::MAX).ok_or(Error::Cancelled)?;
        whole.samples(samples.start - whole.first..samples.end - whole.first)
    }

    /// Starts the threads if they are not running. Call it before an engine is made. If they cannot start, no
    /// take is kept.
    pub fn start(&self) {
        let mut threads = locked(&self.threads);
        if let Some(Err(cause)) = threads.is_empty().then(|| self.spawn(&mut threads)) {
            locked(&self.shared.take_audio).failure = Some(cause.to_string());
        }
    }

    fn spawn(&self, threads: &mut Vec<JoinHandle<()>>) -> io::Result<()> {
        let (shared, (sender, receiver)) = (Arc::clone(&self.shared), std::sync::mpsc::channel::<Arc<Tap>>());
        let keep = move || receiver.recv().into_iter().for_each(|tap| keeper::keep(&shared, &tap));
        threads.push(thread::Builder::new().name("unbraid-keeper".into()).spawn(keep)?);
        let (shared, tap) = (Arc::clone(&self.shared), Arc::new(Tap::new(threads[0].thread().clone())));
        let analyst_tap = Arc::clone(&tap);
        threads.push(
            thread::Builder::new()
                .name("unbraid-take".into())
                .spawn(move || analyst::serve(&shared, &analyst_tap))?,
        );
        _ = sender.send(Arc::clone(&tap));
        _ = self.shared.session.tap.set(tap);
        self.update_is_needed(&self.shared.orders().file);
        Ok(())
    }

    /// Replaces the edits, from the next block on. A saved project also gives its `mends`, which replace all
    /// others.
    pub fn edit(&self, file: Arc<EditsFile>, mends: Option<Mends>) {
        self.shared.order(|orders| {
            self.update_is_needed(&file);
            (orders.file, orders.revision) = (file, orders.revision + 1);
            mends.into_iter().for_each(|mends| orders.restore(mends));
            self.shared.publish(orders, true);
        });
        self.shared.session.tap.get().inspect(|tap| tap.keeper.unpark());
    }

    fn update_is_needed(&self, file: &EditsFile) {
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

    /// Asks for an audition, which replaces any that is playing. It is heard only while the transport is
    /// stopped.
    pub fn audition(&self, wanted: AuditionRequest) {
        self.shared.order(|orders| orders.audition = Some(wanted));
    }

    /// Takes the last request for an audition. That is left waiting if the threads have not been started.
    #[cfg(test)]
    pub fn take_wanted(&self) -> Option<AuditionRequest> {
        self.shared.orders().audition.take()
    }

    /// Says which time the user is looking at, so that its analysis is made first and stays cached.
    pub fn focus(&self, seconds: f64) {
        // This does not count as a new order, which would cancel the analyst's current work.
        self.shared.orders().focus = Some(seconds);
    }

    /// Whether patches are still being rendered for the latest edits.
    pub fn is_mending(&self) -> bool {
        let orders = self.shared.orders();
        orders.mended != orders.revision && self.shared.session.tap.get().is_some()
    }

    pub fn findings(&self) -> Findings {
        self.shared.orders().findings.clone()
    }

    /// Drops the stored audio. The patches stay.
    pub fn forget(&self) {
        locked(&self.shared.take_audio).clear();
        self.shared.orders().findings = Findings::default();
    }

    pub fn status(&self) -> Status {
        let is_busy = self.shared.orders().is_busy;
        let take_audio = locked(&self.shared.take_audio);
        match &take_audio.failure {
            Some(cause) => Status::Failed(cause.clone()),
            None if is_busy => Status::Analysing,
            None => Status::Kept(take_audio.kept(0.0..1e9).iter().map(|part| part.end - part.start).sum()),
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

//! Long work that a window waits for. It runs on separate threads, reports its progress, and can be
//! cancelled.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::thread::{self, JoinHandle};

use crate::audio::OnProgress;
use crate::error::{Error, Result};

#[derive(Default)]
struct Progress {
    /// The share that is done, as the bits of an `f32`.
    share: AtomicU32,
    is_cancelled: AtomicBool,
}

/// A running job. Dropping it cancels the job, and waits for its thread to end.
pub struct Background<T> {
    progress: Arc<Progress>,
    /// None once the result has been taken.
    thread: Option<JoinHandle<Result<T>>>,
}

impl<T: Send + 'static> Background<T> {
    pub fn start(work: impl FnOnce(OnProgress) -> Result<T> + Send + 'static) -> Result<Self> {
        let progress = Arc::<Progress>::default();
        let told = Arc::clone(&progress);
        let on_progress = move |share: f32| {
            told.share.store(share.to_bits(), Relaxed);
            if told.is_cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
        };
        let in_pool = move || {
            in_scoped_pool(spare_cores(), || work(&on_progress)).unwrap_or_else(|cause| Err(no_thread(cause)))
        };
        let thread = thread::Builder::new().name("unbraid-job".into()).spawn(in_pool).map_err(no_thread)?;
        Ok(Self { progress, thread: Some(thread) })
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn share_done(&self) -> f32 {
        f32::from_bits(self.progress.share.load(Relaxed))
    }

    /// Gives the result once, when the work has ended.
    pub fn take_result(&mut self) -> Option<Result<T>> {
        let ended = self.thread.take_if(|thread| thread.is_finished())?.join();
        Some(ended.unwrap_or_else(|_| Err(Error::Invalid("the work ended with a fault in Unbraid".into()))))
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.progress.is_cancelled.store(true, Relaxed);
        drop(self.thread.take().map(JoinHandle::join));
    }
}

/// The number of cores less one, which is left for the audio and the window. It is at least 1.
pub fn spare_cores() -> usize {
    thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).max(1))
}

/// Runs `work` in a rayon pool whose `threads` end with it. The global pool's threads would outlive an
/// unloaded plugin.
pub fn in_scoped_pool<T: Send>(
    threads: usize,
    work: impl FnOnce() -> T + Send,
) -> std::result::Result<T, rayon::ThreadPoolBuildError> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|_| "unbraid-pool".into());
    pool.build_scoped(|thread| thread.run(), |pool| pool.install(work))
}

fn no_thread(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("no thread can be started: {cause}"))
}

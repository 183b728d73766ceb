//! Passes frames from the audio thread to the worker's sliding spectrogram, and decides when a refit is due.

use std::sync::{Arc, Mutex};

use crossbeam_queue::ArrayQueue;
use ndarray::ArrayView2;

use crate::dsp::Framing;
use crate::model::LIVE_WINDOW_SECONDS;
use crate::settings::REFIT_SECONDS;
use crate::sync::locked;

/// Frames whose bands sum to less than this, −90 dB, are skipped: they would push the music out of the
/// spectrogram.
const SILENT_POWER: f32 = 1e-9;
/// The first refit waits for this much sound. By then an undeclared bounce is far enough ahead to be
/// recognised.
const FIRST_FIT_SECONDS: f32 = 1.0;
/// If there is already a model, the first refit waits for this much sound, since less would not improve on
/// it.
const INHERITED_FIT_SECONDS: f32 = 4.0;
/// Room in the queue beyond the longest refit interval, for a late worker.
const SLACK_SECONDS: f32 = 2.0;

/// Frames go to the worker in `filled`, and their buffers come back in `spare`.
struct FrameQueues {
    width: usize,
    filled: ArrayQueue<Box<[f32]>>,
    spare: ArrayQueue<Box<[f32]>>,
    window_frames: usize,
    /// The frames, oldest first. Only the worker locks it.
    spectrogram: Mutex<Vec<f32>>,
}

/// The audio thread's end of the frame queues.
pub struct Feed {
    queues: Arc<FrameQueues>,
    /// One frame in this many is used, which bounds the worker's time and memory at short hops.
    decimation: usize,
    skipped: usize,
    frame_seconds: f32,
    /// The number of frames in the queue that are in no batch yet.
    queued: usize,
    /// The number of audible frames since learning began, and its value at the last batch.
    heard: usize,
    heard_at_batch: usize,
    /// Whether learning started from an existing model, which delays the first refit.
    pub inherits_model: bool,
}

/// The frames that one job is to use. They are fixed when the job is ordered, so a late worker gets the same
/// ones.
pub struct FrameBatch {
    queues: Arc<FrameQueues>,
    queued: usize,
    heard: usize,
}

impl Feed {
    /// For frames of `width` values, of which one in `decimation` is used.
    pub fn new(framing: Framing, width: usize, decimation: usize, inherits_model: bool) -> Self {
        let frame_seconds = decimation as f32 * framing.hop_seconds();
        let [capacity, window_frames] = [REFIT_SECONDS.end() + SLACK_SECONDS, LIVE_WINDOW_SECONDS]
            .map(|seconds| (seconds / frame_seconds).ceil() as usize);
        let spare = ArrayQueue::new(capacity);
        // Not zeros, which the system would only map when the audio thread first wrote to them.
        while spare.push(vec![SILENT_POWER; width].into()).is_ok() {}
        let filled = ArrayQueue::new(capacity);
        let queues = FrameQueues { width, filled, spare, window_frames, spectrogram: Mutex::default() };
        Self {
            queues: Arc::new(queues),
            decimation,
            skipped: 0,
            frame_seconds,
            queued: 0,
            heard: 0,
            heard_at_batch: 0,
            inherits_model,
        }
    }

    /// Leaves everything heard so far out of later batches.
    pub fn restart(&mut self, inherits_model: bool) {
        (self.heard, self.heard_at_batch, self.inherits_model) = (0, 0, inherits_model);
    }

    /// Queues a frame, unless it is silent or the worker has left no buffer for it.
    pub fn offer(&mut self, power: &[f32]) {
        self.skipped = (self.skipped + 1) % self.decimation;
        if self.skipped != 0 || power.iter().map(|value| value.max(0.0)).sum::<f32>() < SILENT_POWER {
            return;
        }
        self.heard += 1;
        if let Some(mut frame) = self.queues.spare.pop() {
            frame.copy_from_slice(power);
            // `filled` has room for every buffer, so none is ever freed here.
            self.queued += usize::from(self.queues.filled.push(frame).is_ok());
        }
    }

    /// Returns a batch if a refit is due. The interval doubles from the first refit until it reaches
    /// `refit_seconds`.
    pub fn batch(&mut self, refit_seconds: f32) -> Option<FrameBatch> {
        let [heard, before] = [self.heard, self.heard_at_batch].map(|n| n as f32 * self.frame_seconds);
        let first_fit_seconds = if self.inherits_model { INHERITED_FIT_SECONDS } else { FIRST_FIT_SECONDS };
        if heard < first_fit_seconds || heard - before < refit_seconds.min(before) {
            return None;
        }
        self.heard_at_batch = self.heard;
        let queued = std::mem::take(&mut self.queued);
        Some(FrameBatch { queues: Arc::clone(&self.queues), queued, heard: self.heard })
    }
}

impl FrameBatch {
    /// Appends this batch to the sliding spectrogram, drops the expired frames, and runs `work` on the
    /// result.
    pub fn with_spectrogram<T>(self, work: impl FnOnce(ArrayView2<f32>) -> T) -> T {
        let FrameQueues { width, filled, spare, window_frames, spectrogram } = &*self.queues;
        let mut power = locked(spectrogram);
        for frame in std::iter::from_fn(|| filled.pop()).take(self.queued) {
            power.extend_from_slice(&frame);
            spare.force_push(frame);
        }
        let frames = (power.len() / *width).min(self.heard).min(*window_frames);
        let expired = power.len() - frames * *width;
        power.drain(..expired);
        let view = ArrayView2::from_shape((frames, *width), &power).expect("it holds whole frames");
        work(view)
    }
}

//! The app's transport. A thread plays the take through the live engine, a little ahead of the sound device.
//!
//! The device's callback only pops frames from a lock-free queue, so the player's thread may read the disk
//! and lock.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_queue::ArrayQueue;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler};

use super::document::Document;
use crate::error::{Error, Result};
use crate::live::{Format, Pace, Stream};
use crate::plugin::Instance;
use crate::plugin::editor::Remote;

/// The player's block length in samples. Playing fades in over its first block and out over its last, so that
/// no jump clicks.
const BLOCK: usize = 256;
/// The player stays this far ahead of the device, or two of the device's buffers if that is more.
const AHEAD_SECONDS: f32 = 0.05;
/// How long the player sleeps when it is far enough ahead.
const SLEEP_INTERVAL: Duration = Duration::from_millis(4);

/// The lock-free queue of frames from the player to the sound device.
pub struct OutputQueue {
    rate: u32,
    /// Stereo frames, with room for two seconds.
    frames: ArrayQueue<[f32; 2]>,
    /// The most that the device has asked for at once.
    largest_buffer: AtomicUsize,
    /// From the device: whether it has gone, as when it is unplugged.
    pub is_lost: AtomicBool,
}

impl OutputQueue {
    pub fn new(rate: u32) -> Self {
        let frames = ArrayQueue::new(2 * rate as usize);
        Self { rate, frames, largest_buffer: AtomicUsize::new(0), is_lost: AtomicBool::new(false) }
    }

    /// For the device's callback: the next `count` frames, or as many as are ready.
    pub fn take(&self, count: usize) -> impl Iterator<Item = [f32; 2]> {
        self.largest_buffer.fetch_max(count, Relaxed);
        std::iter::from_fn(|| self.frames.pop()).take(count)
    }

    fn is_ahead(&self) -> bool {
        let wanted = ((AHEAD_SECONDS * self.rate as f32) as usize).max(2 * self.largest_buffer.load(Relaxed));
        self.frames.len() >= wanted.min(self.frames.capacity() / 2)
    }
}

/// The playing thread. Dropping this ends it.
pub struct Player {
    is_closing: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Player {
    /// Starts the thread. With no `output`, or if anything fails, the document's remote says why nothing can
    /// be played.
    pub fn start(document: &Document, output: std::result::Result<Arc<OutputQueue>, String>) -> Self {
        let (instance, remote) = (Arc::clone(&document.instance), Arc::clone(&document.remote));
        let (spec, is_closing) = (document.reader.monitored().spec(), Arc::<AtomicBool>::default());
        let (format, must_close) =
            (Format { rate: spec.rate, channels: spec.channels, extra_outputs: 0 }, Arc::clone(&is_closing));
        let run = move |output: Arc<OutputQueue>| {
            if let Err(cause) = play(&instance, &remote, format, &output, &must_close) {
                remote.fail(cause.to_string());
            }
        };
        let named = thread::Builder::new().name("unbraid-player".into());
        let thread =
            output.and_then(|output| named.spawn(move || run(output)).map_err(|cause| cause.to_string()));
        Self { is_closing, thread: thread.map_err(|cause| document.remote.fail(cause)).ok() }
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.is_closing.store(true, Relaxed);
        drop(self.thread.take().map(JoinHandle::join));
    }
}

fn play(
    instance: &Instance,
    remote: &Remote,
    format: Format,
    output: &OutputQueue,
    is_closing: &AtomicBool,
) -> Result<()> {
    let mut stream =
        Stream::of_session(Arc::clone(&instance.session), format, instance.controls(), Pace::RealTime)?;
    stream.engine.trust_position();
    let converter =
        || Fft::<f32>::new(format.rate as usize, output.rate as usize, BLOCK, 2, FixedSync::Input);
    let mut resampler = (format.rate != output.rate).then(converter).transpose().map_err(fault)?;
    let mut position = PlayPosition { rate: format.rate.into(), next: 0, is_rolling: false };
    while !is_closing.load(Relaxed) {
        if output.is_lost.load(Relaxed) {
            return Err(fault("the sound device has gone; start Unbraid again to use another"));
        }
        if output.is_ahead() {
            thread::sleep(SLEEP_INTERVAL);
            continue;
        }
        let (mut lanes, block) = (vec![[0.0; BLOCK]; format.channels], position.advance(remote));
        if let Some(FadedBlock { first, gains: [from, to] }) = block {
            let samples = instance.take.samples(first..first + BLOCK as i64)?;
            for (at, frame) in samples.chunks(format.channels).enumerate() {
                let gain = from + (to - from) * at as f32 / BLOCK as f32;
                lanes.iter_mut().zip(frame).for_each(|(lane, sample)| lane[at] = gain * sample);
            }
        }
        stream.controls = instance.controls();
        stream.engine.locate(block.map(|block| block.first as f64 / position.rate));
        stream.process(&mut lanes, &mut [], |_| {}).map_err(fault)?;
        let mut stereo =
            Vec::from_iter((0..BLOCK).flat_map(|at| [lanes[0][at], lanes[format.channels - 1][at]]));
        if let Some(resampler) = &mut resampler {
            let input = InterleavedSlice::new(&stereo[..], 2, BLOCK).map_err(fault)?;
            stereo = resampler.process(&input, None).map_err(fault)?.take_data();
        }
        stereo.as_chunks().0.iter().for_each(|&frame| _ = output.frames.push(frame));
    }
    Ok(())
}

fn fault(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(cause.to_string())
}

/// The player's position in the take.
struct PlayPosition {
    rate: f64,
    /// The first sample of the next block.
    next: i64,
    /// Whether the last block ended at full level.
    is_rolling: bool,
}

/// One block of the take: its first sample, and the gains at its two ends.
#[derive(Clone, Copy)]
struct FadedBlock {
    first: i64,
    gains: [f32; 2],
}

impl PlayPosition {
    /// The next block to play, or `None` while the `remote` is stopped.
    fn advance(&mut self, remote: &Remote) -> Option<FadedBlock> {
        let (mut state, sample) = (remote.state(), |seconds: f64| (seconds * self.rate).round() as i64);
        if !self.is_rolling {
            if std::mem::take(&mut state.must_seek) {
                self.next = sample(state.seconds);
            }
            match &state.looped {
                Some(looped) if self.next >= sample(looped.end) => self.next = sample(looped.start),
                _ => state.is_playing &= self.next < sample(remote.length_seconds),
            }
            state.is_playing.then_some(())?;
        }
        let (first, end) =
            (self.next, sample(state.looped.as_ref().map_or(remote.length_seconds, |looped| looped.end)));
        self.next += BLOCK as i64;
        let goes_on = state.is_playing && !state.must_seek && self.next < end;
        Some(FadedBlock {
            first,
            gains: [std::mem::replace(&mut self.is_rolling, goes_on), goes_on].map(f32::from),
        })
    }
}
